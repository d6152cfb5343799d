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
    """phi = mean(g h) / (mean(g) mean(h)) - 1, of the squared differences at marker and trait.

    Its variance is that of the permutation distribution. With `original` it is Penrose's own,
    which is too large.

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
