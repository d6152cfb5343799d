"""Penrose's (1938) sib-pair test for graded traits, as Blackwelder gives it in section 1.5.2."""

from numpy.typing import ArrayLike

from sibkit.numeric.generated import penrose as formulas
from sibkit.numeric.linkage.arrays import Columns, Floats, in_blocks
from sibkit.numeric.linkage.result import Result, one_sided
from sibkit.numeric.linkage.sibships import Sizes, checked
from sibkit.numeric.linkage.sums import Centred, centred_sums, pair_obstacles

_DEPENDENT = (
    "pairs of one sibship are taken as independent, so p is too small where sibships are large; "
    "cockerham-weir and smith allow for this"
)


def penrose(
    trait: ArrayLike, distance: ArrayLike, sizes: Sizes = 2, *, original: bool = False
) -> Result:
    """Test for linkage by Penrose's method, which compares marker types and needs no IBD.

    With g and h the squared differences of a pair at the marker and in the trait, the statistic is
    phi = mean(g h) / (mean(g) mean(h)) - 1. It is positive with linkage.

    Args:
        trait: The sibs' trait values on the last axis, sibship after sibship, with NaN where one is
            missing. Leading axes, such as traits or loci, broadcast.
        distance: Each pair's squared difference in marker score, from `genotype_distance`.
        sizes: The number of sibs in every sibship, or a list with the size of each.
        original: Whether to use Penrose's own variance of phi, which is too large. By default the
            variance is that of the permutation distribution.

    Returns:
        The test's result, whose `estimate` is phi.

    Raises:
        DataError: If the arrays do not fit the sizes or each other, or a value is out of range.

    Example:
        >>> round(float(penrose([0, 3, 0, 2, 0, 1, 0, 2], [4, 1, 0, 1]).estimate), 6)
        0.62963
    """
    sibships, arrays = checked(sizes, trait, distance=distance)
    variance = formulas.original_variance if original else formulas.variance

    def block(values: Floats, marker: Floats) -> Columns:
        sums = centred_sums(Centred(sibships.difference(values) ** 2), Centred(marker))
        n, g, h = sums["n"], sums["mean_x"], sums["mean_y"]
        totals = {"n": n, "sum_g": n * g, "sum_h": n * h}
        squares = {"sum_g2": sums["xx"] + n * g * g, "sum_h2": sums["yy"] + n * h * h}
        return {
            **sums,
            "phi": formulas.phi(sum_gh=sums["yx"] + n * g * h, **totals),
            "variance": variance(**totals, **squares),
        }

    found = in_blocks(block, arrays, bilinear=True)
    return one_sided(
        found["n"],
        found["phi"],
        found["variance"],
        linkage_sign=1,
        obstacles=pair_obstacles(found["n"], found["flat_y"], found["flat_x"], "marker distance"),
        notes=[_DEPENDENT] if (sibships.sizes > 2).any() else [],
    )
