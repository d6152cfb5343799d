"""The difference of two sibs' genetic values, over every mating at a two-allele locus."""

import random
from collections.abc import Mapping
from fractions import Fraction

from sibkit.verify.enumeration.regression import dot, draw
from sibkit.verify.enumeration.sibships import inheritances, matings


def draw_locus(
    rng: random.Random, fixed: Mapping[str, Fraction], suffix: str = ""
) -> dict[str, Fraction]:
    """Values of p, a, d and theta, taken from `fixed` where it has the name with this suffix."""
    drawn = {"p": draw(rng, 0, 1), "a": draw(rng, 0, 3), "d": draw(rng, -2, 2)}
    drawn["theta"] = draw(rng, 0, 1) / 2
    return {name: fixed.get(name + suffix, value) for name, value in drawn.items()}


def difference_moments(p: Fraction, a: Fraction, d: Fraction) -> list[tuple[Fraction, Fraction]]:
    """For each inheritance of a pair, the mean of g1 - g2 and of its square."""
    values, parents = (-a, d, a), list(matings((1 - p, p)))
    total = sum(weight for _, weight in parents)
    chances = [Fraction(weight, total) for _, weight in parents]
    moments = []
    for (i, j), (k, m) in inheritances(2):
        gaps = [values[x[i] + x[j]] - values[x[k] + x[m]] for x, _ in parents]
        moments.append((dot(chances, gaps), dot(chances, [gap**2 for gap in gaps])))
    return moments
