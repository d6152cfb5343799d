"""The correlation matrix of one sibship, written out and inverted."""

import random
from collections.abc import Mapping
from fractions import Fraction
from functools import cache, partial

from sibkit.verify.enumeration.normal import (
    ONE,
    chosen,
    determinant,
    inverse_form_slope,
    log_determinant_series,
    multiplied,
    sib_correlations,
    symmetric,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    count,
    inverted,
    unit,
)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n = 2 if fixed.get("n") == 2 else count(fixed.get("n"), rng, 3, 6)
    point = chosen(rng, fixed, "r shift", 0, 1)
    r = point["r"]
    inverse = cache(lambda: inverted(sib_correlations(n, r)))
    series = cache(partial(log_determinant_series, partial(sib_correlations, n, r)))
    ones = symmetric(n, lambda pair: ONE, Fraction(0))

    def entries(name: str, column: int) -> Instance:
        return {
            f"exchangeable.inverse_{name}": lambda: inverse()[0][column],
            f"exchangeable.slope_{name}": lambda: inverse_form_slope(
                lambda t: sib_correlations(n, r + t), unit(n, 0), unit(n, column)
            ),
            f"exchangeable.sandwich_{name}": lambda: multiplied(inverse(), ones, inverse())[0][
                column
            ],
        }

    return {
        "n": Fraction(n),
        **point,
        **entries("diagonal", 0),
        **entries("off", 1),
        "exchangeable.log_slope": lambda: series()[0],
        "exchangeable.log_curvature": lambda: 2 * series()[1],
        **{
            f"exchangeable.determinant{size}": partial(
                determinant, sib_correlations(size, r, point["shift"])
            )
            for size in range(2, 7)
        },
    }
