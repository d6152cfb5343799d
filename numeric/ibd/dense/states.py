"""The hidden states of a sib pair, and how they change along a chromosome.

Two of the parents' haplotypes are often alike for longer than a block, because they have a common
ancestor some hundreds of generations back. The sibs then look as if they shared a haplotype that
they do not. So a state is the true sharing, and whether a short or a long run of such background
sharing is under way. Pairs are of three kinds, by how many of their parents are typed.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from sibkit.numeric.study import Floats

# Mean lengths of short and long runs, in centimorgans, and the long runs' part of all that runs
# cover. They were chosen on coalescent data. With typed parents the SNPs of a block are taken as
# independent, so there the short runs stand for disequilibrium within blocks too.
_LENGTHS = np.array([[0.25, 1.1], [0.07, 0.7], [0.07, 0.7]])
_LONG = 0.24
_SWITCH = 0.02  # changes in the sharing of one parent's haplotype in a centimorgan (Haldane)

# For each kind and state: which parents' haplotypes are shared, as two bits; which seem to be; and
# the run (1 short, 2 long). With no parent typed, 1 stands for either. With one, it is the first.
TRUE = np.array([[0, 0, 0, 1, 1, 1, 3, 3], *[[0, 0, 0, 1, 1, 1, 2, 3]] * 2])
LOOKS = np.array([[0, 1, 1, 1, 3, 3, 3, 3], *[[0, 2, 2, 1, 3, 3, 2, 3]] * 2])
_RUN = np.array([0, 1, 2, 0, 1, 2, 0, 0])
SHARES = (np.arange(3)[:, None, None] == (TRUE + 1) // 2).swapaxes(0, 1).astype(np.float64).copy()


@dataclass(frozen=True, eq=False)
class Background:
    """How common background runs are."""

    shares: Floats  # (kinds, 2): of the stretches where no haplotype is truly shared, and one

    @property
    def _within(self) -> Floats:
        """(kinds, 8): each state's chance, given its true sharing."""
        within = (self.shares[:, :, None] * (-1, 1 - _LONG, _LONG) + (1, 0, 0)).reshape(3, 6)
        return np.hstack([within, [[0.5, 0.5], [1, 1], [1, 1]]])

    @property
    def prior(self) -> Floats:
        """(kinds, 8): each state's chance."""
        either = (TRUE == 1) & (np.arange(3) == 0)[:, None]
        return np.asarray(self._within * np.where(either, 0.5, 0.25))

    def transitions(self, gaps: Floats) -> Floats:
        """(gaps, kinds, 8, 8): the chances of going from state to state across these gaps."""
        rates, within = np.zeros((3, 8, 8)), self._within
        for kind, i, j in product(range(3), range(8), range(8)):
            here, there = TRUE[kind, [i, j]].tolist()
            if (here ^ there).bit_count() == 1:
                twice = kind == 0 and there == 1
                rates[kind, i, j] = _SWITCH * (1 + twice) * within[kind, j]
            elif here == there and (_RUN[i] == 0) != (_RUN[j] == 0):
                ending = 1 / _LENGTHS[kind, _RUN[i] + _RUN[j] - 1]
                rates[kind, i, j] = ending * (within[kind, j] / within[kind, i] if _RUN[j] else 1)
        rates -= rates.sum(axis=2)[:, :, None] * np.eye(8)
        root = np.sqrt(self.prior)[:, :, None]
        values, vectors = np.linalg.eigh(rates * root / root.swapaxes(1, 2))
        change = (vectors / root) * np.expm1(gaps[:, None, None, None] * values[:, None])
        return np.asarray(np.maximum(change @ (vectors * root).swapaxes(1, 2) + np.eye(8), 0))


def penetrance(error: float) -> Floats:
    """(4, 3): the chance of each code, from 0 (missing), given each count of the second allele."""
    return np.vstack([np.ones(3), np.where(np.eye(3), 1 - error, error / 2)])


def children(error: float) -> Floats:
    """(4, 4, 3, 3, 8): the chance of two sibs' codes given their parents' genotypes and sharing.

    Only the first four places of the last axis are used.
    """
    read, table = penetrance(error), np.zeros((4, 4, 3, 3, 8))
    alleles = (0, 0), (0, 1), (1, 1)
    for father, mother, first, second in product(range(3), range(3), range(4), range(4)):
        one, other = (
            read[:, alleles[father][sib & 1] + alleles[mother][sib >> 1]] for sib in (first, second)
        )
        table[:, :, father, mother, 3 ^ first ^ second] += np.outer(one, other) / 4
    return table
