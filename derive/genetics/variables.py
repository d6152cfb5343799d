"""The random variables of a sibship, recognised by their names."""

import re
from dataclasses import dataclass
from functools import cache
from math import comb

MAX_SIBS = 6

MARKER_DATA = ("pihat", "f0", "f1", "f2", "h")

# Counts of the allele of frequency p, in Blackwelder's letters and in Haseman and Elston's.
TRAIT_GENOTYPES = {"TT": 2, "Tt": 1, "tT": 1, "tt": 0, "BB": 2, "Bb": 1, "bB": 1, "bb": 0}


@dataclass(frozen=True)
class Variable:
    """`kind` is the name without its sibs. `counts` are an h's alleles shared, pair by pair.

    The marker genotypes are of kind `M`, `Mfather` and `Mmother`.
    """

    kind: str
    sibs: tuple[int, ...]
    counts: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        sibs = "".join(map(str, self.sibs))
        if self.kind != "h":
            return self.kind + ("_" if self.kind.startswith("f") else "") + sibs
        first_sibs = self.sibs == tuple(range(1, len(self.sibs) + 1))
        return "h" + "".join(map(str, self.counts)) + ("" if first_sibs else f"_{sibs}")


def _digits(text: str) -> tuple[int, ...]:
    return tuple(map(int, text))


@cache
def variable(name: str) -> Variable | None:
    """The variable of this name, if there is one."""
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
