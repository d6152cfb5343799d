"""PLINK 2's genotypes, read from disk a block at a time by pgenlib."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sibkit.formats.parts.alleles import MOST_ALLELES
from sibkit.formats.text.extras import library_for
from sibkit.formats.text.files import opened
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import Codes, GenotypeArray, Indices, Selection, genotype_code

_TILE = 1 << 20  # genotypes
_FIXED_WIDTH = 1  # the storage mode that is a .bed, whose header has no sizes


@dataclass(frozen=True, eq=False)
class PgenGenotypes:
    """The hard calls of a .pgen. Each block opens it anew, so threads and processes share it."""

    path: Path
    samples: int
    offsets: Indices  # how many alleles the variants before each one have, and at the end all
    rows: Indices  # each person's place in the file; -1 for one who is not there
    columns: Indices

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def block(self, people: Selection, markers: Selection) -> Codes:
        rows, columns = self.rows[people], self.columns[markers].astype(np.uint32)
        most = int(np.diff(self.offsets).max())
        codes = np.zeros((len(rows), len(columns)), np.uint8 if most <= 22 else np.uint16)
        present = np.flatnonzero(rows >= 0)
        needed, place = np.unique(rows[present], return_inverse=True)
        if not len(needed):
            return codes
        step = max(1, _TILE // len(needed))
        with self.reader(needed) as reader:
            for start in range(0, len(columns), step):
                some = columns[start : start + step]
                if most == 2:
                    counts = np.empty((len(some), len(needed)), np.int8)
                    reader.read_list(some, counts)
                    tile = np.maximum(counts + 1, 0)
                else:
                    alleles = np.empty((len(some), 2 * len(needed)), np.int32)
                    reader.read_alleles_list(some, alleles)
                    first, second = alleles[:, 0::2], alleles[:, 1::2]
                    tile = genotype_code(first, second) * (first >= 0)
                codes[present, start : start + step] = tile.T[place]
        return codes

    def subset(self, people: Selection, markers: Selection) -> GenotypeArray:
        return GenotypeArray(self.block(people, markers))

    def arranged(self, rows: Indices, columns: Indices) -> "PgenGenotypes":
        """The same file with other people and markers; reads nothing."""
        return replace(self, rows=rows, columns=columns)

    @contextmanager
    def reader(self, people: Indices) -> Iterator[Any]:
        """The library's reader, for those rows of the file, which are in order."""
        pgenlib = library_for(self.path, "pgenlib", "pgen")
        variants = len(self.offsets) - 1
        offsets = self.offsets.astype(np.uintp) if self.offsets[-1] > 2 * variants else None
        subset = people.astype(np.uint32) if len(people) < self.samples else None
        try:
            with pgenlib.PgenReader(
                os.fsencode(self.path), self.samples, variants, subset, offsets
            ) as reader:
                yield reader
        except RuntimeError as error:
            raise DataError(f"cannot read {self.path}: it is damaged or cut short") from error


def open_pgen(path: Path, people: int, allele_counts: Sequence[int]) -> PgenGenotypes:
    """Check a .pgen against the numbers of people and of alleles in its .psam and .pvar."""
    with opened(path) as file:
        header = file.read(11)
    if header[:2] != b"\x6c\x1b" or len(header) < 3:
        raise DataError(f"{path} is not a PLINK 2 binary file: its first bytes are wrong")
    sizes = int.from_bytes(header[3:7], "little"), int.from_bytes(header[7:], "little")
    if header[2] != _FIXED_WIDTH and sizes != (len(allele_counts), people):
        raise DataError(
            f"{path} has {sizes[0]:,} markers and {sizes[1]:,} people, but the files beside it "
            f"list {len(allele_counts):,} and {people:,}; the three files do not belong together"
        )
    if max(allele_counts) > MOST_ALLELES:
        raise DataError(f"{path} has a marker with more than {MOST_ALLELES} alleles")
    offsets = np.cumsum([0, *allele_counts], dtype=np.intp)
    rows, columns = np.arange(people), np.arange(len(allele_counts))
    genotypes = PgenGenotypes(path.resolve(), people, offsets, rows, columns)
    genotypes.block(slice(1), slice(-1, None))
    return genotypes
