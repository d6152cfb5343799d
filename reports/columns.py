"""Long tables, written from arrays a piece at a time instead of row by row."""

import gzip
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sibkit.formats.atomic import replacing
from sibkit.numeric.errors import DataError
from sibkit.numeric.rows import rows_of
from sibkit.reports.tables import csv_text, render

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


def format_of(path: Path) -> str:
    """The format that a file's suffix asks for, under any .gz; text if it asks for none."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in _NOT_TEXT:
        raise DataError(f"cannot write a table as {suffix}: use .txt, {', '.join(_SUFFIXES)}")
    return _SUFFIXES.get(suffix, "text")


def table_text(columns: Columns, output_format: str) -> Iterator[str]:
    """What `render` makes of these rows, in pieces. NaN and empty text are unknown."""
    if output_format not in ("csv", "tsv", "json"):
        yield render(rows_of(columns), output_format, list(columns))
        return
    is_json, delimiter = output_format == "json", "\t" if output_format == "tsv" else ","

    def quote(text: str) -> str:
        if is_json:
            return json.dumps(text or None)
        text = csv_text(text)
        special = any(c in text for c in (delimiter, '"', "\n", "\r"))
        return '"' + text.replace('"', '""') + '"' if special else text

    shape = np.broadcast_shapes(*(column.shape for column in columns.values()))
    unknown = "null" if is_json else ""
    # A column that repeats along some axis is formatted once, before it is broadcast.
    wide = [
        np.broadcast_to(
            column
            if column.shape == shape
            else np.array(_cells(column.ravel(), quote, unknown), object).reshape(column.shape),
            shape,
        )
        for column in columns.values()
    ]
    template = "{" + ", ".join(f"{json.dumps(name)}: %s" for name in columns) + "}"
    yield "[\n" if is_json else delimiter.join(map(quote, columns)) + "\n"
    for start in range(0, wide[0].size, _PIECE):
        cells = (_cells(column.flat[start : start + _PIECE], quote, unknown) for column in wide)
        rows = zip(*cells, strict=True)
        if is_json:
            yield ",\n" * bool(start) + ",\n".join(map(template.__mod__, rows))
        else:
            yield "\n".join(map(delimiter.join, rows)) + "\n"
    if is_json:
        yield "\n]\n"


def _cells(values: NDArray[Any], quote: Callable[[str], str], unknown: str) -> list[str]:
    cells: list[Any] = values.tolist()
    if values.dtype.kind == "O":
        return cells
    if values.dtype.kind == "U":
        return list(map({text: quote(text) for text in set(cells)}.__getitem__, cells))
    cells = list(map(repr, cells))
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        cells[row] = unknown
    return cells


def write_pieces(path: Path, pieces: Iterable[str]) -> None:
    """Write UTF-8 text, gzipped if the name ends in .gz, whole or not at all."""
    opener: Callable[..., Any] = gzip.open if path.suffix.lower() == ".gz" else open
    with replacing(path) as scratch, opener(scratch, "wt", encoding="utf-8", newline="\n") as file:
        file.writelines(pieces)
