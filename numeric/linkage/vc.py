"""The variance-components likelihood ratio, with which Sham et al. (2002) compare their test.

A family's traits are normal with one mean and the covariance q Pi + g R + e I, where Pi holds the
estimated proportions IBD and R the expected ones. All three variances are at least 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sibkit.numeric.errors import DataError
from sibkit.numeric.linkage.result import Result, first_reason, lod_score
from sibkit.numeric.native import Kernel
from sibkit.numeric.normal_distribution import normal_tail
from sibkit.numeric.study import Floats, Indices

_derivatives = Kernel("likelihood", "derivatives")
_START = (0.0, 0.3, 0.7, 0.0)  # q, g, e and the mean, of a standardised trait
_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class Relatives:
    """Families with the same number of members. Pairs run 12, 13, ..., 23, ...."""

    trait: Floats  # (..., families, members); NaN where missing
    pihat: Floats  # (..., families, pairs); NaN where nothing is known
    relationship: Floats  # twice the kinship: (members, members) or (families, members, members)


def vc(groups: Sequence[Relatives]) -> Result:
    """The likelihood ratio for q > 0, for each place on the groups' leading axes.

    `estimate` is q / (q + g + e), and `statistic` the likelihood-ratio chi-square, of whose tail
    `p` is half. `n` counts the families with two or more trait values. `extras` holds the
    `polygenic` and `residual` shares, the `variance` and the `mean`.

    >>> trait = np.array([[1, 1.2], [-1, -0.7], [1, -1], [-0.5, 0.8], [0.3, 0], [0.1, -0.9]])
    >>> pihat = np.array([[1], [1], [0], [0], [0.5], [0.5]])
    >>> result = vc([Relatives(trait, pihat, np.array([[1, 0.5], [0.5, 1]]))])
    >>> round(float(result.estimate), 2), round(float(result.lod), 2)
    (0.95, 1.2)
    """
    model = _Model(groups)
    null = _null_fit(model)
    rows = model.trait_row
    fit = _maximise(model, null.theta[rows], rows, model.ibd_row, linked=True)
    total = fit.theta[:, :3].sum(axis=1)
    shares = fit.theta[:, :3] / total[:, None]
    gradient = (np.eye(3)[0] - shares[:, :1]) / total[:, None]
    solved = np.linalg.solve(_ridged(fit.expected[:, :3, :3]), gradient[..., None])[..., 0]
    variance = (gradient * solved).sum(axis=1)
    statistic = np.where(shares[:, 0] > 0, np.maximum(2 * (fit.level - null.level[rows]), 0), 0)
    obstacles = [
        (model.families[rows] == 0, "no family has two trait values"),
        (~(model.spread[rows] > 0), "the trait does not vary"),
        (~(fit.converged & null.converged[rows]), "the likelihood has no maximum"),
    ]
    reason = first_reason(obstacles, rows.shape)

    def shaped(values: Floats) -> Floats:
        return np.where(reason == "", values, np.nan).reshape(model.shape)

    return Result(
        n=model.families[rows].reshape(model.shape),
        estimate=shaped(shares[:, 0]),
        se=shaped(np.sqrt(np.where((variance > 0) & (variance < 1e6), variance, np.nan))),
        statistic=shaped(statistic),
        lod=shaped(lod_score(statistic)),
        p=shaped(normal_tail(np.sqrt(statistic))),
        reason=reason.reshape(model.shape),
        extras={
            "polygenic": shaped(shares[:, 1]),
            "residual": shaped(shares[:, 2]),
            "variance": shaped(total * model.spread[rows] ** 2),
            "mean": shaped(model.centre[rows] + fit.theta[:, 3] * model.spread[rows]),
        },
    )


def polygenic_heritability(groups: Sequence[Relatives]) -> Floats:
    """The maximum-likelihood g / (g + e) when q = 0, whatever `pihat`; NaN if there is none."""
    model = _Model(groups)
    fit = _null_fit(model)
    share = fit.theta[:, 1] / fit.theta[:, 1:3].sum(axis=1)
    usable = fit.converged & (model.families > 0) & (model.spread > 0)
    return np.asarray(np.where(usable, share, np.nan)[model.trait_row].reshape(model.shape))


class _Model:
    """The groups with standardised traits, laid out for the kernel."""

    def __init__(self, groups: Sequence[Relatives]) -> None:
        if not groups:
            raise DataError("variance components need at least one family")
        for group in groups:
            families, members = np.shape(group.trait)[-2:]
            if np.shape(group.pihat)[-2:] != (families, members * (members - 1) // 2):
                raise DataError("pihat needs a row for each family and a column for each pair")
        trait_shape = np.broadcast_shapes(*(np.shape(g.trait)[:-2] for g in groups))
        ibd_shape = np.broadcast_shapes(*(np.shape(g.pihat)[:-2] for g in groups))
        self.shape = np.broadcast_shapes(trait_shape, ibd_shape)
        self.trait_row, self.ibd_row = (
            np.broadcast_to(np.arange(prod(shape)).reshape(shape), self.shape).flatten()
            for shape in (trait_shape, ibd_shape)
        )
        traits = [_rows(group.trait, trait_shape) for group in groups]
        values = np.hstack([trait.reshape(len(trait), -1) for trait in traits])
        self.centre, self.spread = centre_and_spread(values)
        self.families = np.sum([(np.isfinite(t).sum(axis=2) > 1).sum(axis=1) for t in traits], 0)
        unit = np.where(self.spread > 0, self.spread, np.nan)
        self.arrays = []
        for group, trait in zip(groups, traits, strict=True):
            families, members = trait.shape[1:]
            standard = (trait - self.centre[:, None, None]) / unit[:, None, None]
            known = np.isfinite(standard)
            relationship = np.broadcast_to(group.relationship, (families, members, members))
            pihat = _rows(group.pihat, ibd_shape)
            if np.isnan(pihat).any():
                prior = relationship[:, *np.triu_indices(members, 1)]
                pihat = np.where(np.isnan(pihat), prior, pihat)
            self.arrays.append(
                (
                    _in_lanes(np.where(known, standard, 0)),
                    _in_lanes(known),
                    _in_lanes(pihat),
                    _in_lanes(relationship.reshape(1, families, -1)).reshape(
                        -1, members, members, 8
                    ),
                )
            )

    def derivatives(self, theta: Floats, trait_row: Indices, ibd_row: Indices) -> list[Floats]:
        """Log-likelihood, slope, and the observed and the expected information."""
        sums = [np.zeros((len(theta), *shape)) for shape in ((), (4,), (4, 4), (4, 4))]
        for arrays in self.arrays:
            n = arrays[0].shape[2]
            work = np.empty((7, n, n, 8)), np.empty((10, n, 8))
            _derivatives(*sums, theta, trait_row, ibd_row, *arrays, *work)
        level, slope, average, expected = sums
        with np.errstate(invalid="ignore"):  # a trial step may have made a covariance singular
            observed = average - expected
        expected[:, 3, 3] = average[:, 3, 3]
        return [level, slope, observed, expected]


def centre_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """Mean and sample standard deviation of the finite values in each row; 0 if all are equal."""
    values = np.ascontiguousarray(values)  # so that the order of summing is always the same
    known = np.isfinite(values)
    count = known.sum(axis=1)
    centre = np.where(known, values, 0).sum(axis=1) / np.maximum(count, 1)
    squares = (np.where(known, values - centre[:, None], 0) ** 2).sum(axis=1)
    spread = np.sqrt(squares / np.maximum(count - 1, 1))
    return centre, np.where(spread > 1e-14 * abs(centre), spread, 0)


def _rows(values: ArrayLike, leading: tuple[int, ...]) -> Floats:
    last = np.shape(values)[-2:]
    return np.broadcast_to(values, leading + last).reshape(prod(leading), *last)


def _in_lanes(values: NDArray[Any]) -> Floats:
    """From (rows, families, width) to (rows, blocks, width, 8), padded with zeros."""
    rows, families, width = values.shape
    lanes = np.zeros((rows, -(-families // 8), width, 8))
    for lane in range(8):
        some = values[:, lane::8]
        lanes[:, : some.shape[1], :, lane] = some
    return lanes


@dataclass(frozen=True, eq=False)
class _Fit:
    theta: Floats
    level: Floats
    expected: Floats
    converged: NDArray[np.bool_]


def _null_fit(model: _Model) -> _Fit:
    rows = np.arange(len(model.centre))
    return _maximise(model, np.tile(_START, (len(rows), 1)), rows, 0 * rows, linked=False)


def _maximise(
    model: _Model, start: Floats, trait_row: Indices, ibd_row: Indices, *, linked: bool
) -> _Fit:
    """Newton's method within the bounds, on all fits at once. A step that fails is halved."""
    theta, step = start.copy(), np.zeros_like(start)
    level, information = np.full(len(theta), -np.inf), np.zeros((len(theta), 4, 4))
    converged = np.zeros(len(theta), np.bool_)
    for _ in range(_ROUNDS):
        live = np.flatnonzero(~converged)
        if not len(live):
            break
        trial = theta[live] + step[live]
        new, slope, observed, expected = model.derivatives(trial, trait_row[live], ibd_row[live])
        better = np.isfinite(new) & (new >= level[live] - 1e-13 * abs(new))
        step[live[~better]] /= 2
        moved = live[better]
        theta[moved], level[moved], information[moved] = (
            trial[better],
            new[better],
            expected[better],
        )
        step[moved], gain = _newton_step(
            trial[better], slope[better], observed[better], expected[better], linked
        )
        converged[moved] = gain < 1e-13
    return _Fit(theta, np.where(converged, level, 0), information, converged)


