r"""Signs whose reach depends on the brackets around them: the bars of |d|, and \over."""

from collections.abc import Iterator, Sequence

from lark import Token

from sibkit.derive.errors import QueryError
from sibkit.derive.language.syntax import MOMENTS

_ENDS_AN_OPERAND = ("NAME", "NUMBER", "CLOSE")


def with_brackets(found: list[Token]) -> list[Token]:
    """The tokens with these signs written as calls and fractions. Their brackets must match."""
    if not any(token.type in ("BAR", "INFIX_FRACTION") for token in found):
        return found
    levels: list[list[list[Token]]] = [[]]  # in each open bracket: single tokens and whole groups
    for token in found:
        if token.type == "OPEN":
            levels.append([[token]])
        elif token.type == "CLOSE":
            opener, *inside = levels.pop()
            before = levels[-1][-1][-1] if levels[-1] else None
            in_moment = before is not None and before.type == "FUNCTION" and before in MOMENTS
            levels[-1].append([*opener, *_fraction(inside, in_moment), token])
        else:
            levels[-1].append([token])
    return _fraction(levels[0], in_moment=False)


def _like(sign: Token, kind: str, text: str) -> Token:
    return Token(kind, text, sign.start_pos)


def _fraction(parts: Sequence[list[Token]], in_moment: bool) -> list[Token]:
    r"""All that stands before \over in its bracket is divided by all that follows."""
    places = [i for i, part in enumerate(parts) if part[0].type == "INFIX_FRACTION"]
    if not places:
        return list(_absolute_values(parts, in_moment))
    sign = parts[places[-1]][0]
    if len(places) > 1:
        raise QueryError(r"each \over needs braces of its own", sign.start_pos)
    tokens = [_like(sign, "FRACTION", sign)]
    for half in (parts[: places[0]], parts[places[0] + 1 :]):
        inside = _absolute_values(half, in_moment=False)
        tokens += [_like(sign, "OPEN", "{"), *inside, _like(sign, "CLOSE", "}")]
    return tokens


def _absolute_values(parts: Sequence[list[Token]], in_moment: bool) -> Iterator[Token]:
    """Bars go in pairs, except for the one that begins the condition of a moment."""
    left = sum(part[0].type == "BAR" for part in parts)
    opened: list[Token] = []
    after_operand = False
    for part in parts:
        bar = part[0]
        if bar.type != "BAR":
            yield from part
            after_operand = part[-1].type in _ENDS_AN_OPERAND
            continue
        if after_operand and opened:
            opened.pop()
            yield _like(bar, "CLOSE", ")")
        elif after_operand and (left == 1 or (in_moment and left % 2)):
            after_operand = False
            yield bar
        else:
            opened.append(bar)
            after_operand = False
            yield from (_like(bar, "FUNCTION", "abs"), _like(bar, "OPEN", "("))
        left -= 1
    if opened:
        raise QueryError("this | is never closed", opened[-1].start_pos)
