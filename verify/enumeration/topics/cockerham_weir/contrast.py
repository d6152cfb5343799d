"""One family, and Cockerham and Weir's functions of it, summed term by term."""

import random
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from itertools import permutations

from sibkit.verify.enumeration.families import (
    h3,
    h4,
    mean_fourth_difference,
    power_sums,
    scores,
    sib_function,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    count,
    dot,
)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n = count(fixed.get("n"), rng, 4, 6)
    x, y = scores(rng, n), scores(rng, n)
    pairs = list(permutations(range(n), 2))
    marker, trait = ([Fraction(v[i] - v[j]) ** 2 for i, j in pairs] for v in (x, y))
    return {
        "n": Fraction(n),
        **power_sums(x=x, y=y),
        **{f"contrast.C{sibs}": partial(sib_function, sibs, x, y) for sibs in (2, 3, 4)},
        "contrast.H3": partial(h3, x, y),
        "contrast.H4": partial(h4, x, y),
        "contrast.quartic": dot(marker, marker),
        "contrast.B2": dot(marker, trait) / dot(marker, marker),
        "contrast.S": 1 / mean_fourth_difference(x),
    }
