"""Formulas as MathML, which browsers set without scripts or fonts from elsewhere."""

import re
from collections.abc import Sequence
from functools import lru_cache

from latex2mathml.converter import convert
from markupsafe import Markup, escape

from sibkit.derive.language.syntax import Node, unparse
from sibkit.derive.printing.latex import latex_pieces
from sibkit.derive.teaching.worked import Entry, latex_entry

_LONGEST = 6000  # characters; a longer formula is given as text, to be copied rather than read


@lru_cache(maxsize=65536)
def from_latex(text: str) -> Markup:
    """LaTeX that sibkit itself made, never a user's text, as one `math` element."""
    if not re.search(r"\\frac|\\sqrt", text):  # brackets that can stretch are set too loosely
        text = text.replace(r"\left(", "(").replace(r"\right)", ")")
    element = convert("{}" * (text[0] in "+-") + text)
    element = element.replace(' xmlns="http://www.w3.org/1998/Math/MathML" display="inline"', "")
    return Markup(element.replace('mathcolor="red"', 'class="differs"'))


def mathml(node: Node, marked: Sequence[Node] = ()) -> Markup:
    """A formula that can wrap, with its text as a tooltip."""
    text = unparse(node)
    if len(text) > _LONGEST:
        return Markup(
            "<details><summary>{:,} characters</summary><code>{}</code></details>"
        ).format(len(text), text)
    first, *rest = latex_pieces(node, marked)
    pieces = [from_latex(f"{{{first}}}"), *map(from_latex, rest)]
    return Markup('<span class="formula" title="{}">{}</span>').format(
        text[:300], Markup("<wbr>").join(pieces)
    )


def entry_html(entry: Entry) -> Markup:
    if isinstance(entry, str):
        return escape(entry)
    return from_latex(latex_entry(entry)) if isinstance(entry, tuple) else mathml(entry)
