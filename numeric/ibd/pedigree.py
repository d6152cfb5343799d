"""The shape of a pedigree, and the inheritance vectors that it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.errors import DataError
from sibkit.numeric.study import Floats, Indices

MOST_BITS = 24


@dataclass(frozen=True)
class Pedigree:
    """Who descends from whom: each person's parents by index, -1 for a founder, parents first.

    `twin`, if given, holds the index of an earlier identical twin, or -1.

    >>> Pedigree.sibship(3).bits
    4
    """

    father: tuple[int, ...]
    mother: tuple[int, ...]
    twin: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if len(self.father) != len(self.mother) or len(self.twin) not in (0, len(self.father)):
            raise DataError("a pedigree needs a father, a mother and a twin entry for each person")
        for person, (father, mother) in enumerate(zip(self.father, self.mother, strict=True)):
            if max(father, mother) >= person or (father < 0) != (mother < 0):
                raise DataError(f"person {person} needs both parents listed earlier, or neither")

    @classmethod
    def sibship(cls, sibs: int) -> "Pedigree":
        """Father, mother and their children, in that order."""
        return cls((-1, -1) + (0,) * sibs, (-1, -1) + (1,) * sibs)

    def __len__(self) -> int:
        return len(self.father)

    @cached_property
    def genome(self) -> tuple[int, ...]:
        """Each person's own index, or that of the first of their identical twins."""
        first: list[int] = []
        for person, twin in enumerate(self.twin or (-1,) * len(self)):
            first.append(first[twin] if 0 <= twin < person else person)
        return tuple(first)

    @cached_property
    def founders(self) -> tuple[int, ...]:
        return tuple(i for i, father in enumerate(self.father) if father < 0)

    @cached_property
    def nuclear(self) -> bool:
        """Whether this is a father, a mother and their children, in that order."""
        shape = Pedigree.sibship(len(self) - 2)
        return len(self) > 2 and (self.father, self.mother) == (shape.father, shape.mother)

    @cached_property
    def inbred(self) -> bool:
        """Whether anybody's parents are related."""
        lineage: list[int] = []  # sets of ancestors, as bits
        for person, (father, mother) in enumerate(zip(self.father, self.mother, strict=True)):
            if father >= 0 and lineage[father] & lineage[mother]:
                return True
            inherited = lineage[father] | lineage[mother] if father >= 0 else 0
            lineage.append(inherited | 1 << self.genome[person])
        return False

    @cached_property
    def relationship(self) -> Floats:
        """Twice the kinship of every two people: their expected proportion IBD, if not inbred."""
        matrix = np.eye(len(self))
        for i, (father, mother) in enumerate(zip(self.father, self.mother, strict=True)):
            if self.genome[i] != i:
                matrix[i, :i] = matrix[self.genome[i], :i]
            elif father >= 0:
                matrix[i, :i] = (matrix[father, :i] + matrix[mother, :i]) / 2
            if father >= 0:
                matrix[i, i] += matrix[father, mother] / 2
            matrix[:i, i] = matrix[i, :i]
        return matrix

    @cached_property
    def _transmissions(self) -> dict[int, list[tuple[int, int]]]:
        """For each parent's genome, its meioses as (child, side)."""
        found: dict[int, list[tuple[int, int]]] = {}
        for child, parents in enumerate(zip(self.father, self.mother, strict=True)):
            if parents[0] >= 0 and self.genome[child] == child:
                for side, parent in enumerate(parents):
                    found.setdefault(self.genome[parent], []).append((child, side))
        return found

    @cached_property
    def bits(self) -> int:
        """Two for each non-founder, less one for each founder, whose phase cannot be seen."""
        return sum(len(m) - (self.father[p] < 0) for p, m in self._transmissions.items())

    @property
    def vectors(self) -> int:
        """The length of an array over inheritance vectors. Idle bits bring it up to 8."""
        return 1 << max(self.bits, 3)

    @cached_property
    def meioses(self) -> Indices:
        """For each person and side: the parent, the bit that picks its gene or 0, the pick if 0.

        A twin takes both genes from the first twin; a founder has the parent -1.
        """
        if self.inbred or self.bits > MOST_BITS:
            fault = "is inbred" if self.inbred else f"has {self.bits} bits, more than {MOST_BITS}"
            raise DataError(f"this pedigree {fault}; split it into nuclear families")
        table = np.zeros((len(self), 2, 3), np.intp)
        table[:, :, 0] = -1
        bit = 1
        for parent, meioses in self._transmissions.items():
            for order, (child, side) in enumerate(meioses):
                table[child, side, 0] = parent
                if order or self.father[parent] >= 0:
                    table[child, side, 1] = bit
                    bit *= 2
        for person, first in enumerate(self.genome):
            if first != person:
                table[person] = [(first, 0, 0), (first, 0, 1)]
        return table

    @cached_property
    def phases(self) -> tuple[int, ...]:
        """For each founder, the bits that all change when its first meiosis recombines."""
        masks = (
            sum(int(self.meioses[child, side, 1]) for child, side in meioses)
            for parent, meioses in self._transmissions.items()
            if self.father[parent] < 0
        )
        return tuple(mask for mask in masks if mask)

    def alleles_shared(
        self, first: Sequence[int] | Indices, second: Sequence[int] | Indices, vectors: slice
    ) -> NDArray[np.uint8]:
        """How many alleles each pair shares IBD under each of these vectors: (pairs, vectors)."""
        vector = np.arange(*vectors.indices(self.vectors))
        genes = np.empty((2, len(self), len(vector)), np.uint8)
        for person, sides in enumerate(self.meioses.tolist()):
            for side, (parent, bit, fixed) in enumerate(sides):
                if parent < 0:
                    genes[side, person] = 2 * self.founders.index(person) + side
                elif bit:
                    genes[side, person] = np.where(vector & bit, genes[1, parent], genes[0, parent])
                else:
                    genes[side, person] = genes[fixed, parent]
        (a, b), (c, d) = genes[:, first], genes[:, second]
        return np.asarray(((a == c) | (a == d)).view(np.uint8) + ((b == c) | (b == d)))
