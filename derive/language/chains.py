"""A pasted line such as `cov_{FS} = A = B`, cut into its sides before any of them is read."""

import re
from dataclasses import dataclass

from sibkit.derive.errors import QueryError
from sibkit.derive.language.lexer import RELATIONS, any_of, plain_text
from sibkit.derive.language.parsed_text import ParsedText
from sibkit.derive.language.syntax import Event

APPROXIMATELY = "≈"
_SIGNS = {text: op for op, texts in RELATIONS.items() for text in texts}
_SIGNS |= dict.fromkeys(("≈", "≃", "≅", "≐", r"\approx", r"\simeq", r"\cong", r"\doteq"), "≈")
_SIGNS |= dict.fromkeys((":=", "≡", r"\equiv"), "=")
_MARKS = re.compile(rf"(?P<open>[(\[{{])|(?P<close>[)\]}}])|&?(?P<sign>{any_of(_SIGNS)})&?|\\\\")
_LAYOUT = re.compile(
    r"[\s$&~]|\\[,;:! \\()\[\]]|\\(?:left|right|q?quad|displaystyle)(?![A-Za-z])|\\begin\{\w+\*?\}"
)
_BOX = re.compile(r"(?P<before>[\s$]*\\boxed\s*\{)(?P<inside>.*)\}[\s$.]*", re.DOTALL)

_BRACED = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_LETTERS = r"[^\W\d_][\w.\u0300-\u036f']*+"
_ACCENT = r"\\(?:(?:wide)?(?:hat|tilde)|bar|overline|text\w*|math\w+|operatorname)"
_STEM = rf"{_ACCENT}(?:{_BRACED}|\\?[A-Za-z]+)|\\?{_LETTERS}|\{{\\?{_LETTERS}\}}"
_SCRIPT = rf"(?:[_^]|(?<=_))(?:{_ACCENT})?(?:{_BRACED}|\([\w,-]*\)|\\?\w++|\*)"
_LABEL = re.compile(rf"(?:{_STEM})(?:{_SCRIPT})*+(?:\([^()]*\)|\[[^\[\]]*\])?")


@dataclass(frozen=True)
class Side:
    """One side of a chain, and the sign before it. `text` keeps its place in the whole line."""

    relation: str
    text: str

    @property
    def words(self) -> str:
        """The text without its layout."""
        return _LAYOUT.sub("", self.text)

    @property
    def looks_like_a_label(self) -> bool:
        r"""Whether it is one symbol, perhaps with scripts and arguments: `\sigma^2_{G}(x, y)`."""
        return len(self.words) < 200 and bool(_LABEL.fullmatch(self.words))


def sides_of(text: str) -> list[Side]:
    r"""The sides of an equation, an inequality or a chain of them; a bare formula has one.

    The relation of the first side is `=`, unless the text begins with another sign.

    >>> [(side.relation, side.words) for side in sides_of(r"t &= P(G1=2) \le 1")]
    [('=', 't'), ('=', 'P(G1=2)'), ('<=', '1')]
    """
    if isinstance(text, ParsedText):
        if not isinstance(tree := text.node, Event):
            return [Side("=", text)]
        return [Side("=", ParsedText.of(tree.left)), Side(tree.op, ParsedText.of(tree.right))]
    text = plain_text(text)
    if "\\" in text:
        text = re.sub(r"(?<!\\),(?=(?:[\s$]|\\[)\]])*\Z)", " ", text)
    if (box := _BOX.fullmatch(text)) and _depth_stays_positive(box["inside"]):
        text = " " * len(box["before"]) + box["inside"]
    sides, relation, start, depth = [], "=", 0, 0
    for mark in _MARKS.finditer(text):
        if text[mark.start() - 1 : mark.start()] != "\\" or mark[0] not in "()[]":  # \( is layout
            depth += bool(mark["open"]) - bool(mark["close"])
        if mark["sign"] and not depth:
            side = Side(relation, " " * start + text[start : mark.start()])
            if side.words:
                sides.append(side)
            elif start:
                raise QueryError(f"{mark['sign']} cannot stand here", mark.start()).shown_in(text)
            relation, start = _SIGNS[mark["sign"]], mark.end()
    return [*sides, Side(relation, " " * start + text[start:])]


def _depth_stays_positive(text: str) -> bool:
    depth = 0
    for character in text:
        depth += (character == "{") - (character == "}")
        if depth < 0:
            return False
    return True
