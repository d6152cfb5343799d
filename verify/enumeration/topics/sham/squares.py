"""Four people's standard normal traits, with listed correlations."""

import random
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from itertools import product

from sibkit.verify.enumeration.normal import (
    moment,
    pairs_of,
    product_covariance,
    squared,
    symmetric,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    draw,
    unit,
)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    names = {(i, j): f"r{i + 1}{j + 1}" for i, j in pairs_of(4)}
    point = {name: fixed.get(name, draw(rng, -1, 1) / 3) for name in names.values()}
    matrix = symmetric(4, lambda pair: point[names[pair]])
    results: Instance = {**point}
    for people in ("1111", "1112", "1122", "1123", "1234"):
        forms = [unit(4, int(person) - 1) for person in people]
        results[f"squares.m{people}"] = partial(moment, matrix, *forms)
    for kind in "SD":
        results[f"squares.{kind}12"] = partial(moment, matrix, *squared(4, kind, (0, 1)))
    for first, second, (i, j) in product("SD", "SD", ((0, 1), (0, 2), (2, 3))):
        if first + second != "DS":
            results[f"squares.{first}12_{second}{i + 1}{j + 1}"] = partial(
                product_covariance, matrix, squared(4, first, (0, 1)), squared(4, second, (i, j))
            )
    return results
