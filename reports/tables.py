"""Rows of results as text, JSON, CSV, Markdown or LaTeX. Text in a cell stays text."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping, Sequence

Row = Mapping[str, object]

_LATEX = {
    **{c: "\\" + c for c in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def latex_text(text: str) -> str:
    """`text` with everything that LaTeX would act on disarmed."""
    return "".join(_LATEX.get(c, c) for c in text)


def markdown_text(text: str) -> str:
    """`text` on one line, with everything that Markdown would act on disarmed."""
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*\[\]|$~]|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(text.splitlines()))


def csv_text(text: str) -> str:
    """`text` behind an apostrophe if a spreadsheet would take it for a formula."""
    risky = text[:1] in ("=", "+", "-", "@", "\t", "\r") and not _PLAIN_NUMBER.fullmatch(text)
    return "'" + text if risky else text


def render(rows: Sequence[Row], output_format: str, columns: Sequence[str] | None = None) -> str:
    """The rows as one table that ends in a newline. JSON and CSV carry full precision."""
    names = list(columns or dict.fromkeys(key for row in rows for key in row))
    cells = [[_known(row.get(name)) for name in names] for row in rows]
    if output_format == "json":
        objects = (json.dumps(dict(zip(names, row, strict=True))) for row in cells)
        return "[\n" + ",\n".join(objects) + "\n]\n"
    if output_format in ("csv", "tsv"):
        return _delimited([names, *cells], "," if output_format == "csv" else "\t")
    numeric = [
        all(isinstance(row[i], int | float | None) for row in cells) for i in range(len(names))
    ]
    lines = [names, *([_short(cell) for cell in row] for row in cells)]
    layout = {"text": _aligned, "markdown": _markdown, "latex": _latex}[output_format]
    return "\n".join(layout(lines, numeric)) + "\n"


def _known(cell: object) -> object:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _short(cell: object) -> str:
    if cell is None:
        return ""
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def _delimited(lines: Sequence[Sequence[object]], delimiter: str) -> str:
    def field(cell: object) -> object:
        if isinstance(cell, dict | list | tuple):
            return json.dumps(cell)
        return csv_text(cell) if isinstance(cell, str) else cell

    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator="\n")
    writer.writerows([field(cell) for cell in line] for line in lines)
    return buffer.getvalue()


def _aligned(lines: list[list[str]], numeric: list[bool]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    ]


def _markdown(lines: list[list[str]], numeric: list[bool]) -> list[str]:
    head, *body = ([markdown_text(cell) for cell in line] for line in lines)
    rule = ["---:" if right else "---" for right in numeric]
    return ["| " + " | ".join(line) + " |" for line in (head, rule, *body)]


def _latex(lines: list[list[str]], numeric: list[bool]) -> list[str]:
    head, *body = (" & ".join(map(latex_text, line)) + r" \\" for line in lines)
    alignment = "".join("r" if right else "l" for right in numeric)
    return [rf"\begin{{tabular}}{{{alignment}}}", head, r"\hline", *body, r"\end{tabular}"]
