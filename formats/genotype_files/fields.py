"""Lines of blank-separated fields, as PLINK writes genotypes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sibkit.formats.text.cells import Column, Missing
from sibkit.formats.text.files import Notes, counted, error_at, numbered_lines, quoted
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import Floats

Fields = Iterator[tuple[int, list[str]]]

_ABSENT = "~"
_COUNTS = np.full(256, -1.0)
_COUNTS[list(b"012" + _ABSENT.encode())] = 0, 1, 2, np.nan


def field_lines(path: Path, notes: Notes) -> Fields:
    """The fields of each line that is neither blank nor a comment, with its number."""
    for line, text in numbered_lines(path, notes):
        fields = text.split()
        if '"' in text:
            fields = [field.strip('"') for field in fields]
        if fields[0] != "#":
            yield line, fields


def next_line(path: Path, lines: Fields, what: str) -> tuple[int, list[str]]:
    """The next line, which must be there."""
    if found := next(lines, None):
        return found
    raise DataError(f"{path} ends before {what}")


def of_width(path: Path, lines: Fields, width: int, reason: str) -> Fields:
    """The same lines, each checked to have this many fields."""
    for line, fields in lines:
        if len(fields) != width:
            cause = f"the row has {counted(len(fields), 'column')}, but should have {width:,}"
            raise error_at(path, line, f"{cause}: {reason}")
        yield line, fields


def numbers_up_to(
    most: int, path: Path, line: int, fields: Sequence[str], what: str, missing: Missing
) -> Floats:
    """Allele counts, dosages or probabilities, with NaN for those missing."""
    text = "".join(fields).replace("NA", _ABSENT).encode()
    values = _COUNTS[np.frombuffer(text, np.uint8)]
    if len(values) != len(fields) or (values < 0).any():
        values = Column(path, what, fields, [line] * len(fields)).numbers(missing, hint=False)
    for at in np.flatnonzero((values < 0) | (values > most))[:1]:
        raise error_at(path, line, f"{what} is {quoted(fields[at])}, not from 0 to {most}")
    return values
