"""How likely two people's genotypes are under each of some relationships.

A relationship is two independent Markov chains along the map, each of which says whether the pair
shares an allele IBD through one side of the family. All likelihoods are relative to that of
unrelated people.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.kernels.compiler import compiled
from sibkit.numeric.study import Floats, Indices

_BARRIER = 1e-5  # the weight, in markers, that keeps an estimate just inside the IBD triangle


@compiled
def _ratios(
    ratios: Floats,
    one: NDArray[np.uint16],
    other: NDArray[np.uint16],
    first_set: Indices,
    set_start: Indices,
    ordered: Indices,
    frequencies: Floats,
    wrong: float,
) -> int:
    """P(genotypes | 1 and 2 alleles IBD) / P(genotypes | none); returns the markers that count."""
    count = 0
    for m in range(len(one)):
        mine, theirs = first_set[m] + one[m], first_set[m] + other[m]
        own = their = single = double = 0.0
        for j in range(set_start[theirs], set_start[theirs + 1]):
            their += frequencies[m, ordered[j, 0]] * frequencies[m, ordered[j, 1]]
        for i in range(set_start[mine], set_start[mine + 1]):
            chance = frequencies[m, ordered[i, 0]] * frequencies[m, ordered[i, 1]]
            own += chance
            for j in range(set_start[theirs], set_start[theirs + 1]):
                shared = chance * (ordered[i, 0] == ordered[j, 0])
                single += shared * frequencies[m, ordered[j, 1]]
                double += shared * (ordered[i, 1] == ordered[j, 1])
        ratios[m, 0] = ratios[m, 1] = 1.0
        if own * their > 0:  # else one is untyped
            scale = (1 - wrong) / (own * their)
            ratios[m, 0], ratios[m, 1] = wrong + single * scale, wrong + double * scale
            count += 1
    return count


@compiled
def _log_product(ratios: Floats, column: int) -> float:
    """The likelihood of a relationship whose sharing is the same everywhere."""
    product, logarithm = 1.0, 0.0
    for m in range(len(ratios)):
        product *= ratios[m, column]
        if not 1e-100 < product < 1e100:
            product, logarithm = 1.0, logarithm + math.log(product)
    return logarithm + math.log(product)


@compiled
def _log_ratio(ratios: Floats, a: float, b: float, kept: Floats) -> float:
    """The forward algorithm. Before marker m, a chain keeps its state with the chance `kept[m]`."""
    neither, first, second, both, logarithm = 1.0, 0.0, 0.0, 0.0, 0.0
    for m in range(len(ratios)):
        on_a, on_b = (1 - kept[m]) * a, (1 - kept[m]) * b
        off_a, off_b = (1 - kept[m]) - on_a, (1 - kept[m]) - on_b
        neither, first = (1 - on_a) * neither + off_a * first, on_a * neither + (1 - off_a) * first
        second, both = (1 - on_a) * second + off_a * both, on_a * second + (1 - off_a) * both
        neither, second = (
            (1 - on_b) * neither + off_b * second,
            (on_b * neither + (1 - off_b) * second) * ratios[m, 0],
        )
        first, both = (
            ((1 - on_b) * first + off_b * both) * ratios[m, 0],
            (on_b * first + (1 - off_b) * both) * ratios[m, 1],
        )
        total = neither + first + second + both
        if not 1e-100 < total < 1e100:
            logarithm += math.log(total)
            neither, first = neither / total, first / total
            second, both = second / total, both / total
    return logarithm + math.log(neither + first + second + both)


@compiled
def _fit_sharing(found: Floats, ratios: Floats) -> None:
    """The k1 and k2 that maximise the product over markers, by Newton's method with a barrier."""
    k1 = k2 = 1 / 3
    barrier = 1.0
    for _ in range(100):
        k0 = 1 - k1 - k2
        g1, g2 = barrier * (1 / k1 - 1 / k0), barrier * (1 / k2 - 1 / k0)
        h12 = barrier / (k0 * k0)
        h11, h22 = h12 + barrier / (k1 * k1), h12 + barrier / (k2 * k2)
        for m in range(len(ratios)):
            u, v = ratios[m, 0] - 1, ratios[m, 1] - 1
            weight = 1 / (1 + k1 * u + k2 * v)
            u, v = u * weight, v * weight
            g1, g2, h11, h12, h22 = g1 + u, g2 + v, h11 + u * u, h12 + u * v, h22 + v * v
        determinant = h11 * h22 - h12 * h12
        d1, d2 = (h22 * g1 - h12 * g2) / determinant, (h11 * g2 - h12 * g1) / determinant
        gain = g1 * d1 + g2 * d2
        # No step goes more than nine tenths of the way to an edge.
        step = 1 / max(1.0, max(-d1 / k1, -d2 / k2, (d1 + d2) / k0) / 0.9)
        k1, k2 = k1 + step * d1, k2 + step * d2
        if barrier == _BARRIER and gain < 1e-7:
            break
        if gain < 1:
            barrier = max(barrier / 10, _BARRIER)
    found[0], found[1] = k1, k2


@compiled
def pair_fits(
    logs: Floats,
    sharing: Floats,
    counts: Indices,
    codes: NDArray[np.uint16],
    pairs: Indices,
    chances: Floats,
    kept: Floats,
    first_set: Indices,
    set_start: Indices,
    ordered: Indices,
    frequencies: Floats,
    wrong: Floats,
    ratios: Floats,
) -> int:
    """Fill `logs` (pairs, tried), `counts` of markers, and `sharing` (pairs, 2) if it has columns.

    `pairs` holds two rows of `codes` and the declared relationship. A relationship is a row of
    `chances` (its two chains' chances of sharing) and of `kept`. The first columns of `logs` are
    for the first relationships, and the last is for the declared one. `wrong[0]` is the chance that
    either genotype is wrong, and so says nothing. `ratios` (markers, 2) is work space.
    """
    last = logs.shape[1] - 1
    for pair in range(len(pairs)):
        one, other, declared = codes[pairs[pair, 0]], codes[pairs[pair, 1]], pairs[pair, 2]
        counts[pair] = _ratios(
            ratios, one, other, first_set, set_start, ordered, frequencies, wrong[0]
        )
        for column in range(last + 1):
            k = column if column < last else declared
            if k < column:
                logs[pair, column] = logs[pair, k]
            elif chances[k, 0] == 0:
                logs[pair, column] = 0.0
            elif chances[k, 0] == 1 and chances[k, 1] == int(chances[k, 1]):
                logs[pair, column] = _log_product(ratios, int(chances[k, 1]))
            else:
                logs[pair, column] = _log_ratio(ratios, chances[k, 0], chances[k, 1], kept[k])
        if sharing.shape[1]:
            _fit_sharing(sharing[pair], ratios)
    return 0
