"""One step of peeling: a couple and its children. The arrays are those of `peeling.py`."""

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.kernels.compiler import compiled
from sibkit.numeric.kernels.draws import RandomState, uniform
from sibkit.numeric.study import Floats, Indices

# Columns of `couples`. The children are children[FIRST:LAST]; the pivot is nearest the root.
FATHER, MOTHER, PIVOT, FIRST, LAST = range(5)

_SMALL = 1e-100


@compiled
def _candidates(
    out: Indices, belief: Floats, node: int, side: int, children: Indices, skip: int, alleles: int
) -> int:
    """List a parent's possible genotypes, as two alleles in one number, and say how many."""
    count = 0
    for first in range(alleles):
        for second in range(alleles):
            out[count] = first << 16 | second
            count += belief[node, first * alleles + second] > 0
    for index in range(len(children)):
        child, wanted = children[index], 0  # the alleles that can have come from this side, as bits
        if count <= 4 or child == skip:
            continue
        for first in range(alleles):
            for second in range(alleles):
                if belief[child, first * alleles + second] > 0:
                    wanted |= 1 << ((second if side else first) & 63)
        kept = 0
        for k in range(count):
            out[kept] = out[k]
            kept += (wanted >> (out[k] >> 16 & 63) | wanted >> (out[k] & 63)) & 1
        count = kept
    return count


@compiled
def peel_couple(
    belief: Floats,
    message: Floats,
    couple: Indices,
    all_children: Indices,
    chance: Floats,
    alleles: int,
    lists: Indices,
    drawing: bool,
    drawn: Indices,
    picks: NDArray[np.uint8],
    state: RandomState,
) -> int:
    """Pass a nuclear family's message to its pivot or, given the pivot, draw all its members.

    Returns the number of steps taken, or 0 if the family is impossible.
    """
    father, mother, pivot = couple[FATHER], couple[MOTHER], couple[PIVOT]
    children, cells = all_children[couple[FIRST] : couple[LAST]], alleles * alleles
    if drawing:
        belief[pivot, :cells] = 0.0
        belief[pivot, drawn[pivot]] = 1.0
    skip = -1 if drawing else pivot
    fathers = mothers = 0
    for side in range(2):
        fathers = mothers
        mothers = _candidates(lists[side], belief, couple[side], side, children, skip, alleles)
    message[:cells] = 0.0
    # A weight is kept as a number times _SMALL ** depth, for a large sibship's would underflow.
    mass, least, steps, best_father, best_mother = 0.0, 1 << 30, 0, 0, 0
    for i in range(fathers):
        a, b = (lists[0, i] >> 16) * alleles, (lists[0, i] & 65535) * alleles
        his = a + (lists[0, i] & 65535)
        for j in range(mothers):
            c, d = lists[1, j] >> 16, lists[1, j] & 65535
            hers, depth = c * alleles + d, 0
            weight = 1.0 if father == skip else belief[father, his]
            weight *= 1.0 if mother == skip else belief[mother, hers]
            for index in range(len(children)):
                child = children[index]
                steps += 1
                if child != skip:
                    x, y = chance[2 * child + 1, 0], chance[2 * child + 1, 1]
                    weight *= chance[2 * child, 0] * (
                        x * belief[child, a + c] + y * belief[child, a + d]
                    ) + chance[2 * child, 1] * (x * belief[child, b + c] + y * belief[child, b + d])
                    if weight < _SMALL:
                        if weight == 0:
                            break
                        weight, depth = weight / _SMALL, depth + 1
            if weight == 0 or depth > least + 1:
                continue
            if depth < least:
                scale = _SMALL if depth + 1 == least else 0.0
                mass, least = mass * scale, depth
                for cell in range(cells):
                    message[cell] *= scale
            weight *= _SMALL if depth > least else 1.0
            mass += weight
            if drawing:
                if uniform(state) * mass <= weight:
                    best_father, best_mother = his, hers
            elif pivot in (father, mother):
                message[his if pivot == father else hers] += weight
            else:
                for way in range(4):
                    share = chance[2 * pivot, way & 1] * chance[2 * pivot + 1, way >> 1]
                    message[(b if way & 1 else a) + (d if way & 2 else c)] += weight * share
    if mass == 0:
        return 0
    if drawing:
        drawn[father], drawn[mother] = best_father, best_mother
        a, b = divmod(best_father, alleles)
        c, d = divmod(best_mother, alleles)
        for index in range(len(children)):
            child, mass = children[index], 0.0
            for way in range(4):
                cell = (b if way & 1 else a) * alleles + (d if way & 2 else c)
                weight = chance[2 * child, way & 1] * chance[2 * child + 1, way >> 1]
                weight *= belief[child, cell]
                mass += weight
                if weight > 0 and uniform(state) * mass <= weight:
                    drawn[child], picks[2 * child], picks[2 * child + 1] = cell, way & 1, way >> 1
        return steps
    total = 0.0
    for cell in range(cells):
        belief[pivot, cell] *= message[cell] / mass
        total += belief[pivot, cell]
    if total == 0:
        return 0
    for cell in range(cells):
        belief[pivot, cell] /= total
    return steps
