"""Text that carries its tree, for formulas that were never text to begin with."""

from collections.abc import Mapping
from typing import Any, Self

from sibkit.derive.language.syntax import Node, unparse


class ParsedText(str):
    """The text of a tree. The text is for display: the parser hands back `node` and reads nothing.

    `source` is the SymPy expression that the tree was made from, and `originals` are the SymPy
    objects that its names stand for.
    """

    node: Node
    source: Any
    originals: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        node: Node,
        source: Any = None,
        originals: Mapping[str, Any] | None = None,
        shown: str = "",
    ) -> Self:
        """The tree as text, or as the text `shown`."""
        text = cls(shown or unparse(node))
        text.node, text.source, text.originals = node, source, originals or {}
        return text

    def __str__(self) -> str:
        return self

    def strip(self, chars: str | None = None, /) -> str:
        return self if chars is None else super().strip(chars)
