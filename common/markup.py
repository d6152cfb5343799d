"""Tables and plain text in Markdown and LaTeX."""

import re
from collections.abc import Iterable, Sequence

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


def latex_text(text: str) -> str:
    """`text` with everything that LaTeX would act on disarmed."""
    return "".join(_LATEX.get(c, c) for c in text)


def markdown_text(text: str) -> str:
    """`text` on one line, with everything that Markdown would act on disarmed."""
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*\[\]|$~]|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(text.splitlines()))


def markdown_table(rows: Iterable[Sequence[str]], right: Sequence[bool] = ()) -> str:
    """A table with no final newline.

    Args:
        rows: The heading and then the body, in cells that are Markdown already.
        right: For each column, whether it is aligned to the right. By default none is.
    """
    head, *body = rows
    rule = ["---:" if flag else "---" for flag in right or [False] * len(head)]
    return "\n".join("| " + " | ".join(line) + " |" for line in (head, rule, *body))


def latex_table(
    rows: Sequence[Sequence[str]], environment: str = "array", columns: str = "", gap: str = "\n"
) -> str:
    """A table with a rule under its heading, and no final newline.

    Args:
        rows: The heading and then the body, in cells that are LaTeX already.
        environment: array, tabular or longtable, which repeats the heading on every page.
        columns: LaTeX's description of the columns. By default all are aligned to the left.
        gap: What stands between the lines of the source.
    """
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    opening = rf"\begin{{{environment}}}{{{columns or 'l' * len(rows[0])}}}"
    rule = r"\hline\endhead" if environment == "longtable" else r"\hline"
    return gap.join([opening, head, rule, *body, rf"\end{{{environment}}}"])
