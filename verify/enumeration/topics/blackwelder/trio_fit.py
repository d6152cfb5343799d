"""A few sib trios, with the whole covariance matrix of their squared differences written out."""

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, partial

from sibkit.verify.enumeration.regression import (
    Instance,
    Vector,
    centred,
    count,
    dot,
    draw,
    estimator,
    inverted,
    mean,
    residual_squares,
    unit,
)

MeanSquare = Callable[[Vector], Fraction]


def _trios(values: Vector) -> list[Vector]:
    return [values[start : start + 3] for start in range(0, len(values), 3)]


def _within(values: Vector) -> list[Fraction]:
    return [deviation for trio in _trios(values) for deviation in centred(trio)]


@dataclass(frozen=True)
class _Sample:
    pihat: Vector
    sigma2: Fraction
    rho: Fraction

    @cached_property
    def covariance(self) -> list[list[Fraction]]:
        pairs = range(len(self.pihat))
        return [
            [self.sigma2 * (1 if i == k else self.rho * (i // 3 == k // 3)) for k in pairs]
            for i in pairs
        ]

    @cached_property
    def precision(self) -> list[list[Fraction]]:
        return inverted(self.covariance)

    @cached_property
    def line(self) -> list[list[Fraction]]:
        return estimator([[Fraction(1)] * len(self.pihat), self.pihat], self.precision)

    def covariance_of(self, first: Vector, second: Vector) -> Fraction:
        return dot(first, [dot(row, second) for row in self.covariance])

    def expected(self, mean_square: MeanSquare) -> Fraction:
        """Y is a constant plus uncorrelated effects, one for each pair and one for each trio."""
        size = len(self.pihat)
        own = sum(mean_square(unit(size, i)) for i in range(size))
        shared = sum(mean_square(unit(size, i, i + 1, i + 2)) for i in range(0, size, 3))
        constant = mean_square([Fraction(1)] * size)
        return constant + self.sigma2 * ((1 - self.rho) * own + self.rho * shared)


def _sibship_columns(size: int) -> list[list[Fraction]]:
    return [unit(size, i, i + 1, i + 2) for i in range(0, size, 3)]


def _own_slopes(pihat: Vector) -> list[list[Fraction]]:
    """A column of pihat for each trio in which it varies."""
    return [
        [x * inside for x, inside in zip(pihat, column, strict=True)]
        for trio, column in zip(_trios(pihat), _sibship_columns(len(pihat)), strict=True)
        if len(set(trio)) > 1
    ]


def _mean_square(pihat: Vector, number: int) -> MeanSquare:
    """V1 to V4, each as the residual mean square of a regression."""
    sibships, ones = _sibship_columns(len(pihat)), [Fraction(1)] * len(pihat)
    designs: dict[int, list[Vector]] = {
        1: [*sibships, pihat],
        2: [*sibships, *_own_slopes(pihat)],
        3: [ones[::3], [mean(trio) for trio in _trios(pihat)]],
        4: [ones, pihat],
    }
    columns = designs[number]
    squares, freedom = residual_squares(columns), len(columns[0]) - len(columns)
    if number == 3:  # a trio's mean stands for its three pairs
        return lambda y: 3 * squares([mean(trio) for trio in _trios(y)]) / freedom
    return lambda y: squares(y) / freedom


def _pihat(rng: random.Random, n: int) -> list[Fraction]:
    """The first trio's values vary and the second's do not; the trios' means all differ."""
    values = []
    for trio, centre in enumerate(rng.sample(range(4, 21), n)):
        varies = trio == 0 or (trio > 1 and rng.random() < 0.7)
        first, second = (rng.randint(1, 2) * varies for _ in range(2))
        values += [Fraction(centre + step, 24) for step in (first, second, -first - second)]
    return values


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n = count(fixed.get("n"), rng, 3, 5)
    pihat = _pihat(rng, n)
    y, f1 = ([draw(rng, 0, high) for _ in pihat] for high in (9, 1))
    free = {name: draw(rng, 0, 5) for name in ("sigma2", "V1", "V3")}
    free |= {name: draw(rng, -3, 3) for name in ("b_P", "b_f")}
    free["rho"] = draw(rng, 0, 1) / 2
    free |= {name: fixed[name] for name in free if name in fixed}
    sample = _Sample(pihat, free["sigma2"], free["rho"])
    size, sibships = len(pihat), _sibship_columns(len(pihat))
    mean_square = cache(partial(_mean_square, pihat))

    @cache
    def within() -> Vector:
        return estimator([*sibships, pihat])[-1]

    @cache
    def estimated() -> _Sample:
        """The sigma2 and rho at which the expectations of V1 and V3 are the given numbers."""
        plain, joined = (_Sample(pihat, Fraction(1), Fraction(rho)) for rho in (0, 1))
        means = [[each.expected(mean_square(k)) for each in (plain, joined)] for k in (1, 3)]
        own, shared = (dot(row, [free["V1"], free["V3"]]) for row in inverted(means))
        return _Sample(pihat, own + shared, shared / (own + shared))

    def expected(number: int) -> Fraction:
        return sample.expected(mean_square(number))

    def observed(number: int) -> Fraction:
        return mean_square(number)(y)

    def weighted(column: Vector) -> Fraction:
        return dot(column, [dot(row, y) for row in sample.precision])

    mean_y = [1 + free["b_P"] * x + free["b_f"] * f for x, f in zip(pihat, f1, strict=True)]
    results: Instance = {
        "inverse_diagonal": lambda: sample.precision[0][0],
        "inverse_off_diagonal": lambda: sample.precision[0][1],
        "weighted_total": lambda: weighted([Fraction(1)] * size),
        "weighted_product": lambda: weighted(pihat),
        "intercept": lambda: dot(sample.line[0], y),
        "slope": lambda: dot(sample.line[1], y),
        "intercept_variance": lambda: sample.covariance_of(sample.line[0], sample.line[0]),
        "covariance": lambda: sample.covariance_of(sample.line[0], sample.line[1]),
        "slope_variance": lambda: sample.covariance_of(sample.line[1], sample.line[1]),
        "weight": lambda: sample.line[1][0],
        "mean_slope": lambda: dot(sample.line[1], mean_y),
        "within_slope": lambda: dot(within(), y),
        "within_slope_variance": lambda: sample.covariance_of(within(), within()),
        **{f"V{number}": partial(observed, number) for number in range(1, 5)},
        **{f"mean_V{number}": partial(expected, number) for number in range(1, 5)},
        "sigma2_hat": lambda: estimated().sigma2,
        "rho_hat": lambda: estimated().rho,
        "estimated_slope": lambda: dot(estimated().line[1], y),
        "estimated_variance": lambda: estimated().covariance_of(*[estimated().line[1]] * 2),
    }
    return {
        **free,
        **_sums({"Y": y, "P": pihat, "f": f1}),
        **{f"trio_fit.{name}": value for name, value in results.items()},
    }


def _sums(columns: Mapping[str, Vector]) -> Instance:
    y, pihat = columns["Y"], columns["P"]
    varying = [
        (centred(ys), centred(xs))
        for ys, xs in zip(_trios(y), _trios(pihat), strict=True)
        if len(set(xs)) > 1
    ]
    return {
        "n": Fraction(len(y), 3),
        "n_varying": Fraction(len(varying)),
        "mean_Y": mean(y),
        "mean_P": mean(pihat),
        "P_kj": pihat[0],
        "mean_Pj": mean(pihat[:3]),
        "SW_fitted": sum((dot(ys, xs) ** 2 / dot(xs, xs) for ys, xs in varying), Fraction(0)),
        **{
            f"{kind}_{names}": dot(about(columns[names[0]]), about(columns[names[1]]))
            for kind, about in (("ST", centred), ("SW", _within))
            for names in ("YY", "YP", "PP", "Pf")
        },
    }
