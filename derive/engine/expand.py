"""Shorthands and named queries, written out in the primitives of the language."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from math import isqrt

from sibkit.derive.errors import QueryError
from sibkit.derive.genetics import registry
from sibkit.derive.genetics.model import SWITCHES, Model
from sibkit.derive.genetics.reading import parse, unknown
from sibkit.derive.genetics.symbols import parameters
from sibkit.derive.genetics.variables import (
    MAX_SIBS,
    TRAIT_GENOTYPES,
    marker_genotype,
    sibs_of,
    variable,
)
from sibkit.derive.language.syntax import (
    MOMENTS,
    Call,
    Event,
    Name,
    Node,
    Number,
    Op,
    children,
    map_children,
    names_in,
    unparse,
    walk,
)

_GENETIC_VALUES = {Name("a"): 2, Name("d"): 1, Op("neg", (Name("a"),)): 0}


def expand(node: Node, model: Model) -> Node:
    """`node` in primitives, inside `At` calls that apply the model's frequencies and settings.

    What is left: numbers, arithmetic, `pi`, free parameters, variables, computed results and the
    calls. Trait genotypes have become numbers (`G1=2`), an event on a marker genotype has its
    variable on the left, and `At` binds free parameters only.
    """
    expanded = _expand(node, replace(model, settings=()))
    for name, value in bindings(model):
        expanded = Call("At", (expanded, Event("=", Name(name), value)))
    return expanded


@lru_cache(maxsize=1024)
def bindings(model: Model) -> tuple[tuple[str, Node], ...]:
    """The parameters that the model fixes; a value holds only parameters that come after it."""
    bare = replace(model, settings=())
    values: dict[str, Node] = dict(
        zip(model.frequency_names, map(Number, model.freq or ()), strict=False)
    )
    for name, value in model.settings:
        try:
            target, value = _binding(Name(name), value, bare)
        except QueryError as error:
            raise error.reworded(f"in set: {error}") from None
        if target in values and not _same_number(values[target], value):
            fixed = name if name == target else f"{name} fixes {target}, which"
            raise QueryError(f"in set: {fixed} already has another value")
        values[target] = value
    needs = {
        name: sorted(_parameters_in(value, model) & values.keys()) for name, value in values.items()
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise QueryError(f"in set: {' depends on '.join(error.args[1])}") from None
    for name in order:  # an event such as pihat12=1/3 needs the frequencies' own values
        if name in model.frequency_names and needs[name]:
            for earlier in reversed(order[: order.index(name)]):
                values[name] = Call(
                    "At", (values[name], Event("=", Name(earlier), values[earlier]))
                )
    return tuple((name, values[name]) for name in reversed(order))


def _number(node: Node) -> Fraction | None:
    """The value of a number, a fraction, or a sum of these."""
    match node:
        case Number(value):
            return value
        case Op("/", (Number(top), Number(bottom))) if bottom:
            return top / bottom
        case Op("neg" | "+" as op, operands):
            parts = [part for part in map(_number, operands) if part is not None]
            if len(parts) == len(operands):
                return -parts[0] if op == "neg" else sum(parts, Fraction(0))
    return None


def _same_number(first: Node, second: Node) -> bool:
    return _number(first) is not None and _number(first) == _number(second)


def _parameters_in(node: Node, model: Model) -> set[str]:
    """The parameters that the node's value may depend on, named or not."""
    found = names_in(node)
    if any(isinstance(part, Call) and part.function in MOMENTS for part in walk(node)):
        kinds = {known.kind for name in found if (known := variable(name))}
        found |= {"p", "a", "d"}
        if kinds & {"x", "e", "Y", "S"}:
            found |= {"sigma_e2", "sigma_c2"}
        if kinds - {"x", "e", "Y", "S", "g", "G", "pit"}:
            found |= {"theta", *model.frequency_names}
    return found


def sibs_named(node: Node) -> int:
    """The highest sib in an expanded node, at least 2, leaving out parts with their own `sibs`."""
    match node:
        case Name(name):
            return max((2, *sibs_of(name)))
        case Call("At", (_, *events)) if any(children(e)[0] == Name("sibs") for e in events):
            return max(map(sibs_named, events))
    return max(map(sibs_named, children(node)), default=2)


def sized(model: Model, *nodes: Node) -> Model:
    """The model with its number of sibs settled by these nodes, if it was left open."""
    if model.sibs is not None:
        return model
    return replace(model, sibs=max(sibs_named(expand(node, model)) for node in nodes))


def _expand(node: Node, model: Model) -> Node:
    match node:
        case Name():
            try:
                return _meaning(node.name, model) or node
            except QueryError as error:
                raise error.reworded(str(error), node.position) from None
        case Call("At", (body, *events)):
            return _at(node, body, events, model)
        case Call(function, arguments, given):
            arguments = tuple(_condition(part, model) for part in arguments)
            given = tuple(c if c == Name("Im") else _condition(c, model) for c in given)
            return Call(function, arguments, given, node.position)
    return map_children(node, lambda child: _expand(child, model))


