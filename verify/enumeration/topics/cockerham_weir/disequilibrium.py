"""Every pair of parents' haplotypes, and the two-locus genotypes of their children."""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import combinations_with_replacement, product

from sibkit.verify.enumeration.normal import (
    chosen,
    times,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    dot,
    draw,
)

Haplotype = tuple[int, int]  # whether it has the marker allele, and the trait allele
_SCORES = {"codominant": (0, 1, 2), "recessive": (0, 0, 1)}


def _gametes(parent: Sequence[Haplotype], theta: Fraction) -> list[tuple[Haplotype, Fraction]]:
    (a, b), (c, d) = parent
    whole, crossed = (1 - theta) / 2, theta / 2
    return [((a, b), whole), ((c, d), whole), ((a, d), crossed), ((c, b), crossed)]


def _functions(point: Mapping[str, Fraction], scoring: str) -> list[Fraction]:
    """The means of C2, C3 and C4."""
    p, u, a, d = (point[name] for name in "puad")
    frequency = {
        (m, t): (u if m else 1 - u) * (p if t else 1 - p) + (-1) ** (m + t) * point["Delta"]
        for m, t in product((0, 1), repeat=2)
    }
    parents = [
        (_gametes(pair, point["theta"]), len(set(pair)) * frequency[pair[0]] * frequency[pair[1]])
        for pair in combinations_with_replacement(frequency, 2)
    ]
    noise = Fraction(1, 3)  # the environment's part of a squared difference, which must cancel
    apart = [[(x - y) ** 2 + noise for y in (-a, d, a)] for x in (-a, d, a)]
    means = [Fraction(0)] * 3
    for (father, first), (mother, second) in combinations_with_replacement(parents, 2):
        children: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
        for (sperm, one), (egg, other) in product(father, mother):
            children[_SCORES[scoring][sperm[0] + egg[0]], sperm[1] + egg[1]] += one * other
        chances = list(children.values())
        marker = [[Fraction(x - other) ** 2 for other, _ in children] for x, _ in children]
        trait = [[apart[g][other] for _, other in children] for _, g in children]
        both = [
            [x * y for x, y in zip(*rows, strict=True)] for rows in zip(marker, trait, strict=True)
        ]
        x_means, y_means = times(marker, chances), times(trait, chances)
        functions = (
            dot(chances, times(both, chances)),
            dot(chances, [x * y for x, y in zip(x_means, y_means, strict=True)]),
            dot(chances, x_means) * dot(chances, y_means),
        )
        weight = first * second * (1 if father is mother else 2)
        means = [so_far + weight * each for so_far, each in zip(means, functions, strict=True)]
    return means


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    point = chosen(rng, fixed, "p u", 0, 1) | chosen(rng, fixed, "a d", 0, 3)
    point["theta"] = fixed.get("theta", draw(rng, 0, 1) / 2)
    point["Delta"] = fixed.get("Delta", draw(rng, 0, 1) / 49)
    functions = cache(partial(_functions, point))

    def contrast(scoring: str, *weights: int) -> Fraction:
        return dot(functions(scoring), [Fraction(weight) for weight in weights])

    return {
        **point,
        **{f"disequilibrium.{name}_H3": partial(contrast, name, 1, -1, 0) for name in _SCORES},
        **{f"disequilibrium.{name}_H4": partial(contrast, name, 1, -2, 1) for name in _SCORES},
    }
