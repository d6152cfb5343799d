"""Smith's statistic under every way to deal one family's trait values to its sibs."""

import random
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import combinations_with_replacement, permutations

from sibkit.verify.enumeration.families import (
    Values,
    power_sums,
    scores,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    count,
    mean,
)


def _moments(classes: Values, y: Values) -> tuple[Fraction, Fraction]:
    """The mean and the variance."""
    n, whole = len(y), sum(y)

    def statistic(dealt: Values) -> Fraction:
        totals = Counter[int]()
        for marker, value in zip(classes, dealt, strict=True):
            totals[marker] += n * value - whole
        return Fraction(sum(total**2 for total in totals.values()), n**2)

    values = [statistic(dealt) for dealt in permutations(y)]
    return mean(values), mean([value**2 for value in values]) - mean(values) ** 2


def _class_sums(classes: Values) -> dict[str, Fraction]:
    sizes = Counter(classes).values()
    return {f"N{power}": Fraction(sum(size**power for size in sizes)) for power in (2, 3)}


def _classes(rng: random.Random, size: int, fixed: Mapping[str, Fraction]) -> Values:
    """The sibs' marker classes: as asked for, or else neither all alike nor all unlike."""
    every = list(combinations_with_replacement(range(size), size))
    rng.shuffle(every)

    def fit(classes: Values) -> tuple[int, bool]:
        honoured = sum(fixed.get(name) == value for name, value in _class_sums(classes).items())
        return honoured, 1 < len(set(classes)) < size

    return max(every, key=fit)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n = count(fixed.get("n"), rng, 3, 5)
    y, classes = scores(rng, n), _classes(rng, n, fixed)
    moments = cache(partial(_moments, classes, y))

    def variance(sizes: Sequence[int]) -> Fraction:
        if n not in sizes:
            raise ArithmeticError("this variance is of families of another size")
        return moments()[1]

    return {
        "n": Fraction(n),
        **_class_sums(classes),
        **power_sums(y=y),
        "smith.mean": lambda: moments()[0],
        "smith.variance": partial(variance, (4, 5)),
        "smith.variance_of_three": partial(variance, (3,)),
    }