def _ridged(information: Floats) -> Floats:
    """Invertible even where the data cannot tell two components apart."""
    diagonal = abs(np.diagonal(information, axis1=1, axis2=2)) + 1e-3
    return np.asarray(information + 1e-11 * diagonal[:, None] * np.eye(information.shape[1]))


def _holding(information: Floats, held: NDArray[np.bool_]) -> Floats:
    return np.where(held[:, :, None] | held[:, None, :], np.eye(4), information)


def _newton_step(
    theta: Floats, slope: Floats, observed: Floats, expected: Floats, linked: bool
) -> tuple[Floats, Floats]:
    """The step to the best allowed point of the quadratic approximation, and what it gains."""
    held = (theta <= 0) & (slope <= 0)
    held[:, 0] |= not linked
    held[:, 3] = False
    observed, expected = _holding(observed, held), _holding(expected, held)
    concave = np.linalg.eigvalsh(observed)[:, 0] > 1e-8
    information = _ridged(np.where(concave[:, None, None], observed, expected))
    best, gain = np.zeros_like(theta), np.zeros(len(theta))
    fits = np.arange(len(theta))
    for zeros in product((False, True), (False, True), (False, True), (False,)):
        fixed, curvature = held[fits] | zeros, information[fits]
        forced = np.where(fixed, -theta[fits], 0)
        pull = np.where(fixed, forced, slope[fits] - np.einsum("fij,fj->fi", curvature, forced))
        step = np.linalg.solve(_holding(curvature, fixed), pull[..., None])[..., 0]
        rise = (step * (slope[fits] - np.einsum("fij,fj->fi", curvature, step) / 2)).sum(axis=1)
        allowed = (theta[fits] + step >= 0)[:, :3].all(axis=1)
        wins = allowed & (rise > gain[fits])
        best[fits[wins]], gain[fits[wins]] = step[wins], rise[wins]
        if not any(zeros):  # where the free step is allowed, no step to a bound beats it
            fits = fits[~allowed]
        if not len(fits):
            break
    return best, gain
