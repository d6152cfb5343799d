"""Points of the parameter space: generic ones for confirming, small ones for showing."""

import random
from collections.abc import Iterable
from fractions import Fraction
from functools import cache

from sibkit.derive.genetics.model import Model
from sibkit.derive.genetics.symbols import parameters

_DENOMINATORS = (1009, 1013, 1019, 1021, 1031, 1033, 1039, 1049, 1051, 1061)
_SMALL = {
    "a": "1 2 -1 3",
    "d": "0 1 2 -1 3",
    "theta": "0 1/4 1/10 1/3 1/2",
    "sigma_c2": "0 1 2",
}


def _domain(name: str, model: Model) -> tuple[Fraction | None, Fraction | None]:
    if name in model.frequency_names:  # whatever the others are, the last allele keeps a share
        return Fraction(0), Fraction(1, len(model.frequency_names))
    parameter = parameters()[name]
    return parameter.low, parameter.high


@cache
def _generic(name: str, low: Fraction | None, high: Fraction | None, seed: int) -> Fraction:
    rng = random.Random(f"{name} {seed}")
    if parameters()[name].integer:
        first = int(low or 0) + 3
        last = first + 8 if high is None else int(high)
        return Fraction(rng.randint(min(first, last), min(first + 8, last)))
    denominator = rng.choice(_DENOMINATORS)
    share = Fraction(rng.randrange(100, denominator - 100), denominator)
    if low is not None:
        return low + share * (3 if high is None else high - low)
    return 6 * share - 3 if high is None else high - 3 * share


def generic_point(names: Iterable[str], model: Model, seed: int) -> dict[str, Fraction]:
    """A point with no special structure. A name's value depends on the seed and not on its company,
    so that claims checked at the same seed share their enumeration."""
    return {name: _generic(name, *_domain(name, model), seed) for name in names}


def small_values(name: str, model: Model) -> list[Fraction]:
    """Values within a parameter's domain that are easy to check on paper, easiest first."""
    if name in _SMALL:
        return [Fraction(value) for value in _SMALL[name].split()]
    low, high = _domain(name, model)
    if parameters()[name].integer:
        first = int(1 if low is None else low)
        return [Fraction(n) for n in range(first, first + 6) if high is None or n <= high]
    if low is not None and high is not None:
        shares = ("1/2", "1/3", "1/4", "2/3", "1/5")
        return [low + (high - low) * Fraction(share) for share in shares]
    if high is not None:
        return [high - step for step in (1, 2, 3)]
    return [(low or Fraction(0)) + step for step in (1, 2, 3, 0 if low is None else 4)]
