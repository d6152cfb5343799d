"""The random variables of a model, recognised by their names.

Each variable has one canonical name, in which the engine computes. That is the short form where
there is one (`G1`, `pit12`), and otherwise the indexed form (`G[fa]`, `ibd[1,2,B]`). A user's
random draw is marked by a tilde (`~noise[1]`), since its name may be one of ours.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from math import comb

from sibkit.derive.language.indexes import indexed, pattern, split_indexed

MAX_SIBS = 6
TRAIT_LOCUS, MARKER_LOCUS = "T", "M"
DRAW = "~"

MARKER_DATA = ("pihat", "f0", "f1", "f2", "h")

# How many people each stem names. Those of ALLELES and IDENTITY may name a locus after them.
ALLELES = ("G", "pat", "mat")
IDENTITY = ("ibd", "jacquard")
PEOPLE_NAMED = {
    **dict.fromkeys((*ALLELES, "x", "g", "e"), 1),
    **dict.fromkeys((*IDENTITY, "Y", "S", "pit", "pim", "pihat", "f0", "f1", "f2"), 2),
}
INDEXED = frozenset(
    pattern(stem, count + with_locus)
    for stem, count in PEOPLE_NAMED.items()
    for with_locus in range(2 if stem in (*ALLELES, *IDENTITY) else 1)
)

# Counts of the allele of frequency p, in Blackwelder's letters and in Haseman and Elston's.
TRAIT_GENOTYPES = {"TT": 2, "Tt": 1, "tT": 1, "tt": 0, "BB": 2, "Bb": 1, "bB": 1, "bb": 0}


@dataclass(frozen=True)
class Variable:
    """`kind` is the name without its sibs. `counts` are an h's alleles shared, pair by pair.

    The marker genotypes are of kind `M`, `Mfather` and `Mmother`. A variable that has no short
    form keeps its canonical name in `written`, and its kind may also be `draw` or `Along`.
    """

    kind: str
    sibs: tuple[int, ...]
    counts: tuple[int, ...] = ()
    written: str = ""

    @property
    def people(self) -> tuple[str, ...]:
        """The IDs of those whom the variable is of."""
        if not self.written:
            return tuple(map(str, self.sibs))
        indexes = () if self.kind == "Along" else split_indexed(self.written)[1]
        return indexes[: PEOPLE_NAMED.get(self.kind)]

    @property
    def locus(self) -> str:
        """The locus of a genotype, a genetic value or a measure of IBD."""
        named = split_indexed(self.written)[1][len(self.people) :]
        return named[0] if named else MARKER_LOCUS if self.kind == "pim" else TRAIT_LOCUS

    @property
    def name(self) -> str:
        if self.written:
            return self.written
        sibs = "".join(map(str, self.sibs))
        if self.kind != "h":
            return self.kind + ("_" if self.kind.startswith("f") else "") + sibs
        first_sibs = self.sibs == tuple(range(1, len(self.sibs) + 1))
        return "h" + "".join(map(str, self.counts)) + ("" if first_sibs else f"_{sibs}")


def _digits(text: str) -> tuple[int, ...]:
    return tuple(map(int, text))


def _is_digit(person: str) -> bool:
    return len(person) == 1 and person in "123456789"


def canonical(kind: str, people: Sequence[str], locus: str = TRAIT_LOCUS) -> str:
    """The name in which the engine holds a variable of these people, given by their IDs."""
    people = people if kind == "jacquard" else sorted(people)
    if all(map(_is_digit, people)) and len(set(people)) == len(people):
        stems = {("ibd", TRAIT_LOCUS): "pit", ("ibd", MARKER_LOCUS): "pim"}
        stem = stems.get((kind, locus), kind if locus == TRAIT_LOCUS else "")
        if found := variable(stem + "_" * stem.startswith("f") + "".join(people)):
            return found.name
    return indexed(kind, [*people, *[locus] * (locus != TRAIT_LOCUS)])


def parameter_symbol(name: str) -> str:
    """The name in which the engine holds a user's parameter: `e2_` for `e2`, a variable."""
    return f"{name}_" if variable(name) else name


def as_written(symbol: str) -> str:
    """One of the engine's names, without the marks that keep the user's names apart from ours."""
    return symbol[:-1] if symbol[-1] == "_" and variable(symbol[:-1]) else symbol.lstrip(DRAW)


def along_name(powers: Mapping[str, int]) -> str:
    """The name of the mean along the chromosome of a product of IBD variables."""
    return f"Along({'*'.join(name if k == 1 else f'{name}^{k}' for name, k in powers.items())})"


def along_factors(name: str) -> dict[str, int]:
    """The inverse of `along_name`."""
    factors = (factor.partition("^") for factor in name[len("Along(") : -1].split("*"))
    return {base: int(power or 1) for base, _, power in factors}


@cache
def variable(name: str) -> Variable | None:
    """The variable of this name, if there is one."""
    if name.startswith("Along("):
        return Variable("Along", sibs_of(*along_factors(name)), written=name)
    stem, indexes = split_indexed(name)
    if name.startswith(DRAW) or indexes:
        kind = "draw" if name.startswith(DRAW) else stem
        people = indexes[: PEOPLE_NAMED.get(kind)]
        return Variable(kind, tuple(int(x) for x in people if _is_digit(x)), written=name)
    if name in ("Mfather", "Mmother"):
        return Variable(name, ())
    if match := re.fullmatch(r"([xgeGM])([1-9])", name):
        return Variable(match[1], _digits(match[2]))
    if match := re.fullmatch(r"(Y|S|pit|pim|pihat|f[012]_)([1-9])([1-9])", name):
        sibs = tuple(sorted(_digits(match[2] + match[3])))
        return Variable(match[1].rstrip("_"), sibs) if sibs[0] != sibs[1] else None
    if match := re.fullmatch(r"h([012]{3,})(?:_([1-9]+))?", name):
        for size in range(3, MAX_SIBS + 1):
            sibs = _digits(match[2]) if match[2] else tuple(range(1, size + 1))
            if comb(size, 2) == len(match[1]) and len(set(sibs)) == len(sibs) == size:
                return Variable("h", sibs, _digits(match[1]))
    return None


def marker_genotype(name: str) -> tuple[int, int] | None:
    """The two alleles, counted from 0 and in order, of a name such as `A2A1`."""
    match = re.fullmatch(r"A([1-9][0-9]?)A([1-9][0-9]?)", name)
    if not match:
        return None
    first, second = sorted(int(allele) - 1 for allele in match.groups())
    return first, second


def of_kind(names: tuple[str, ...], *kinds: str) -> tuple[str, ...]:
    """Those of `names` that are variables of one of these kinds."""
    return tuple(name for name in names if (found := variable(name)) and found.kind in kinds)


def sibs_of(*names: str) -> tuple[int, ...]:
    """The sibs that these names speak of, in order."""
    return tuple(sorted({sib for name in names if (found := variable(name)) for sib in found.sibs}))


def variables_in(names: tuple[str, ...]) -> tuple[Variable, ...]:
    """The variables among these names, each once."""
    return tuple(found for name in dict.fromkeys(names) if (found := variable(name)))
