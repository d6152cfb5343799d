"""Tests that compare sibs only within a sibship: Cockerham and Weir's (1983), and Smith's."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sibkit.numeric.errors import DataError
from sibkit.numeric.generated import cockerham_weir as cw
from sibkit.numeric.generated import smith as permutation
from sibkit.numeric.linkage.arrays import Columns, Floats, in_blocks
from sibkit.numeric.linkage.result import Obstacles, Result, left_out, one_sided
from sibkit.numeric.linkage.sibships import Sibships, SizeGroup, Sizes, checked

STATISTICS = ("t3u", "t6u", "t3w", "t6w")
_UNQUALIFIED = "they lack three sibs with trait and marker data whose marker types form a contrast"


@dataclass(frozen=True, eq=False)
class _Usable:
    """The sibs with trait and marker data in the sibships of one size; the others hold zeros."""

    group: SizeGroup
    sibs: Floats  # (..., sibs, sibships): 1 or 0
    pairs: Floats  # (..., pairs, sibships): 1 or 0
    n: Floats  # (..., sibships)
    y: Floats  # (..., sibs, sibships): deviations from the sibship's mean
    distance: Floats  # (..., pairs, sibships)

    def products(self) -> Floats:
        """y_i y_j of each pair."""
        return self.y[..., self.group.first, :] * self.y[..., self.group.second, :]


def _usable(group: SizeGroup, trait: Floats, distance: Floats) -> _Usable:
    y, d = trait[..., group.sibs], distance[..., group.pairs]
    sibs = ~np.isnan(y)
    if np.isnan(d).any():
        typed = group.sum_by_sib((~np.isnan(d)).astype(float)) > 0
        if (np.isnan(d) & typed[..., group.first, :] & typed[..., group.second, :]).any():
            raise DataError("distance is missing for a pair of sibs who are both typed")
        sibs = sibs & typed
    pairs = (sibs[..., group.first, :] & sibs[..., group.second, :]).astype(float)
    n = sibs.sum(-2, dtype=float)
    # Taking out one member's value first makes equal values cancel exactly.
    y = np.where(sibs, y, np.nan)
    y = np.where(sibs, y - np.fmax.reduce(y, -2, keepdims=True), 0.0)
    y = (y - (y.sum(-2) / np.maximum(n, 1))[..., None, :]) * sibs
    return _Usable(group, sibs.astype(float), pairs, n, y, np.where(np.isnan(d), 0.0, d) * pairs)


def _by_sibship(
    terms: Callable[[_Usable], Columns], sibships: Sibships, trait: Floats, distance: Floats
) -> Columns:
    """The terms of every sibship of three or more, on the last axis; 0 where it is not used."""
    none = SizeGroup(np.zeros((3, 0), np.intp), np.zeros((3, 0), np.intp), *np.triu_indices(3, 1))
    groups = [group for group in sibships.by_size if len(group.sibs) >= 3] or [none]
    parts = [terms(_usable(group, trait, distance)) for group in groups]
    shape = np.broadcast_shapes(trait.shape[:-1], distance.shape[:-1])
    parts = [
        {
            name: np.broadcast_to(np.where(part["used"], x, 0.0), (*shape, x.shape[-1]))
            for name, x in part.items()
        }
        for part in parts
    ]
    return {name: np.concatenate([part[name] for part in parts], -1) for name in parts[0]}


def _result(found: Columns, sibships: Sibships, obstacles: Obstacles = ()) -> Result:
    return one_sided(
        found["n"],
        found["estimate"],
        found["variance"],
        linkage_sign=1,
        obstacles=[
            (
                found["n"] == 0,
                "no sibship has three sibs with trait and marker data whose marker types "
                "form a contrast",
            ),
            (found["sum_y2"] == 0, "the trait does not vary within sibships"),
            *obstacles,
        ],
        notes=left_out(found["n"], len(sibships.sizes), _UNQUALIFIED),
    )


def cockerham_weir(
    trait: ArrayLike,
    distance: ArrayLike,
    sizes: Sizes = 3,
    *,
    statistic: str = "t6w",
    normal: bool = False,
) -> Result:
    """Test for linkage by Cockerham and Weir's contrast, in sibships of three or more.

    With marker scores X and traits Y, C2 averages (X_i - X_j)^2 (Y_i - Y_j)^2 in a sibship, and C3
    averages (X_i - X_j)^2 (Y_i - Y_k)^2. Their difference H3 has the mean 0 without linkage, and a
    positive mean with it.

    Args:
        trait: The sibs' trait values on the last axis, sibship after sibship, with NaN where one is
            missing. Leading axes, such as traits or loci, broadcast.
        distance: Each pair's squared difference in marker score, from `genotype_distance`.
        sizes: The number of sibs in every sibship, or a list with the size of each.
        statistic: One of "t3u", "t6u", "t3w" and "t6w". The t6 statistics divide H3 by the
            sibship's mean (X_i - X_j)^4. Those that end in w weight each sibship by its inverse
            variance.
        normal: Whether the trait's fourth moments are taken to be those of a normal distribution.
            By default they are estimated, as in the paper's Appendix B.

    Returns:
        The test's result, whose `estimate` is the mean contrast and whose `n` counts sibships.

    Raises:
        DataError: If the statistic is unknown, the arrays do not fit, or a distance is negative.

    Example:
        >>> round(float(cockerham_weir([0, 1, 3], [0, 1, 1], statistic="t3u").estimate), 6)
        1.833333
    """
    if statistic not in STATISTICS:
        raise DataError(f"the statistic must be one of {', '.join(STATISTICS)}, not {statistic!r}")
    sibships, arrays = checked(sizes, trait, distance=distance)

    def block(values: Floats, marker: Floats) -> Columns:
        terms = _by_sibship(_contrast, sibships, values, marker)
        mu4, sigma4 = _moments(terms, normal)
        h, variance = terms["h3"], terms["by_mu4"] * mu4 + terms["by_sigma4"] * sigma4
        if statistic[1] == "6":
            h, variance = h * terms["scale"], variance * terms["scale"] ** 2
        used = terms["used"]
        weighted = statistic[2] == "w"
        weights = np.where(used, 1 / variance, 0.0) if weighted else used
        return {
            "n": used.sum(-1),
            "estimate": np.vecdot(weights, h) / weights.sum(-1),
            "variance": np.vecdot(weights**2, variance) / weights.sum(-1) ** 2,
            "sum_y2": terms["sum_y2"].sum(-1),
            "negative": weighted & ((variance <= 0) & (used > 0)).any(-1),
        }

    found = in_blocks(block, arrays)
    negative = "the estimated moments give a sibship no positive variance; try the variant normal"
    return _result(found, sibships, [(found["negative"], negative)])


def _contrast(data: _Usable) -> Columns:
    """H3 and what its variance needs, from the distances alone.

    Centring the distances both ways gives the matrix of x_i x_j, summed over the alleles.
    """
    n, d, y2 = data.n, data.distance, data.y**2
    rows, sum_d2 = data.group.sum_by_sib(d), (d * d).sum(-2)
    sum_x2 = d.sum(-2) / n
    x2 = (rows - sum_x2[..., None, :]) / n[..., None, :] * data.sibs
    scorings = {
        "n": n,
        "sum_x2z2": (x2 * x2).sum(-2),
        "sum_x2_sum_z2": sum_x2**2,
        "sum_xz_squared": (sum_d2 - (rows * rows).sum(-2) / n) / 2 + sum_x2**2,
    }
    by_mu4 = cw.h3_covariance(mu4=1.0, sigma4=0.0, **scorings)
    by_sigma4 = cw.h3_covariance(mu4=0.0, sigma4=1.0, **scorings)
    powers = {"n": n, "sum_y2": y2.sum(-2), "sum_y4": (y2 * y2).sum(-2)}
    return {
        # If all sibs are equally far apart (all alike, above all), H3 is 0 whatever the traits.
        "used": (n >= 3) & (data.pairs.sum(-2) * sum_d2 > (1 + 1e-9) * d.sum(-2) ** 2),
        "h3": cw.h3(
            n=n,
            sum_x2y2=(x2 * y2).sum(-2),
            sum_x2_sum_y2=sum_x2 * powers["sum_y2"],
            sum_xy_squared=-(d * data.products()).sum(-2),
        ),
        "scale": data.pairs.sum(-2) / sum_d2,
        "by_mu4": by_mu4,
        "by_sigma4": by_sigma4,
        "sum_y2": powers["sum_y2"],
        "freedom": n - 1,
        "m1": cw.m1(**powers),
        "m2": np.where(n >= 4, cw.m2(**powers), 0.0),
        "m1_count": cw.m1_count(n=n),
        "m2_count": cw.m2_count(n=n),
    }


def _moments(terms: Columns, normal: bool) -> tuple[Floats, Floats]:
    """mu4 and sigma4 within sibships (Appendix B)."""

    def ratio(above: str, below: str) -> Floats:
        return np.asarray(terms[above].sum(-1, keepdims=True) / terms[below].sum(-1, keepdims=True))

    if normal:
        sigma4 = ratio("sum_y2", "freedom") ** 2
        return 3 * sigma4, sigma4
    # Trios alone cannot estimate sigma4, but their variance depends only on mu4 + 3 sigma4,
    # which M1 estimates whatever is put for M2.
    mean_m1, mean_m2 = ratio("m1", "m1_count"), np.nan_to_num(ratio("m2", "m2_count"))
    return cw.mu4_estimate(mean_m1=mean_m1, mean_m2=mean_m2), cw.sigma4_estimate(mean_m2=mean_m2)


def smith(trait: ArrayLike, distance: ArrayLike, sizes: Sizes = 3) -> Result:
    """Test for linkage by Smith's comparison of marker classes within sibships.

    Sibs of one marker type form a class. Omega sums, over the classes, the square of the class's
    total deviation from the sibship's mean.

    Args:
        trait: The sibs' trait values on the last axis, sibship after sibship, with NaN where one is
            missing. Leading axes, such as traits or loci, broadcast.
        distance: Each pair's squared difference in marker score, from `genotype_distance`.
        sizes: The number of sibs in every sibship, or a list with the size of each.

    Returns:
        The test's result. `estimate` is the mean over sibships of Omega less its mean when the
        sibs' traits are permuted, and `se` is that of the permutation distribution.

    Raises:
        DataError: If the arrays do not fit the sizes or each other, or a value is out of range.

    Example:
        >>> round(float(smith([0, 1, 3], [0, 1, 1]).estimate), 6)
        2.444444
    """
    sibships, arrays = checked(sizes, trait, distance=distance)

    def block(values: Floats, marker: Floats) -> Columns:
        totals = {
            name: x.sum(-1) for name, x in _by_sibship(_classes, sibships, values, marker).items()
        }
        n = totals["used"]
        return {
            "n": n,
            "estimate": totals["excess"] / n,
            "variance": totals["variance"] / n**2,
            "sum_y2": totals["sum_y2"],
            "fixed": totals["variance"] <= 1e-12 * totals["scale"],
        }

    found = in_blocks(block, arrays)
    fixed = "no permutation of the traits within sibships changes the statistic"
    return _result(found, sibships, [(found["fixed"], fixed)])


def _classes(data: _Usable) -> Columns:
    alike = (data.distance <= 1e-12) * data.pairs
    class_size = (1 + data.group.sum_by_sib(alike)) * data.sibs
    n, y2 = data.n, data.y**2
    n2, sum_y2 = class_size.sum(-2), y2.sum(-2)
    sums = {"N2": n2, "N3": (class_size**2).sum(-2), "sum_y2": sum_y2, "sum_y4": (y2 * y2).sum(-2)}
    omega = sum_y2 + 2 * (alike * data.products()).sum(-2)
    return {
        "used": (n >= 3) & (n < n2) & (n2 < n * n),
        "excess": omega - permutation.mean(n=n, N2=n2, sum_y2=sum_y2),
        "variance": np.where(
            n == 3, permutation.variance_of_three(**sums), permutation.variance(n=n, **sums)
        ),
        "sum_y2": sum_y2,
        "scale": sum_y2**2,
    }
