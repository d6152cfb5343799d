"""Rank correlations of many pairs of rows, each over the places where both are present.

Rows hold ranks among distinct values, with -1 for missing, so nothing is sorted twice. A kernel
fills `found` with, for each pair of rows: n, the correlation, its permutation variance, and a
measure of each row's spread that is 0 when all its values are tied. `counts` and `trees` are work
space: two rows each, as long as the data's rows, and one longer.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.kernels.compiler import compiled
from sibkit.numeric.study import Floats, Indices


@compiled
def _count_ties(counts: Floats, y: Indices, x: Indices) -> float:
    """Count each value of y and of x where both are present; return the number of such places."""
    counts[:] = 0.0
    n = 0.0
    for k in range(len(y)):
        if y[k] >= 0 and x[k] >= 0:
            counts[0, y[k]] += 1
            counts[1, x[k]] += 1
            n += 1
    return n


@compiled
def _record(row: Floats, n: float, product: float, variance: float, yy: float, xx: float) -> None:
    row[0], row[1], row[2], row[3], row[4] = n, product / math.sqrt(yy * xx), variance, yy, xx


@compiled
def _centre_ranks(counts: Floats, n: float) -> float:
    """Replace counts by average ranks less their mean, and return the sum of squares."""
    below = squares = 0.0
    for k in range(len(counts)):
        count = counts[k]
        counts[k] = below + (count - n) / 2
        squares += count * counts[k] ** 2
        below += count
    return squares


@compiled
def spearman_rows(
    found: Floats,
    ys: Indices,
    xs: Indices,
    x_orders: Indices,
    y_rows: Indices,
    x_rows: Indices,
    counts: Floats,
    trees: NDArray[np.int32],
) -> int:
    """Spearman's rho, whose permutation variance is 1 / (n - 1) with or without ties."""
    for cell in range(len(y_rows)):
        y, x = ys[y_rows[cell]], xs[x_rows[cell]]
        n = _count_ties(counts, y, x)
        y_ranks, x_ranks = counts[0], counts[1]
        yy, xx = _centre_ranks(y_ranks, n), _centre_ranks(x_ranks, n)
        yx = 0.0
        for k in range(len(y)):
            if y[k] >= 0 and x[k] >= 0:
                yx += y_ranks[y[k]] * x_ranks[x[k]]
        _record(found[cell], n, yx, 1 / (n - 1), yy, xx)
    return 0


@compiled
def _sign_sums(counts: Floats, n: float) -> tuple[float, float]:
    """Of the matrix sign(v_i - v_j): the sum of squares, and that of its row sums."""
    tied = 0.0
    for k in range(len(counts)):
        tied += counts[k] * counts[k]
    return n * n - tied, 4 * _centre_ranks(counts, n)


@compiled
def _concordance(y: Indices, x: Indices, x_order: Indices, trees: NDArray[np.int32]) -> float:
    """Concordant less discordant pairs; a Fenwick tree counts the y seen at smaller x."""
    trees[:] = 0
    tree, equal = trees[0], trees[1]
    total = seen = waiting = 0
    for place in range(len(y)):
        k = x_order[place]
        if x[k] < 0:
            break
        while x[x_order[waiting]] != x[k]:
            node = y[x_order[waiting]] + 1
            waiting += 1
            if node > 0:
                seen += 1
                equal[node - 1] += 1
                while node <= len(y):
                    tree[node] += 1
                    node += node & -node
        if y[k] >= 0:
            node, below = y[k], 0
            while node > 0:
                below += tree[node]
                node -= node & -node
            total += 2 * below + equal[y[k]] - seen
    return float(total)


@compiled
def kendall_rows(
    found: Floats,
    ys: Indices,
    xs: Indices,
    x_orders: Indices,
    y_rows: Indices,
    x_rows: Indices,
    counts: Floats,
    trees: NDArray[np.int32],
) -> int:
    """Kendall's tau-b, with the permutation variance of a product of two skew matrices."""
    for cell in range(len(y_rows)):
        y, x = ys[y_rows[cell]], xs[x_rows[cell]]
        n = _count_ties(counts, y, x)
        (yy, y_sums), (xx, x_sums) = _sign_sums(counts[0], n), _sign_sums(counts[1], n)
        product = 2 * _concordance(y, x, x_orders[x_rows[cell]], trees)
        variance = (2 * yy * xx + 4 * (y_sums - yy) * (x_sums - xx) / (n - 2)) / (n * (n - 1))
        _record(found[cell], n, product, variance / (yy * xx), yy, xx)
    return 0
