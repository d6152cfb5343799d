"""A few independent pairs, and the regression of Y on pihat in them."""

import random
from collections.abc import Mapping
from fractions import Fraction

from sibkit.verify.enumeration.regression import (
    Instance,
    centred,
    count,
    dot,
    draw,
    estimator,
    mean,
    residual_squares,
)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n = count(fixed.get("n"), rng, 3, 8)
    pihat = [Fraction(k, 12) for k in rng.sample(range(13), n)]
    y, f1, variances = ([draw(rng, 0, high) for _ in range(n)] for high in (9, 1, 5))
    b_1, b_p, b_f = (fixed.get(name, draw(rng, -3, 3)) for name in ("b_1", "b_P", "b_f"))
    columns = [[Fraction(1)] * n, pihat]
    intercept, slope = estimator(columns)
    deviations = centred(pihat)
    error_variance = residual_squares(columns)(y) / (n - len(columns))
    return {
        "n": Fraction(n),
        "mean_Y": mean(y),
        "mean_P": mean(pihat),
        "S_YY": dot(centred(y), centred(y)),
        "S_YP": dot(centred(y), deviations),
        "S_PP": dot(deviations, deviations),
        "S_Pf": dot(deviations, centred(f1)),
        "S_VPP": dot(variances, [x**2 for x in deviations]),
        "b_P": b_p,
        "b_f": b_f,
        "pair_fit.slope": dot(slope, y),
        "pair_fit.intercept": dot(intercept, y),
        "pair_fit.estimated_variance": error_variance * dot(slope, slope),
        "pair_fit.mean_slope": dot(
            slope, [b_1 + b_p * x + b_f * f for x, f in zip(pihat, f1, strict=True)]
        ),
        "pair_fit.slope_variance": dot(variances, [weight**2 for weight in slope]),
    }
