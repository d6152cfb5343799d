"""Blackwelder's (1977) regressions for sibships of three: the statistics of Table 4.8b."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sibkit.numeric.errors import DataError
from sibkit.numeric.generated import trios as formulas
from sibkit.numeric.linkage.arrays import Columns, Floats, in_blocks
from sibkit.numeric.linkage.result import Result, left_out, one_sided
from sibkit.numeric.linkage.sibships import Sibships, Sizes, checked


@dataclass(frozen=True)
class _Row:
    """A row of Table 4.8b: what is assumed of rho, and which mean square of 4.17 is used."""

    rho: float | Literal["within", "given", "estimated"]
    mean_square: str


_WEIGHTED: tuple[float | Literal["given"], ...] = (1 / 4, 1 / 3, 0.0, "given")
_TABLE = (
    _Row("within", "V1"),
    _Row("within", "V2"),
    *(_Row(rho, mean_square) for rho in _WEIGHTED for mean_square in ("V1", "V2", "V3")),
    _Row(0.0, "V4"),
    _Row("estimated", "V1"),
)


def trio(
    trait: ArrayLike,
    pihat: ArrayLike,
    sizes: Sizes = 3,
    *,
    statistic: int = 3,
    rho0: float | None = None,
    student: bool | None = None,
) -> Result:
    """Test for linkage by Blackwelder's regression, in sibships of exactly three.

    The squared differences (x1 - x2)^2 are regressed on the sharing by generalised least squares,
    which allows for their correlation within a sibship. Other sibships are left out, with a note.

    Args:
        trait: The sibs' trait values on the last axis, sibship after sibship, with NaN where one is
            missing. Leading axes, such as traits or loci, broadcast.
        pihat: The proportion of alleles that each pair shares identical by descent (IBD), on the
            last axis. The pairs of each sibship run 12, 13, ..., 23, ....
        sizes: The number of sibs in every sibship, or a list with the size of each.
        statistic: The row of Blackwelder's Table 4.8b, from 1 to 16.
        rho0: The correlation of two squared differences in one sibship. It replaces the value that
            rows 3 to 11 assume, and rows 12 to 14 need it.
        student: Whether to use Student's t or the normal tail, as in `he`.

    Returns:
        The test's result. `estimate` is the slope, which is negative with linkage, and `n` counts
        sibships.

    Raises:
        DataError: If the arrays do not fit, a value is out of range, or `rho0` does not suit the
            statistic.

    Example:
        >>> result = trio([0, 1, 3, 0, 2, 2, 1, 0, 4], [1, 0, 0, .5, .5, 1, .5, .5, 0])
        >>> int(result.n), round(float(result.estimate), 4)
        (3, -9.0)
    """
    check_statistic(statistic, rho0)
    sibships, arrays = checked(sizes, trait, pihat=pihat)
    sums = in_blocks(lambda values, sharing: _sums(sibships, values, sharing), arrays)
    row = _TABLE[statistic - 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        slope, variance, rho = _fit(sums, row, rho0)
        exact = ~(variance * sums["ST_PP"] * sums["n"] > 1e-12 * sums["ST_YY"])
    within_matters = row.rho == "within" or row.mean_square == "V1"
    between_matters = row.rho == "estimated" or row.mean_square == "V3"
    rounding = 1e-12 * sums["ST_PP"]
    n = sums["n"]
    return one_sided(
        n,
        slope,
        variance,
        linkage_sign=-1,
        obstacles=[
            (n < 3, "fewer than three sibships have exactly three sibs with trait and marker data"),
            (sums["ST_PP"] <= 1e-20 * n, "the marker is uninformative: IBD sharing does not vary"),
            (sums["ST_YY"] <= 0, "the trait does not vary within sibships"),
            (
                within_matters & (sums["SW_PP"] <= rounding),
                "IBD sharing does not vary within sibships",
            ),
            (
                between_matters & (sums["ST_PP"] - sums["SW_PP"] <= rounding),
                "IBD sharing does not vary between sibships",
            ),
            (exact, "the regression fits exactly, which leaves no estimate of error"),
        ],
        degrees_of_freedom=_degrees_of_freedom(sums, "V3" if between_matters else row.mean_square),
        student=student,
        extras={"rho": np.broadcast_to(rho, n.shape)} if row.rho == "estimated" else {},
        notes=left_out(
            n, len(sibships.sizes), "they do not have exactly three sibs with trait and marker data"
        ),
    )


def check_statistic(statistic: int, rho0: float | None) -> None:
    """Refuse a row that Table 4.8b does not have, or a correlation that the row cannot use."""
    if statistic not in range(1, len(_TABLE) + 1):
        raise DataError(f"Blackwelder's trio statistics are numbered 1 to 16, not {statistic}")
    if rho0 is None:
        if _TABLE[statistic - 1].rho == "given":
            raise DataError(
                f"trio statistic {statistic} uses the true correlation of squared differences, "
                f"which data do not give: supply one, as in trio:{statistic}:rho0=0.3"
            )
    elif not 3 <= statistic <= 14:
        raise DataError(f"trio statistic {statistic} takes no rho0; statistics 3 to 14 do")
    elif not -0.5 < rho0 < 1:
        raise DataError(f"rho0 is a correlation among three: between -0.5 and 1, not {rho0}")


def _sums(sibships: Sibships, trait: Floats, pihat: Floats) -> Columns:
    """The total and within-sibship sums of 4.13, over the sibships with three usable sibs."""
    shape = np.broadcast_shapes(trait.shape[:-1], pihat.shape[:-1])
    within = {name: np.zeros(shape) for name in ("SW_YY", "SW_YP", "SW_PP", "fitted", "varying")}
    trios, y_means, p_means = ([np.zeros((*shape, 0))] for _ in range(3))
    for group in sibships.by_size:
        if len(group.sibs) < 3:
            continue
        y = (trait[..., group.sibs[group.first]] - trait[..., group.sibs[group.second]]) ** 2
        p = pihat[..., group.pairs]
        usable = ~np.isnan(y) & ~np.isnan(p) if np.isnan(p).any() else ~np.isnan(y)
        is_trio = usable.sum(-2) == 3
        if len(group.sibs) > 3:
            is_trio &= (group.sum_by_sib(usable.astype(float)) > 0).sum(-2) == 3
        kept = np.flatnonzero(is_trio.any(tuple(range(is_trio.ndim - 1))))
        y, p, is_trio = y[..., kept], p[..., kept], is_trio[..., kept]
        usable = usable[..., kept] & is_trio[..., None, :]
        (y_mean, y), (p_mean, p) = _deviations(y, usable), _deviations(p, usable)
        yp, pp = (y * p).sum(-2), (p * p).sum(-2)
        varying = pp > 1e-20
        within["SW_YY"] += (y * y).sum((-2, -1))
        within["SW_YP"] += yp.sum(-1)
        within["SW_PP"] += pp.sum(-1)
        within["fitted"] += np.where(varying, yp * yp / pp, 0.0).sum(-1)
        within["varying"] += varying.sum(-1)
        for found, values in ((trios, is_trio), (y_means, y_mean), (p_means, p_mean)):
            found.append(np.broadcast_to(values, (*shape, len(kept))))
    used, y, p = (np.concatenate(found, -1) for found in (trios, y_means, p_means))
    n = used.sum(-1, keepdims=True)
    y, p = ((x - x.sum(-1, keepdims=True) / np.maximum(n, 1)) * used for x in (y, p))
    between = {"YY": np.vecdot(y, y), "YP": np.vecdot(y, p), "PP": np.vecdot(p, p)}
    total = {f"ST_{name}": within[f"SW_{name}"] + 3 * x for name, x in between.items()}
    return {"n": n[..., 0], **within, **total}


def _deviations(values: Floats, usable: ArrayLike) -> tuple[Floats, Floats]:
    """Each trio's mean, and its three values less that mean; 0 elsewhere."""
    values = np.where(usable, values, 0.0)
    mean = values.sum(-2) / 3
    return mean, (values - mean[..., None, :]) * usable


