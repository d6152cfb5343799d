"""Rank correlations of the absolute pair difference with IBD (Haseman and Elston, section 4)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sibkit.numeric.linkage.arrays import ROUNDING, Columns, Floats, Integers, in_blocks, tie_groups
from sibkit.numeric.linkage.result import Result, one_sided
from sibkit.numeric.linkage.sibships import Sizes, checked
from sibkit.numeric.linkage.sums import pair_obstacles
from sibkit.numeric.native import Kernel

_spearman_rows = Kernel("ranks", "spearman_rows")
_kendall_rows = Kernel("ranks", "kendall_rows")


def spearman(trait: ArrayLike, pihat: ArrayLike, sizes: Sizes = 2) -> Result:
    """Test for linkage by Spearman's rank correlation of |x1 - x2| with the sibs' sharing.

    All pairs are used, and ties get their average rank.

    Args:
        trait: The sibs' trait values on the last axis, sibship after sibship, with NaN where one is
            missing. Leading axes, such as traits or loci, broadcast.
        pihat: The proportion of alleles that each pair shares identical by descent (IBD), on the
            last axis. The pairs of each sibship run 12, 13, ..., 23, ....
        sizes: The number of sibs in every sibship, or a list with the size of each.

    Returns:
        The test's result. `estimate` is rho, which is negative with linkage, and `se` is that of
        the permutation distribution.

    Raises:
        DataError: If the arrays do not fit the sizes or each other, or a value is out of range.

    Example:
        >>> round(float(spearman([0, 3, 0, 2, 0, 1, 0, 4], [0, .5, 1, .25]).estimate), 6)
        -0.8
    """
    return _rank_test(_spearman_rows, trait, pihat, sizes)


def kendall(trait: ArrayLike, pihat: ArrayLike, sizes: Sizes = 2) -> Result:
    """Test for linkage by Kendall's rank correlation of |x1 - x2| with the sibs' sharing.

    Args:
        trait: The sibs' trait values on the last axis, sibship after sibship, with NaN where one is
            missing. Leading axes, such as traits or loci, broadcast.
        pihat: The proportion of alleles that each pair shares identical by descent (IBD), on the
            last axis. The pairs of each sibship run 12, 13, ..., 23, ....
        sizes: The number of sibs in every sibship, or a list with the size of each.

    Returns:
        The test's result. `estimate` is tau-b over all pairs, which is negative with linkage. `se`
        is that of the permutation distribution, allowing for ties in both variables.

    Raises:
        DataError: If the arrays do not fit the sizes or each other, or a value is out of range.

    Example:
        >>> round(float(kendall([0, 3, 0, 2, 0, 1, 0, 4], [0, .5, 1, .25]).estimate), 6)
        -0.666667
    """
    return _rank_test(_kendall_rows, trait, pihat, sizes)


def _rank_test(kernel: Kernel, trait: ArrayLike, pihat: ArrayLike, sizes: Sizes) -> Result:
    sibships, arrays = checked(sizes, trait, pihat=pihat)

    def block(values: Floats, sharing: Floats) -> Columns:
        shape = np.broadcast_shapes(values.shape[:-1], sharing.shape[:-1])
        size = np.fmax.reduce(np.abs(values), axis=-1, keepdims=True, initial=0.0)
        _, y = tie_groups(np.abs(sibships.difference(values)), ROUNDING * size)
        order, x = tie_groups(sharing, 10 * ROUNDING)
        rows, pairs = np.empty((math.prod(shape), 5)), y.shape[-1]
        work = np.empty((2, pairs)), np.empty((2, pairs + 1), np.int32)
        kernel(rows, _rows(y), _rows(x), _rows(order), _row_of(y, shape), _row_of(x, shape), *work)
        names = ("n", "estimate", "variance", "y_spread", "x_spread")
        return {name: rows[:, k].reshape(shape) for k, name in enumerate(names)}

    found = in_blocks(block, arrays, bilinear=True)
    obstacles = pair_obstacles(found["n"], found["y_spread"] == 0, found["x_spread"] == 0)
    return one_sided(
        found["n"], found["estimate"], found["variance"], linkage_sign=-1, obstacles=obstacles
    )


def _rows(array: Integers) -> Integers:
    return np.ascontiguousarray(array).reshape(math.prod(array.shape[:-1]), array.shape[-1])


def _row_of(array: Integers, shape: tuple[int, ...]) -> Integers:
    """Which of the array's rows each cell of the broadcast reads."""
    leading = array.shape[:-1]
    return np.broadcast_to(np.arange(math.prod(leading)).reshape(leading), shape).flatten()
