"""Long tables, written from arrays a piece at a time instead of row by row."""

import gzip
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sibkit.formats.text.atomic import replacing
from sibkit.numeric.errors import DataError
from sibkit.numeric.memory_limit import require_memory
from sibkit.numeric.rows import rows_of
from sibkit.reports.tables import DELIMITERS, csv_field, csv_table, json_table, render

Columns = Mapping[str, NDArray[Any]]  # arrays that broadcast; rows run in C order

_SUFFIXES = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".json": "json",
    ".md": "markdown",
    ".tex": "latex",
}
_NOT_TEXT = (".xlsx", ".xls", ".ods", ".parquet", ".png", ".pdf", ".svg", ".html")
_PIECE = 20_000  # rows
_BYTES_A_CELL = 200  # in the formats that are not written in pieces


def format_of(path: Path) -> str:
    """The format that a file's suffix asks for, under any .gz; text if it asks for none."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in _NOT_TEXT:
        raise DataError(f"cannot write a table as {suffix}: use .txt, {', '.join(_SUFFIXES)}")
    return _SUFFIXES.get(suffix, "text")


def table_text(columns: Columns, output_format: str) -> Iterator[str]:
    """What `render` makes of these rows, in pieces. NaN and empty text are unknown."""
    return batched_table_text([columns], output_format)


def batched_table_text(batches: Iterable[Columns], output_format: str) -> Iterator[str]:
    """The same for a table that comes in batches. The formats for reading repeat the heading."""
    rest = iter(batches)
    first = next(rest)
    every = chain([first], rest)
    if output_format == "json":
        rows = (_rows(batch, lambda x: json.dumps(x or None), repr, "null") for batch in every)
        yield from json_table(first, chain.from_iterable(rows))
    elif delimiter := DELIMITERS.get(output_format):
        rows = (_rows(batch, partial(csv_field, delimiter), repr, "") for batch in every)
        yield from csv_table(first, chain.from_iterable(rows), delimiter)
    else:
        for batch in every:
            yield from _readable(batch, output_format)


def _readable(columns: Columns, output_format: str) -> Iterator[str]:
    shape = np.broadcast_shapes(*(column.shape for column in columns.values()))
    if output_format == "text" and prod(shape) > _PIECE:
        template = "  ".join(map(_field, columns, columns.values())) + "\n"
        yield template % tuple(columns)
        for rows in _rows(columns, str, "{:.6g}".format, ""):
            yield "".join(map(template.__mod__, rows))
    else:
        needed = _BYTES_A_CELL * prod(shape) * len(columns)
        require_memory(needed, f"{prod(shape):,} rows as {output_format}", "write them as CSV")
        yield render(rows_of(columns), output_format, list(columns))


def _field(name: str, column: NDArray[Any]) -> str:
    """A width that needs no look at the numbers, which are too many to hold as text."""
    if column.dtype.kind == "U":
        return f"%-{max(len(name), np.strings.str_len(column).max())}s"
    return f"%{max(len(name), 12 if column.dtype.kind == 'f' else 7)}s"


def _rows(
    columns: Columns, quote: Callable[[str], str], digits: Callable[[float], str], unknown: str
) -> Iterator[Iterator[tuple[str, ...]]]:
    def cells(values: NDArray[Any]) -> list[str]:
        found: list[Any] = values.tolist()
        if values.dtype.kind == "O":
            return found
        if values.dtype.kind == "U":
            return list(map({text: quote(text) for text in set(found)}.__getitem__, found))
        found = list(map(digits if values.dtype.kind == "f" else str, found))
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            found[row] = unknown
        return found

    shape = np.broadcast_shapes(*(column.shape for column in columns.values()))
    # A column that repeats along some axis is formatted once, before it is broadcast.
    ready = (
        x if x.shape == shape else np.array(cells(x.ravel()), object).reshape(x.shape)
        for x in columns.values()
    )
    wide = [np.broadcast_to(column, shape) for column in ready]
    for start in range(0, prod(shape), _PIECE):
        yield zip(*(cells(column.flat[start : start + _PIECE]) for column in wide), strict=True)


def write_pieces(path: Path, pieces: Iterable[str]) -> None:
    """Write UTF-8 text, gzipped if the name ends in .gz, whole or not at all."""
    opener: Callable[..., Any] = gzip.open if path.suffix.lower() == ".gz" else open
    with replacing(path) as scratch, opener(scratch, "wt", encoding="utf-8", newline="\n") as file:
        file.writelines(pieces)
