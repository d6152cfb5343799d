"""A quadratic log likelihood in two parameters, maximised in one after the other."""

import random
from collections.abc import Callable, Mapping
from fractions import Fraction

from sibkit.verify.enumeration.normal import (
    ONE,
    Matrix,
    chosen,
    coefficients,
    times,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    Vector,
    dot,
    unit,
)


def _peak(parabola: Callable[[Fraction], Fraction]) -> Fraction:
    _, slope, curvature = coefficients(parabola, 2)
    return -slope / (2 * curvature)


def _step_and_ratio(information: Matrix, scores: Vector) -> tuple[Fraction, Fraction]:
    def profile(linkage: Fraction) -> Fraction:
        def gain(other: Fraction) -> Fraction:
            step = [other, linkage]
            return 2 * dot(scores, step) - dot(step, times(information, step))

        return gain(_peak(gain))

    best = _peak(profile)
    return best, profile(best) - profile(Fraction(0))


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    point = chosen(rng, fixed, "info11 info22", 1, 4) | chosen(rng, fixed, "info12", -1, 1)
    point |= chosen(rng, fixed, "score1 score2", -3, 3)
    information = [[point[f"info{min(i, j)}{max(i, j)}"] for j in (1, 2)] for i in (1, 2)]
    observed = [point["score1"], point["score2"]]

    def null_mean() -> Fraction:
        # The scores are a sum of two independent parts, and the ratio is a quadratic form in them.
        slope = point["info12"] / point["info11"]
        variances = [point["info11"], point["info22"] - slope * point["info12"]]
        parts = ([ONE, slope], unit(2, 1))
        return dot(variances, [_step_and_ratio(information, part)[1] for part in parts])

    return {
        **point,
        "boundary.step": lambda: _step_and_ratio(information, observed)[0],
        "boundary.ratio": lambda: _step_and_ratio(information, observed)[1],
        "boundary.null_mean": null_mean,
    }