@lru_cache(maxsize=4096)
def _meaning(name: str, model: Model) -> Node | None:
    """What a name stands for, or None if it is a primitive."""
    if found := variable(name):
        if found.kind.startswith("M"):
            raise QueryError(f"{name} can stand only in an event, as in {name}=A1A2")
        if max(found.sibs) > (model.sibs or MAX_SIBS):
            size = (
                f"the sibship has {model.sibs}" if model.sibs else f"the limit is {MAX_SIBS} sibs"
            )
            raise QueryError(f"{name} names sib {max(found.sibs)}, but {size}")
        return None if found.name == name else Name(found.name)
    if name in ("u", "v") or (name in parameters() and name.rstrip("0123456789") == "u"):
        return _frequency(name, model)
    if name == "pi" or name in parameters():
        return None
    match registry.result(name):
        case registry.Defined(query=query):
            return _unplaced(_expand(parse(query(model)), model))
        case registry.Computed():
            return None
        case registry.Tabulated():
            raise QueryError(f"{name} is a table, so it cannot be part of a formula")
    if name == "Im":
        raise QueryError("Im can stand only after the bar, as in E(Y12 | Im)")
    if name in TRAIT_GENOTYPES or marker_genotype(name):
        raise QueryError(f"{name} can stand only in an event, as in G1=TT or M1=A1A2")
    raise QueryError(unknown(name))


def _unplaced(node: Node) -> Node:
    """Positions in a definition mean nothing in the text that uses it."""
    node = map_children(node, _unplaced)
    return node if isinstance(node, Number) else replace(node, position=None)


def _frequency(name: str, model: Model) -> Node | None:
    free, count = model.frequency_names, model.allele_count
    allele = {"u": 1, "v": 2}.get(name) or int(name[1:])
    if allele > count or (name in ("u", "v") and count > 2):
        symbols = "u and v" if count == 2 else f"u1 to u{count}"
        raise QueryError(f"the marker has {count} alleles, of frequencies {symbols}, so no {name}")
    if allele == count:
        return _one_minus(*map(Name, free))
    return None if name == free[allele - 1] else Name(free[allele - 1])


def _one_minus(*nodes: Node) -> Node:
    return Op("+", (Number(Fraction(1)), *(Op("neg", (node,)) for node in nodes)))


def _condition(node: Node, model: Model) -> Node:
    if not isinstance(node, Event):
        return _expand(node, model)
    for left, right in ((node.left, node.right), (node.right, node.left)):
        found = variable(left.name) if isinstance(left, Name) else None
        if found is None or node.op not in ("=", "!="):
            continue
        word = right.name if isinstance(right, Name) else ""
        if found.kind.startswith("M"):
            alleles = marker_genotype(word)
            if model.marker == "perfect":
                raise QueryError("a perfect marker has no genotypes to name", node.position)
            if alleles is None or alleles[1] >= model.allele_count:
                raise QueryError(
                    f"{found.name} takes two of the marker's {model.allele_count} alleles, "
                    f"as in {found.name}=A1A2",
                    node.position,
                )
            for sib in found.sibs:
                _meaning(f"x{sib}", model)
            return replace(node, left=left, right=right)
        count = TRAIT_GENOTYPES.get(word) if found.kind in ("G", "g") else None
        if count is None and found.kind == "g":
            count = _GENETIC_VALUES.get(right)
        if count is not None:
            genotype = _expand(Name(f"G{found.sibs[0]}", node.position), model)
            return replace(node, left=genotype, right=Number(Fraction(count)))
    return map_children(node, lambda child: _expand(child, model))


def _at(call: Call, body: Node, events: list[Node], model: Model) -> Node:
    expanded: dict[str, Node] = {}
    for event in events:
        if not (isinstance(event, Event) and event.op == "=" and isinstance(event.left, Name)):
            raise QueryError("At takes values of the form name=value", call.position)
        name, value = event.left.name, event.right
        if name not in SWITCHES:
            name, value = _binding(event.left, value, model)
        if name in expanded:
            raise QueryError(f"{name} is given two values", event.position)
        expanded[name] = Event("=", Name(name), value, event.position)
    inner = _expand(body, model.switched(call))
    return Call("At", (inner, *expanded.values()), (), call.position)


def _binding(target: Name, value: Node, model: Model) -> tuple[str, Node]:
    """The free parameter that is fixed by giving `target` this value, and its own value."""
    value = _expand(value, model)
    if target.name == "sigma_d2" and _number(value) == 0:  # no dominance
        return "d", value
    if target.name == "psi":
        return "theta", Number(_recombination(value, target))
    match _expand(target, model):
        case Name(name) if name in parameters():
            return name, value
        case Op("+", (Number(Fraction(numerator=1, denominator=1)), Op("neg", (Name(name),)))):
            return name, _one_minus(value)
    raise QueryError(
        f"{target.name} is not a free parameter, so it cannot be set; "
        "set p, a, d, theta, sigma_e2 or h2 instead",
        target.position,
    )


def _recombination(psi: Node, target: Name) -> Fraction:
    value = _number(psi)
    if value is not None and 1 <= 2 * value <= 2:
        square = 2 * value - 1
        root = Fraction(isqrt(square.numerator), isqrt(square.denominator))
        if root**2 == square:
            return (1 - root) / 2
    message = f"no rational recombination fraction has psi={unparse(psi)}; set theta instead"
    raise QueryError(message, target.position)
