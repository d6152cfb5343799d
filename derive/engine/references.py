"""Names that refer to the model: people, loci, and the user's definitions and draws."""

import re
from dataclasses import replace
from fractions import Fraction

from sibkit.derive.errors import LimitError, QueryError
from sibkit.derive.genetics.definitions import Definition, pattern_of
from sibkit.derive.genetics.model import Model
from sibkit.derive.genetics.variables import (
    DRAW,
    MARKER_DATA,
    MARKER_LOCUS,
    MAX_SIBS,
    PEOPLE_NAMED,
    TRAIT_LOCUS,
    Variable,
    canonical,
)
from sibkit.derive.language.indexes import indexed, split_indexed, with_labels
from sibkit.derive.language.syntax import Name, Node, Number, Op, map_children, number_in

_INSTEAD = "E(ibd[1,2,M] | G[1,M], G[2,M]), naming the genotypes that are known"


def person_id(written: str, model: Model) -> str:
    """The ID of a person who is written as an ID, or as `father(1)` and the like."""
    innermost = written.rpartition("(")[2].rstrip(")")
    sib = int(innermost) if re.fullmatch(r"[0-9]{1,9}", innermost) and not model.pedigree else 0
    if model.sibs and sib > model.sibs:
        raise QueryError(f"this names sib {sib}, but the sibship has {model.sibs}")
    if sib > MAX_SIBS:
        raise LimitError(
            f"this names sib {sib}, but the limit is {MAX_SIBS}; give more as a pedigree"
        )
    return model.family.ids[model.family.person(written)]


def defined(name: str, model: Model) -> Node | None:
    """What one of the user's names stands for, with its indexes filled in; else None."""
    definition = model.definition(pattern_of(name))
    if definition is None:
        return None
    indexes = split_indexed(name)[1]
    if definition.distribution:
        return Name(DRAW + indexed(definition.name, [person_id(each, model) for each in indexes]))
    return _filled(definition, indexes)


def drawn(name: str, model: Model) -> tuple[str, Node]:
    """The distribution of a draw such as `~A[1]`, and the formula of its variance or chance."""
    definition = model.definition(pattern_of(name.removeprefix(DRAW)))
    if definition is None:
        raise QueryError(f"{name.removeprefix(DRAW)} is not a draw of this model")
    return definition.distribution, _filled(definition, split_indexed(name)[1])


def _filled(definition: Definition, indexes: tuple[str, ...]) -> Node:
    labels = dict(zip(definition.indexes, indexes, strict=True))

    def fill(node: Node) -> Node:
        if isinstance(node, Name):
            return replace(node, name=with_labels(node.name, labels))
        return map_children(node, fill)

    return fill(definition.body)


def require_locus(locus: str, model: Model) -> None:
    names = [each.name for each in model.all_loci]
    if locus not in names:
        advice = ", so name one, as in G[1," + names[0] + "]" if locus == TRAIT_LOCUS else ""
        raise QueryError(f"the model has no locus {locus}; its loci are {', '.join(names)}{advice}")


def require_marker_data(name: str, model: Model) -> None:
    """Refuse `Im`, `pihat`, `f` and `h` unless the model is a sibship with the usual marker."""
    if model.has_default_genetics:
        return
    if model.pedigree or model.x_linked:
        raise QueryError(
            f"{name} is for autosomal sibships only; here write a conditional mean, "
            f"such as {_INSTEAD}"
        )
    require_locus(MARKER_LOCUS, model)
    place = [each.name for each in model.loci].index(MARKER_LOCUS)
    associated = any(number_in(each.disequilibrium) != 0 for each in model.loci[place : place + 2])
    if associated or model.loci[place].freq != Name("u"):
        raise QueryError(
            f"{name} needs a locus M of frequency u, in equilibrium with its neighbours; here "
            f"write a conditional mean, such as {_INSTEAD}"
        )


def built_in(found: Variable, model: Model) -> Node:
    """One of sibkit's variables under its canonical name, or in terms of others."""
    kind, locus = found.kind, found.locus
    people = [person_id(person, model) for person in found.people]
    if kind in MARKER_DATA:
        require_marker_data(found.name, model)
        name = found.name if kind == "h" else canonical(kind, people)
        if "[" in name:
            raise QueryError(f"{found.name} must be of two different sibs")
        return Name(name)
    if kind in ("pit", "pim"):
        kind, locus = "ibd", TRAIT_LOCUS if kind == "pit" else MARKER_LOCUS
    require_locus(locus, model)
    if kind in ("Y", "S", "e") and model.definition("x[]"):
        raise QueryError(
            f"{found.name} is made of sibkit's trait value x, which your x hides; "
            "define it yourself"
        )
    for part in "ge" if kind in ("x", "Y", "S", "e") else "":
        if model.definition(f"{part}[]") and part != kind:
            raise QueryError(
                f"{found.name} is made of sibkit's {part}, which your {part} hides; "
                "define it yourself"
            )
    name = canonical(kind, people, locus)
    if kind not in ("Y", "S", "e") or "[" not in name:
        return Name(name)
    first, *second = (Name(canonical("x", [person])) for person in people)
    if PEOPLE_NAMED[kind] == 1:
        return Op("+", (first, Op("neg", (Name(canonical("g", people)),))))
    other = Op("neg", (second[0],)) if kind == "Y" else second[0]
    return Op("**", (Op("+", (first, other)), Number(Fraction(2))))