def _mean_square(sums: Columns, name: str) -> Floats:
    """V1, V2, V3 or V4 of 4.17."""
    within = {key: sums[key] for key in ("SW_YY", "SW_YP", "SW_PP")}
    total = {key: sums[key] for key in ("ST_YY", "ST_YP", "ST_PP")}
    if name == "V1":
        return formulas.V1(n=sums["n"], **within)
    if name == "V2":
        return formulas.V2(
            n=sums["n"], SW_YY=sums["SW_YY"], SW_fitted=sums["fitted"], n_varying=sums["varying"]
        )
    if name == "V3":
        return formulas.V3(n=sums["n"], **within, **total)
    return formulas.V4(n=sums["n"], **total)


def _degrees_of_freedom(sums: Columns, name: str) -> Floats:
    """Those of a mean square: the values that it is made of, less the coefficients fitted."""
    n = sums["n"]
    counts = {"V1": 2 * n - 1, "V2": 2 * n - sums["varying"], "V3": n - 2, "V4": 3 * n - 2}
    return np.asarray(counts[name], np.float64)


def _fit(sums: Columns, row: _Row, rho0: float | None) -> tuple[Floats, Floats, ArrayLike]:
    """The slope, its variance, and the correlation that weighted it."""
    mean_square = _mean_square(sums, row.mean_square)
    if row.rho == "within":
        slope = formulas.within_slope(SW_YP=sums["SW_YP"], SW_PP=sums["SW_PP"])
        # V1 and V2 estimate sigma2 (1 - rho) whole, so any rho gives the same variance.
        variance = formulas.within_slope_variance(sigma2=mean_square, rho=0.0, SW_PP=sums["SW_PP"])
        return slope, variance, 0.0
    rho: ArrayLike
    if row.rho == "estimated":
        squares = {"V1": mean_square, "V3": _mean_square(sums, "V3")}
        rho, sigma2 = formulas.rho_hat(**squares), formulas.sigma2_hat(**squares)
    else:
        rho = row.rho if rho0 is None else rho0
        expected = (
            formulas.between_variance if row.mean_square == "V3" else formulas.within_variance
        )
        sigma2 = mean_square / expected(sigma2=1.0, rho=rho)
    spread = {"ST_PP": sums["ST_PP"], "SW_PP": sums["SW_PP"]}
    slope = formulas.slope(rho=rho, ST_YP=sums["ST_YP"], SW_YP=sums["SW_YP"], **spread)
    return slope, formulas.slope_variance(sigma2=sigma2, rho=rho, **spread), rho
