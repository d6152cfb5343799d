"""Blocks of neighbouring SNPs, and the frequencies of their common haplotypes.

A block grows one SNP at a time. Each person keeps the few pairs of haplotypes that can still
explain their genotypes, and the frequencies are found by expectation and maximisation (EM). The
block ends when a short list of haplotypes no longer covers the sample.
"""

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.kernels.compiler import compiled
from sibkit.numeric.study import Floats, Indices

RAREST = 0.002  # the least frequency of a listed haplotype, which must also be seen twice
UNLISTED = 0.06  # the most that the other haplotypes may add up to
ROUNDS = 3  # of EM after each SNP
DOUBTFUL = 0.03  # a person's pairs of haplotypes with less than this chance are forgotten


@compiled
def find_blocks(
    codes: NDArray[np.uint8],
    reach: Indices,
    sizes: Indices,
    haplotypes: NDArray[np.uint16],
    frequencies: Floats,
    pairs: NDArray[np.int32],
    chances: Floats,
    ends: Indices,
    alleles: Indices,
    counts: Floats,
) -> int:
    """Cut the SNPs of `codes` (SNPs, people) into blocks, and return how many there are.

    A block that starts at SNP i ends before SNP `reach[i]`, which is at most 16 further on.
    Block b has `sizes[b]` SNPs. Row b of `haplotypes` and `frequencies` lists its haplotypes, with
    a bit for each SNP, and is padded with the frequency 0. The rest is work space: `pairs`
    (2, room, 2), `chances` (2, room), `ends` (2, people), `alleles` (3, 2 room) and `counts`
    (2, 2 room), where the room is 4 / DOUBTFUL for each person.
    """
    snps, people = codes.shape
    least = max(RAREST * 2 * people, 1.5)
    blocks = start = 0
    while start < snps:
        kinds, size = 1, 0
        alleles[0, 0] = 0
        for person in range(people):
            pairs[0, person, 0], pairs[0, person, 1] = 0, 0
            chances[0, person], ends[0, person] = 1.0, person + 1
        while start + size < reach[start]:
            for kind in range(2 * kinds):
                alleles[1, kind] = alleles[0, kind >> 1] | (kind & 1) << size
            _extend(codes[start + size], pairs, chances, ends)
            for _ in range(ROUNDS):
                _estimate(pairs[1], chances[1], ends[1], counts[0, : 2 * kinds])
            listed, covered = 0, 0.0
            for kind in range(2 * kinds):
                listed += counts[0, kind] >= least
                covered += counts[0, kind] * (counts[0, kind] >= least)
            if size and (listed > haplotypes.shape[1] or covered < (1 - UNLISTED) * 2 * people):
                break
            frequencies[blocks] = 0.0
            listed = 0
            for kind in range(2 * kinds):
                if counts[0, kind] >= least:
                    haplotypes[blocks, listed] = alleles[1, kind]
                    frequencies[blocks, listed] = counts[0, kind] / (2 * people)
                    listed += 1
            kinds = _forget(pairs, chances, ends, alleles, 2 * kinds)
            size += 1
        sizes[blocks] = size
        blocks, start = blocks + 1, start + size
    return blocks


@compiled
def _extend(
    codes: NDArray[np.uint8], pairs: NDArray[np.int32], chances: Floats, ends: Indices
) -> None:
    """Add a SNP to the pairs in half 0, writing half 1. Haplotype k becomes 2k or 2k + 1."""
    old = new = 0
    for person in range(len(codes)):
        code = np.int64(codes[person])
        while old < ends[0, person]:
            a, b, chance = 2 * pairs[0, old, 0], 2 * pairs[0, old, 1], chances[0, old]
            old += 1
            if code:
                both = code == 2 and a != b
                pairs[1, new, 0], pairs[1, new, 1] = a + (code >> 1), b + (code == 3)
                pairs[1, new + 1, 0], pairs[1, new + 1, 1] = a, b + 1
                chances[1, new] = chances[1, new + 1] = chance / 2 if both else chance
                new += 1 + both
                continue
            for way in range(4):
                if way != 2 or a != b:
                    pairs[1, new, 0], pairs[1, new, 1] = a + (way & 1), b + (way >> 1)
                    chances[1, new] = chance / 2 if way == 1 and a == b else chance / 4
                    new += 1
        ends[1, person] = new


@compiled
def _estimate(pairs: NDArray[np.int32], chances: Floats, ends: Indices, counts: Floats) -> None:
    """One round of EM: count the haplotypes, and weigh each person's pairs by those counts."""
    counts[:] = 0.0
    for row in range(ends[len(ends) - 1]):
        counts[np.uint32(pairs[row, 0])] += chances[row]
        counts[np.uint32(pairs[row, 1])] += chances[row]
    start = 0
    for person in range(len(ends)):
        stop, mass = ends[person], 0.0
        if stop > start + 1:
            for row in range(start, stop):
                a, b = np.uint32(pairs[row, 0]), np.uint32(pairs[row, 1])
                chances[row] = counts[a] * counts[b] * (1 + (a != b)) + 1e-30
                mass += chances[row]
            for row in range(start, stop):
                chances[row] *= 1 / mass
        else:
            chances[start] = 1.0
        start = stop


@compiled
def _forget(
    pairs: NDArray[np.int32], chances: Floats, ends: Indices, alleles: Indices, kinds: int
) -> int:
    """Copy the likely pairs back to half 0. Number their haplotypes anew, and count those."""
    alleles[2, :kinds] = -1
    old = new = kept = 0
    for person in range(ends.shape[1]):
        first, stop = new, ends[1, person]
        for row in range(old, stop):
            if chances[1, row] > DOUBTFUL or (row == stop - 1 and new == first):
                for side in range(2):
                    kind = pairs[1, row, side]
                    if alleles[2, kind] < 0:
                        alleles[2, kind], alleles[0, kept] = kept, alleles[1, kind]
                        kept += 1
                    pairs[0, new, side] = alleles[2, kind]
                chances[0, new] = chances[1, row]
                new += 1
        old, ends[0, person] = stop, new
    return kept
