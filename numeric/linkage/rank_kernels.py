"""Rank correlations of many pairs of rows, each over the places where both are present.

Rows hold ranks among distinct values, with -1 for missing, so nothing is sorted twice. A kernel
returns, for each pair of rows: n, the correlation, its permutation variance, and a measure of
each row's spread that is 0 when all its values are tied.
"""

import numpy as np
from numba import njit

from sibkit.numeric.linkage.arrays import Floats, Integers


@njit(cache=True)
def _tie_counts(y: Integers, x: Integers) -> tuple[Floats, Floats]:
    y_counts, x_counts = np.zeros(len(y)), np.zeros(len(y))
    for k in range(len(y)):
        if y[k] >= 0 and x[k] >= 0:
            y_counts[y[k]] += 1
            x_counts[x[k]] += 1
    return y_counts, x_counts


@njit(cache=True)
def _centre_ranks(counts: Floats, n: float) -> float:
    """Replace counts by average ranks less their mean, and return the sum of squares."""
    below = squares = 0.0
    for k in range(len(counts)):
        count = counts[k]
        counts[k] = below + (count - n) / 2
        squares += count * counts[k] ** 2
        below += count
    return squares


@njit(cache=True, error_model="numpy")
def spearman_rows(
    ys: Integers, xs: Integers, x_orders: Integers, y_rows: Integers, x_rows: Integers
) -> Floats:
    """Spearman's rho, whose permutation variance is 1 / (n - 1) with or without ties."""
    found = np.empty((len(y_rows), 5))
    for cell in range(len(y_rows)):
        y, x = ys[y_rows[cell]], xs[x_rows[cell]]
        y_ranks, x_ranks = _tie_counts(y, x)
        n = y_ranks.sum()
        yy, xx = _centre_ranks(y_ranks, n), _centre_ranks(x_ranks, n)
        yx = 0.0
        for k in range(len(y)):
            if y[k] >= 0 and x[k] >= 0:
                yx += y_ranks[y[k]] * x_ranks[x[k]]
        found[cell] = n, yx / np.sqrt(yy * xx), 1 / (n - 1), yy, xx
    return found


@njit(cache=True)
def _sign_sums(counts: Floats, n: float) -> tuple[float, float]:
    """Of the matrix sign(v_i - v_j): the sum of squares, and that of its row sums."""
    return n * n - (counts * counts).sum(), 4 * _centre_ranks(counts, n)


@njit(cache=True)
def _concordance(y: Integers, x: Integers, x_order: Integers) -> float:
    """Concordant less discordant pairs; a Fenwick tree counts the y seen at smaller x."""
    tree, equal = np.zeros(len(y) + 1, np.int32), np.zeros(len(y), np.int32)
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


@njit(cache=True, error_model="numpy")
def kendall_rows(
    ys: Integers, xs: Integers, x_orders: Integers, y_rows: Integers, x_rows: Integers
) -> Floats:
    """Kendall's tau-b, with the permutation variance of a product of two skew matrices."""
    found = np.empty((len(y_rows), 5))
    for cell in range(len(y_rows)):
        y, x = ys[y_rows[cell]], xs[x_rows[cell]]
        y_counts, x_counts = _tie_counts(y, x)
        n = y_counts.sum()
        (yy, y_sums), (xx, x_sums) = _sign_sums(y_counts, n), _sign_sums(x_counts, n)
        product = 2 * _concordance(y, x, x_orders[x_rows[cell]])
        variance = (2 * yy * xx + 4 * (y_sums - yy) * (x_sums - xx) / (n - 2)) / (n * (n - 1))
        found[cell] = n, product / np.sqrt(yy * xx), variance / (yy * xx), yy, xx
    return found
