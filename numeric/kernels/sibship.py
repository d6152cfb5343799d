"""One marker in a sibship of any size (Haseman and Elston 1972, equation 12).

Given their parents' genotypes the sibs are independent, and each has one of four inheritances:
bit 0 says which paternal gene, and bit 1 which maternal gene.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.kernels.compiler import compiled
from sibkit.numeric.study import Floats, Indices

UNSEEN = -1  # stands for all the alleles that nobody in the family can be seen to have


@compiled
def mixture(
    ibd: Floats,
    moments: Floats,
    impossible: NDArray[np.uint8],
    codes: NDArray[np.uint16],
    sib_of: Indices,
    weights: Floats,
    first_set: Indices,
    set_start: Indices,
    ordered: Indices,
    frequencies: Floats,
    error_weights: Floats,
    parental: Indices,
    priors: Floats,
    chance: Floats,
) -> int:
    """Sum over the parents' genotypes, for `codes` (families, people, markers), parents first.

    Adds to `ibd` (markers, families, pairs or 0, 3), and to `moments` (markers, families,
    traits, 2) the mean and mean square of the score that has the symmetric `weights` (families,
    traits, sibs, sibs). Child i is sib `sib_of[i]`, which identical twins share.
    """
    families, _, markers = codes.shape
    for marker in range(markers):
        for family in range(families):
            seen, sets = codes[family, :, marker], set_start[first_set[marker] :]
            read = error_weights[marker]
            fathers, mothers = _parents(
                seen, sets, ordered, read, frequencies[marker], parental, priors
            )
            best, mass = -math.inf, 0.0
            # The first round finds the scale, for a large sibship's likelihood would underflow.
            for stage in range(3):
                for couple in range(fathers * mothers):
                    i, j = couple // mothers, couple % mothers
                    level = _inherit(seen, sib_of, sets, ordered, read, parental, i, j, chance)
                    if level == -math.inf:
                        continue
                    level += math.log(priors[0, i] * priors[1, j])
                    if stage == 0:
                        best = max(best, level)
                    elif stage == 1:
                        mass += math.exp(level - best)
                    else:
                        share = math.exp(level - best) / mass
                        _add_pairs(ibd[marker, family], chance, share)
                        _add_scores(moments[marker, family], weights[family], chance, share)
            impossible[marker, family] = mass == 0
            if mass == 0:
                chance[:] = 0.25
                _add_pairs(ibd[marker, family], chance, 1.0)
                _add_scores(moments[marker, family], weights[family], chance, 1.0)
    return 0


@compiled
def _penetrance(code: int, sets: Indices, ordered: Indices, read: Floats, a: int, b: int) -> float:
    found = code == 0
    for row in range(sets[code], sets[code + 1]):
        found |= ordered[row, 0] == a and ordered[row, 1] == b
    return read[1] if found else read[0]  # type: ignore[no-any-return]


@compiled
def _parents(
    seen: NDArray[np.uint16],
    sets: Indices,
    ordered: Indices,
    read: Floats,
    frequencies: Floats,
    parental: Indices,
    priors: Floats,
) -> tuple[int, int]:
    """List each parent's possible unordered genotypes and their priors; return how many."""
    alleles, chances = parental[2, :, 0], priors[2]
    count, rest = 0, 0.0
    for allele in range(len(frequencies)):
        shown = False
        for person in range(len(seen)):
            for row in range(sets[seen[person]], sets[seen[person] + 1]):
                shown |= ordered[row, 0] == allele
        if shown:
            alleles[count], chances[count] = allele, frequencies[allele]
            count += 1
        else:
            rest += frequencies[allele]
    alleles[count], chances[count] = UNSEEN, rest
    fathers = listed = 0
    for parent in range(2):
        fathers, listed = listed, 0
        for j in range(count + 1):
            for i in range(j + 1):
                prior = chances[i] * chances[j] * (1 if i == j else 2)
                prior *= _penetrance(seen[parent], sets, ordered, read, alleles[i], alleles[j])
                if prior > 0:
                    parental[parent, listed, 0], parental[parent, listed, 1] = (
                        alleles[i],
                        alleles[j],
                    )
                    priors[parent, listed] = prior
                    listed += 1
    return fathers, listed


@compiled
def _inherit(
    seen: NDArray[np.uint16],
    sib_of: Indices,
    sets: Indices,
    ordered: Indices,
    read: Floats,
    parental: Indices,
    father: int,
    mother: int,
    chance: Floats,
) -> float:
    """Fill in each sib's chances of the four inheritances; return the log-likelihood + constant."""
    chance[:] = 1.0
    for child in range(len(sib_of)):
        sib, ways = sib_of[child], 0.0
        for z in range(4):
            a, b = parental[0, father, z & 1], parental[1, mother, z >> 1]
            chance[sib, z] *= _penetrance(seen[2 + child], sets, ordered, read, a, b)
            ways += chance[sib, z]
        if not ways:
            return -math.inf
    level = 0.0
    for sib in range(len(chance)):
        ways = chance[sib, 0] + chance[sib, 1] + chance[sib, 2] + chance[sib, 3]
        level += math.log(ways)
        for z in range(4):
            chance[sib, z] /= ways
    return level


@compiled
def _add_pairs(ibd: Floats, chance: Floats, share: float) -> None:
    pair = 0
    for k in range(len(chance) if len(ibd) else 0):
        for other in range(k + 1, len(chance)):
            for z in range(4):
                weight = share * chance[k, z]
                ibd[pair, 0] += weight * chance[other, z ^ 3]
                ibd[pair, 1] += weight * (chance[other, z ^ 1] + chance[other, z ^ 2])
                ibd[pair, 2] += weight * chance[other, z]
            pair += 1


@compiled
def _signs(chance: Floats, sib: int) -> tuple[float, float, float]:
    """E(a), E(b) and Cov(a, b) of the signs a and b of a sib's paternal and maternal genes."""
    p0, p1, p2, p3 = chance[sib, 0], chance[sib, 1], chance[sib, 2], chance[sib, 3]
    a, b = p0 - p1 + p2 - p3, p0 + p1 - p2 - p3
    return a, b, p0 - p1 - p2 + p3 - a * b


@compiled
def _add_scores(moments: Floats, weights: Floats, chance: Floats, share: float) -> None:
    """As pi_kl - 1/2 = (a_k a_l + b_k b_l)/4, the score is a quadratic form in independent signs.

    Its variance is that of the terms linear in one sib's deviations, plus that of their products.
    """
    for trait in range(len(weights)):
        mean = variance = 0.0
        for k in range(len(chance)):
            a, b, c = _signs(chance, k)
            pull_a = pull_b = 0.0
            for other in range(len(chance)):
                d, e, f = _signs(chance, other)
                weight = weights[trait, k, other] / 4
                pull_a += weight * d
                pull_b += weight * e
                product = (1 - a * a) * (1 - d * d) + (1 - b * b) * (1 - e * e) + 2 * c * f
                variance += weight * weight * product / 2
            mean += (a * pull_a + b * pull_b) / 2
            variance += pull_a * pull_a * (1 - a * a) + pull_b * pull_b * (1 - b * b)
            variance += 2 * pull_a * pull_b * c
        moments[trait, 0] += share * mean
        moments[trait, 1] += share * (variance + mean * mean)
