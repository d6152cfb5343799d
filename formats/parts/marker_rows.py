"""Genotypes collected a marker at a time, from alleles, allele counts or probabilities."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sibkit.formats.parts.alleles import MOST_ALLELES, Observed, too_many_alleles
from sibkit.formats.text.cells import Missing
from sibkit.formats.text.files import Notes, counted
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import Codes, Floats, code_alleles, genotype_code

Integers = NDArray[np.integer[Any]]

DOUBT = 0.1  # as in PLINK, the farthest that a dosage or a probability may be from a certain call
_SLACK = 1e-6


class MarkerRows:
    """The markers of one file. Alleles that nobody has are left out."""

    def __init__(self, path: Path, people: int) -> None:
        self.path, self.people = path, people
        self.ids: list[str] = []
        self._codes: list[Codes] = []
        self._labels: list[tuple[str, ...]] = []
        self._half_typed: list[int] = []
        self._uncertain = 0

    def add(self, name: str, labels: Sequence[str], first: Integers, second: Integers) -> None:
        """A marker from each person's two indices into `labels`, which are negative if missing."""
        typed = (first >= 0) & (second >= 0)
        halves = np.count_nonzero((first >= 0) != (second >= 0))
        self.add_codes(name, labels, genotype_code(first, second) * typed, int(halves))

    def add_alleles(self, name: str, alleles: Sequence[str], missing: Missing) -> None:
        """A marker from the text of its alleles: two for the first person, and so on."""
        distinct = dict.fromkeys(alleles, -1)
        labels = [allele for allele in distinct if not missing.is_no_allele(allele)]
        distinct.update(zip(labels, range(len(labels)), strict=True))
        indices = np.fromiter(map(distinct.__getitem__, alleles), np.intp, len(alleles))
        self.add(name, labels, indices[0::2], indices[1::2])

    def add_counts(self, name: str, counted: str, other: str, counts: Floats) -> None:
        """A marker from counts or dosages of one allele, which are NaN if missing."""
        nearest = np.rint(counts)
        sure = np.abs(counts - nearest) <= DOUBT + _SLACK
        self._uncertain += int(np.count_nonzero(~sure & ~np.isnan(counts)))
        self.add_codes(name, (other, counted), np.where(sure, nearest + 1, 0).astype(np.uint8))

    def add_probabilities(self, name: str, labels: Sequence[str], chances: Floats) -> None:
        """A marker from a row of genotype probabilities for each person, in the order of codes."""
        chances = np.nan_to_num(chances)
        best = chances.max(axis=1)
        sure = best >= 1 - DOUBT - _SLACK
        self._uncertain += int(np.count_nonzero(~sure & (best > 0)))
        self.add_codes(name, labels, (chances.argmax(axis=1) + 1) * sure)

    def add_codes(self, name: str, labels: Sequence[str], codes: Integers, halves: int = 0) -> None:
        """A marker from the values of `genotype_code`."""
        if len(labels) > MOST_ALLELES:
            raise too_many_alleles(str(self.path), name)
        seen = np.bincount(codes, minlength=4) > 0
        if len(labels) != 2 or not (seen[2] or (seen[1] and seen[3])):
            pairs = code_alleles(max(len(labels), 2))
            if len(seen) > len(pairs) or (len(labels) < 2 and seen[2:].any()):
                raise DataError(f"{self.path}: a genotype of {name} has an allele that it lacks")
            kept = np.unique(pairs[1 : len(seen)][seen[1:]])
            labels = [labels[at] for at in kept.tolist()]
            table = genotype_code(*np.searchsorted(kept, pairs).T)
            table[0] = 0
            codes = table[codes]
        self.ids.append(name)
        self._codes.append(codes.astype(np.uint8 if len(labels) <= 22 else np.uint16))
        self._labels.append(tuple(labels))
        self._half_typed.append(halves)

    def finish(self, notes: Notes) -> Observed:
        if not self.ids:
            raise DataError(f"{self.path} has no markers")
        if self._uncertain:
            notes.append(
                f"{self.path}: read {counted(self._uncertain, 'genotype')} as missing, being more "
                f"than {DOUBT} from a certain call"
            )
        rows, self._codes = self._codes, []
        codes = np.empty((self.people, len(rows)), np.result_type(*{row.dtype for row in rows}))
        for start in range(0, len(rows), 256):
            codes[:, start : start + 256] = np.array(rows[start : start + 256]).T
        return Observed(codes, self._labels, np.array(self._half_typed, np.intp))
