"""Wang and Huang's (2002) score test, and the combined regression that it equals for pairs."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sibkit.numeric.errors import DataError
from sibkit.numeric.generated import wang_huang as formulas
from sibkit.numeric.linkage.arrays import Columns, Floats, in_blocks, inner, present_mean
from sibkit.numeric.linkage.haseman_elston import pair_regression
from sibkit.numeric.linkage.result import Result, one_sided
from sibkit.numeric.linkage.sibships import Sibships, Sizes, checked
from sibkit.numeric.linkage.sums import Centred, centred_sums, pair_obstacles
from sibkit.numeric.linkage.traits import rank_normal, standardised

_ALIKE = "sibs have the same trait values, so their correlation is 1"
_LONE = "no two pairs with different trait values come from sibships of one size"


def wang_huang(
    trait: ArrayLike,
    pihat: ArrayLike,
    sizes: Sizes = 2,
    *,
    f: float = 0.5,
    f1: ArrayLike | None = None,
    rank: bool = False,
    rho0: float | None = None,
) -> Result:
    """Test for linkage by Wang and Huang's score test, in sibships of any size.

    Sibs who share 0, 1 and 2 alleles correlate by rho0, rho1 and rho2. The test is of delta = rho2
    - rho0, where rho1 = rho0 + f delta. Each sib's w is the inverse of the null correlation matrix
    times the sibship's standardised traits, and the score is the sum over pairs of (sharing - its
    mean) (w_k w_l - its mean). Moments are the sample's, and those of w_k w_l are taken among
    sibships of one size, as the paper recommends.

    Args:
        trait: The sibs' trait values on the last axis, sibship after sibship, with NaN where one is
            missing. Leading axes, such as traits or loci, broadcast.
        pihat: The proportion of alleles that each pair shares identical by descent (IBD), on the
            last axis. The pairs of each sibship run 12, 13, ..., 23, ....
        sizes: The number of sibs in every sibship, or a list with the size of each.
        f: Where rho1 lies between rho0 and rho2, from 0 to 1. An additive locus has 1/2.
        f1: Each pair's probability of sharing one allele. It is needed unless `f` is 1/2.
        rank: Whether to use the trait's normal scores, instead of its standard scores.
        rho0: The sibs' correlation without linkage. By default it is estimated.

    Returns:
        The test's result. `estimate` is delta, `statistic` is the signed root of the paper's S_n,
        and `extras` holds `S_n` and `rho0`.

    Raises:
        DataError: If the arrays do not fit, a value is out of range, or `f1` is needed and missing.

    Example:
        >>> round(float(wang_huang([1, 4, 0, 2, 5, 6, 3, 1], [0, .5, 1, .5]).statistic), 4)
        1.4877
    """
    if not 0 <= f <= 1:
        raise DataError(f"f must lie between 0 and 1, not {f}")
    _check_correlation(rho0)
    if f == 0.5:
        sibships, arrays = checked(sizes, trait, pihat=pihat)
    elif f1 is None:
        raise DataError(f"f = {f} needs f1, each pair's probability of one allele IBD")
    else:
        sibships, arrays = checked(sizes, trait, pihat=pihat, f1=f1)

    def block(values: Floats, sharing: Floats, one: Floats | None = None) -> Columns:
        if one is not None:
            sharing = formulas.sharing(f=f, P1=one, P2=sharing - one / 2)
        y = rank_normal(values) if rank else standardised(values)
        rho = _sib_correlation(sibships, y) if rho0 is None else np.full((1,) * y.ndim, rho0)
        return {**_score(sibships, y, rho, sharing), "rho0": rho[..., 0]}

    found = in_blocks(block, arrays, bilinear=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        delta, variance = found["score"] / found["information"], 1 / found["information"]
        s_n = np.maximum(delta, 0) ** 2 / variance
    return one_sided(
        found["n"],
        delta,
        variance,
        linkage_sign=1,
        obstacles=[
            (np.isnan(found["rho0"]), _ALIKE),
            *pair_obstacles(found["n"], found["flat_y"], found["flat_x"]),
            (found["lone"], _LONE),
        ],
        extras={"S_n": s_n, "rho0": found["rho0"]},
    )


def _score(sibships: Sibships, y: Floats, rho: Floats, sharing: Floats) -> Columns:
    measured = ~np.isnan(y)
    size = sibships.total(measured.astype(float))
    totals = sibships.total(np.where(measured, y, 0.0))
    # With rho unknown (NaN) the pairs must still be counted.
    first, second = sibships.members(formulas.w(n=size, r=np.nan_to_num(rho), y1=y, sum_y=totals))
    products, pi = Centred(first * second), Centred(sharing)
    sums = centred_sums(products, pi)
    size = np.where(np.isnan(first * second), 0, size.take(sibships.first, -1))
    score, squares = np.zeros(np.shape(sums["yx"])), np.zeros(np.shape(sums["yx"]))
    for members in np.flatnonzero(np.bincount(size.astype(np.intp).ravel())[2:]) + 2:
        chosen = (size == members).astype(float)
        own = products.values * chosen
        count, total = pi.sum(chosen), pi.sum(own)
        mean = total / np.maximum(count, 1)
        # The products are centred, so the sum does not depend on the sharing's own mean.
        score += inner(own, pi.values) - mean * inner(chosen, pi.values)
        squares += (pi.sum(own**2) - total * mean) * count / np.maximum(count - 1, 1)
    return {
        **sums,
        "score": score,
        "information": sums["xx"] / (sums["n"] - 1) * squares,
        "lone": squares <= 1e-12 * sums["yy"],
    }


def he_com(
    trait: ArrayLike,
    pihat: ArrayLike,
    sizes: Sizes = 2,
    *,
    rho0: float | None = None,
    mean: float | None = None,
    variance: float | None = None,
    student: bool | None = None,
) -> Result:
    """Test for linkage by Sham and Purcell's combined regression, on all pairs of full sibs.

    With x the standardised trait, (x1 + x2)^2 / (1 + rho0)^2 - (x1 - x2)^2 / (1 - rho0)^2 is
    regressed on the sharing. The slope is positive with linkage.

    Args:
        trait: The sibs' trait values on the last axis, sibship after sibship, with NaN where one is
            missing. Leading axes, such as traits or loci, broadcast.
        pihat: The proportion of alleles that each pair shares identical by descent (IBD), on the
            last axis. The pairs of each sibship run 12, 13, ..., 23, ....
        sizes: The number of sibs in every sibship, or a list with the size of each.
        rho0: The correlation of sibs, at least 0 and below 1. By default it is estimated.
        mean: The trait's mean in the population. By default it is the sample's.
        variance: The trait's variance in the population. By default it is the sample's.
        student: Whether to use Student's t or the normal tail, as in `he`.

    Returns:
        The test's result, whose `estimate` is the slope. `extras` holds `rho0`.

    Raises:
        DataError: If the arrays do not fit the sizes or each other, or a value is out of range.

    Example:
        >>> round(float(he_com([1, 4, 0, 2, 5, 6, 3, 1], [0, .5, 1, .5]).estimate), 4)
        8.7111
    """
    _check_correlation(rho0)
    if mean is not None and not math.isfinite(mean):
        raise DataError(f"the trait's mean must be a finite number, not {mean}")
    if variance is not None and not 0 < variance < math.inf:
        raise DataError(f"the trait's variance must be positive, not {variance}")
    sibships, (values, sharing) = checked(sizes, trait, pihat=pihat)

    def correlation(x: Floats) -> Floats:
        return _sib_correlation(sibships, x) if rho0 is None else np.full((1,) * x.ndim, rho0)

    def dependent(x: Floats) -> Floats:
        first, second = sibships.members(standardised(x, mean, variance))
        return formulas.combined(
            r=np.nan_to_num(correlation(x)),
            squared_sum=(first + second) ** 2,
            squared_difference=(first - second) ** 2,
        )

    rho = in_blocks(lambda x: {"rho0": correlation(x)[..., 0]}, [values])
    obstacles = [(np.isnan(rho["rho0"]), _ALIKE)]
    return pair_regression(
        dependent, values, sharing, linkage_sign=1, obstacles=obstacles, extras=rho, student=student
    )


def _check_correlation(rho0: float | None) -> None:
    if rho0 is not None and not 0 <= rho0 < 1:
        raise DataError(f"the sib correlation rho0 must be at least 0 and below 1, not {rho0}")


def _sib_correlation(sibships: Sibships, values: Floats) -> Floats:
    """The correlation over all pairs, each entered both ways; at least 0, and NaN if it is 1."""
    first, second = sibships.members(values)
    centres = (first + second) / 2
    between = present_mean((centres - present_mean(centres)) ** 2)
    within = present_mean(((first - second) / 2) ** 2)
    rho = np.where(between > within, (between - within) / (between + within), 0.0)
    return np.where((rho > 1 - 1e-9), np.nan, rho)
