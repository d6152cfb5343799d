"""A pair's mean correlation, with linkage and without."""

import random
from collections.abc import Mapping
from fractions import Fraction

from sibkit.verify.enumeration.normal import (
    chosen,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    dot,
    draw,
)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    point = chosen(rng, fixed, "f P1 P2", 0, 1)
    chances = [1 - point["P1"] - point["P2"], point["P1"], point["P2"]]
    none, both = draw(rng, 0, 1) / 2, draw(rng, 1, 2) / 2
    one = (1 - point["f"]) * none + point["f"] * both
    return {**point, "sharing.measure": (dot(chances, [none, one, both]) - none) / (both - none)}
