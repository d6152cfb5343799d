"""PLINK's binary genotypes, unpacked from disk a block at a time."""

import io
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sibkit.formats.text.files import opened
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import Codes, Indices, Selection

MAGIC = b"\x6c\x1b\x01"
Bytes = NDArray[np.uint8]

# A byte holds four people, the first in its lowest bits: 0 is homozygous for the first allele of
# the .bim, 1 missing, 2 heterozygous and 3 homozygous for the second. So our codes are PLINK's
# with 0 and 1 exchanged.
_LOW_BITS = np.uint8(0b01010101)
_READ_THROUGH = 4096  # bytes that are cheaper to read than to seek over
_TILE_BYTES = 1 << 18


def exchange_codes(packed: Bytes) -> Bytes:
    """Bytes of PLINK's codes as bytes of ours, or the other way."""
    return np.asarray(packed ^ (~(packed >> 1) & _LOW_BITS), np.uint8)


@dataclass(frozen=True, eq=False)
class BedGenotypes:
    """Genotypes at two bits each, in a file or, a row for each marker, in memory."""

    source: Path | Bytes
    width: int  # bytes for each marker
    rows: Indices  # each person's place in the source; -1 for one who is not there
    columns: Indices  # each marker's place

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def block(self, people: Selection, markers: Selection) -> Codes:
        rows, columns = self.rows[people], self.columns[markers]
        codes = np.zeros((len(rows), len(columns)), np.uint8)
        needed, rows = _bytes_needed(rows)
        if not len(needed):
            return codes
        byte, shift = rows >> 2, (2 * (rows & 3)).astype(np.uint8)[:, None]
        step = max(256, _TILE_BYTES // len(needed))
        for start in range(0, len(columns), step):
            packed = exchange_codes(self._read(needed, columns[start : start + step]))
            tile = np.ascontiguousarray(packed.T).take(byte, axis=0)
            np.right_shift(tile, shift, out=tile)
            np.bitwise_and(tile, 3, out=codes[:, start : start + step])
        codes[rows < 0] = 0
        return codes

    def subset(self, people: Selection, markers: Selection) -> "BedGenotypes":
        needed, rows = _bytes_needed(self.rows[people])
        columns = self.columns[markers]
        parts = np.array_split(columns, 1 + len(columns) // 256)
        packed = np.vstack([self._read(needed, part) for part in parts])
        return BedGenotypes(packed, len(needed), rows, np.arange(len(columns)))

    def arranged(self, rows: Indices, columns: Indices) -> "BedGenotypes":
        """The same source with other people and markers; reads nothing."""
        return replace(self, rows=rows, columns=columns)

    def _read(self, needed: Indices, columns: Indices) -> Bytes:
        """Those bytes, which are in order, of each of those markers."""
        if not len(needed) or not len(columns):
            return np.zeros((len(columns), len(needed)), np.uint8)
        first, end = int(needed[0]), int(needed[-1]) + 1
        if isinstance(self.source, Path):
            span = _read_file(self.source, self.width, first, end, columns)
        else:
            span = self.source[columns, first:end]
        return span if end - first == len(needed) else span.take(needed - first, axis=1)


def _bytes_needed(rows: Indices) -> tuple[Indices, Indices]:
    """The bytes that hold these people, and their places once only those bytes are kept."""
    present = rows >= 0
    needed, byte = np.unique(rows[present] >> 2, return_inverse=True)
    places = np.full(len(rows), -1, np.intp)
    places[present] = 4 * byte + (rows[present] & 3)
    return needed, places


def _read_file(path: Path, width: int, first: int, end: int, columns: Indices) -> Bytes:
    whole = width - (end - first) < _READ_THROUGH and bool((np.diff(columns) == 1).all())
    span = np.empty((len(columns), width if whole else end - first), np.uint8)
    offsets = len(MAGIC) + columns * width + (0 if whole else first)
    try:
        with path.open("rb", buffering=0) as file:
            for offset, target in zip(offsets.tolist(), [span] if whole else span, strict=False):
                file.seek(offset)
                if file.readinto(target.data) != target.size:
                    raise DataError(f"{path} has become shorter since it was opened")
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror or error}") from error
    return span[:, first:end] if whole else span


def open_bed(path: Path, people: int, markers: int) -> BedGenotypes:
    """Check a .bed against its .fam and .bim. A packed or person-major one is read now."""
    width = (people + 3) // 4
    with opened(path) as file:
        start = file.read(len(MAGIC))
        by_person = start == MAGIC[:2] + b"\0"
        if start != MAGIC and not by_person:
            raise DataError(f"{path} is not a PLINK binary file: its first bytes are wrong")
        needed = people * ((markers + 3) // 4) if by_person else width * markers
        content = (
            file.read(needed + 1)
            if by_person or not isinstance(getattr(file, "raw", None), io.FileIO)
            else None
        )
        size = path.stat().st_size - len(MAGIC) if content is None else len(content)
    if size != needed:
        raise DataError(
            f"{path} has {'fewer' if size < needed else 'more'} than the "
            f"{needed + len(MAGIC):,} bytes that the {people:,} people of its .fam and "
            f"the {markers:,} markers of its .bim need; the three files do not belong together"
        )
    source: Path | Bytes = path.resolve()
    if content is not None:
        source = np.frombuffer(content, np.uint8).reshape(people if by_person else markers, -1)
        source = _by_marker(source, markers) if by_person else source
    return BedGenotypes(source, width, np.arange(people), np.arange(markers))


def _by_marker(by_person: Bytes, markers: int) -> Bytes:
    """PLINK's old person-major order as the usual one."""
    people = np.pad(by_person, ((0, -len(by_person) % 4), (0, 0)))
    packed = np.zeros((4 * people.shape[1], len(people) // 4), np.uint8)
    for person, marker in product(range(4), repeat=2):
        packed[marker::4] |= ((people[person::4] >> 2 * marker & 3) << 2 * person).T
    return packed[:markers]
