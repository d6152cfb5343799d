"""Rows of results as text, JSON, CSV, Markdown or LaTeX. Text in a cell stays text."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from sibkit.common.markup import latex_table, latex_text, markdown_table, markdown_text

Row = Mapping[str, object]
Pieces = Iterable[Iterable[tuple[str, ...]]]  # batches of rows, with each cell written already

DELIMITERS = {"csv": ",", "tsv": "\t"}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def csv_field(delimiter: str, text: str) -> str:
    """`text` quoted if need be, and behind an apostrophe if a spreadsheet would evaluate it."""
    if text[:1] in ("=", "+", "-", "@", "\t", "\r") and not _PLAIN_NUMBER.fullmatch(text):
        text = "'" + text
    special = any(c in text for c in (delimiter, '"', "\n", "\r"))
    return '"' + text.replace('"', '""') + '"' if special else text


def csv_table(names: Iterable[str], pieces: Pieces, delimiter: str) -> Iterator[str]:
    """The heading, and then the lines of each piece."""
    heading = [csv_field(delimiter, name) for name in names]
    blank = '""' * (len(heading) == 1)  # readers would skip an empty line
    yield (delimiter.join(heading) or blank) + "\n"
    for rows in pieces:
        lines = list(map(delimiter.join, rows))
        if blank:
            lines = [line or blank for line in lines]
        yield "\n".join([*lines, ""])


def json_table(names: Iterable[str], pieces: Pieces) -> Iterator[str]:
    """An array with an object on each line, a piece at a time."""
    keys = (json.dumps(name).replace("%", "%%") for name in names)
    template = "{" + ", ".join(f"{key}: %s" for key in keys) + "}"
    yield "[\n"
    for piece, rows in enumerate(pieces):
        yield ",\n" * bool(piece) + ",\n".join(map(template.__mod__, rows))
    yield "\n]\n"


def render(rows: Sequence[Row], output_format: str, columns: Sequence[str] | None = None) -> str:
    """The rows as one table that ends in a newline. JSON and CSV carry full precision."""
    names = list(columns or dict.fromkeys(key for row in rows for key in row))
    cells = [[_known(row.get(name)) for name in names] for row in rows]
    if output_format == "json":
        return "".join(json_table(names, [(tuple(map(json.dumps, row)) for row in cells)]))
    if delimiter := DELIMITERS.get(output_format):
        fields = (tuple(_csv_cell(delimiter, cell) for cell in row) for row in cells)
        return "".join(csv_table(names, [fields], delimiter))
    numeric = [
        all(isinstance(row[i], int | float | None) for row in cells) for i in range(len(names))
    ]
    lines = [names, *([_short(cell) for cell in row] for row in cells)]
    layout = {"text": _aligned, "markdown": _markdown, "latex": _latex}[output_format]
    return layout(lines, numeric) + "\n"


def _known(cell: object) -> object:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _short(cell: object) -> str:
    if cell is None:
        return ""
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def _csv_cell(delimiter: str, cell: object) -> str:
    if isinstance(cell, dict | list | tuple):
        cell = json.dumps(cell)
    if isinstance(cell, str):
        return csv_field(delimiter, cell)
    return "" if cell is None else str(cell)


def _aligned(lines: list[list[str]], numeric: list[bool]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    )


def _markdown(lines: list[list[str]], numeric: list[bool]) -> str:
    return markdown_table((list(map(markdown_text, line)) for line in lines), numeric)


def _latex(lines: list[list[str]], numeric: list[bool]) -> str:
    alignment = "".join("r" if right else "l" for right in numeric)
    return latex_table([list(map(latex_text, line)) for line in lines], "tabular", alignment)
