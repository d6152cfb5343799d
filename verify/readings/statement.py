"""What a user asks `check` to decide: a query, the sides of a formula, and how they relate."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from sibkit.derive.errors import LimitError, QueryError
from sibkit.derive.genetics.reading import parse, vocabulary
from sibkit.derive.genetics.symbols import BASE, parameters
from sibkit.derive.genetics.variables import variable
from sibkit.derive.language.chains import Side, sides_of
from sibkit.derive.language.syntax import (
    MOMENTS,
    Call,
    Name,
    Node,
    Number,
    Op,
    names_in,
    unparse,
    walk,
)
from sibkit.verify.claims.notation import naming
from sibkit.verify.claims.rounding import PrintedNumber, printed_number

_SWITCH_WORDS = {"typed", "untyped", "codominant", "dominant", "perfect", "model", "default"}
_FRAME = re.compile(r"\\begin\{\w+\*?\}|\\[(\[]|[$&]")
_POWER_OF_TEN = re.compile(r"\s*(?:\\times|\\cdot|[*×·])\s*10\s*(?:\^|\*\*)[{(]?([-+]?\d+)[)}]?$")
_COEFFICIENT = re.compile(r"(alpha|beta|gamma)\d")  # named results here, but anybody's elsewhere
_PLAIN_LETTERS = {*BASE[:4], "q", "u", "v", "psi", "pi"}


@dataclass(frozen=True)
class Member:
    """The query, or one side of the formula, with the relation to the member before it.

    A member that `may_be_label` has a value, but people also write it just to name a result.
    """

    part: str
    text: str
    node: Node
    relation: str = "="
    number: PrintedNumber | None = None
    may_be_label: bool = False


@dataclass(frozen=True)
class Statement:
    """A chain of members, of which the one at `anchor` is the query.

    If `is_loose`, the text was a chain of inequalities that does not say which member is the query.
    """

    members: tuple[Member, ...]
    anchor: int
    labels: tuple[str, ...]
    is_loose: bool = False

    @property
    def query(self) -> Member:
        return self.members[self.anchor]

    @property
    def nodes(self) -> list[Node]:
        return [member.node for member in self.members]

    def with_query_at(self, place: int) -> "Statement":
        """A loose statement, with the query put equal to the member at this place."""
        query, *members = self.members
        query = replace(query, relation=members[place - 1].relation)
        members[place - 1 : place] = [query, replace(members[place - 1], relation="=")]
        return Statement(tuple(members), place - 1, self.labels)

    def links(self) -> Iterator[tuple[Member, Member]]:
        """The pairs that must stand in the second's relation. Equal members are each compared with
        the first of them, so that a fault shows in one link and rounding does not add up."""
        base = self.members[0]
        for member in self.members[1:]:
            yield base, member
            if member.relation not in ("=", "≈") or member is self.query:
                base = member


def read_statement(
    query: str, formula: str, own: frozenset[str], letters: frozenset[str], bound: frozenset[str]
) -> Statement:
    """Read a query and a formula with the user's `own` names and the notations' `letters`.

    `bound` are the letters to which the notation in use gives a sense.
    """
    with naming("the query"):
        asked = Member("the query", query, parse(query, own | letters))
    with naming("the formula"):
        sides = sides_of(formula)
        named: list[int] = []  # labels come first, or else in the middle of an inequality
        for place, side in enumerate(sides[:-1]):
            leads = place == len(named) and side.relation == "="
            leads = leads or (not named and side.relation != "=")
            if leads and _is_label(side, own, letters, bound):
                named.append(place)
        members = [
            replace(asked, relation=side.relation)
            if place in named
            else _member(side, own | letters)
            for place, side in enumerate(sides)
        ]
        if len(sides) > 1 and 0 not in named and _is_loose_name(members[0], sides[0], asked):
            members[0] = replace(members[0], may_be_label=True)
        for place in named:  # nothing is greater or less than itself
            if members[place + 1].node == asked.node and members[place + 1].relation != "=":
                members[place] = _member(sides[place], own | letters)
    labels = tuple(" ".join(_FRAME.sub("", sides[place].text).split()) for place in named)
    same = [place for place, member in enumerate(members) if member.node == asked.node]
    if len(members) > 1 and same and (same[0] == 0 or any(x.relation != "=" for x in members)):
        members[same[0]] = replace(asked, relation=members[same[0]].relation)
        repeated = [place for place in named[1:] if members[place].relation == "="]
        kept = tuple(member for place, member in enumerate(members) if place not in repeated)
        return Statement(kept, same[0], labels)
    is_loose = members[0].relation == "=" and any(x.relation not in "=≈" for x in members)
    return Statement((asked, *members), 0, labels, is_loose)


def _member(side: Side, names: frozenset[str]) -> Member:
    figure = side.words.removesuffix(".").replace("\\%", "%")
    number = printed_number(figure) or printed_number(
        _POWER_OF_TEN.sub(r"e\1", side.text.strip(" $."))
    )
    # The parser knows no 35% and no 1,234. Digits that stand apart are left for it to refuse.
    beyond_parser = re.search("[%,]", side.words) and not re.search(r"[\d,]\s+\d", side.text)
    node = Number(number.value) if number and beyond_parser else parse(side.text, names)
    return Member("the formula", side.text, node, side.relation, number)


def _is_loose_name(left: Member, side: Side, query: Member) -> bool:
    """Whether a left side that has a value could also be just a loose name for the query."""
    match left.node, query.node:
        case Name(name) | Op("**", (Name(name), Number(Fraction(numerator=2)))), _:
            plain = name in _PLAIN_LETTERS or len(name) == 1 or bool(variable(name))
            return plain and (left.node == Name(name) or name not in _PLAIN_LETTERS)
        case Op("*"), _:  # va, in a program
            return side.words.isalpha() and side.words.isascii() and side.words in side.text
        case Call() as written, Call(given=given) as asked:
            # E(Y) of a regression, or G for the genetic value
            regression = given and all(isinstance(each, Name) for each in given)
            bare = replace(asked, given=()) if regression else asked
            return unparse(written).replace("G", "g") in (unparse(asked), unparse(bare))
    return False


def _is_label(
    side: Side, own: frozenset[str], letters: frozenset[str], bound: frozenset[str]
) -> bool:
    """Whether the side only names the result: it is one symbol, and we know no value for it."""
    if not side.looks_like_a_label:
        return False
    try:
        node = parse(side.text, own | letters)
    except LimitError:
        raise
    except QueryError:
        return True
    free = names_in(node) - own - bound - {*BASE, "h2", "u"}
    if any(name in parameters() and not re.fullmatch(r"u\d+", name) for name in free):
        return not (isinstance(node, Call) and node.function == "At")
    if isinstance(node, Name) and node.name in free & letters:
        return not node.name.startswith(("sigma", "V_", "H2"))
    if isinstance(node, Name) and node.name in free and _COEFFICIENT.fullmatch(node.name):
        return True
    if isinstance(node, Call) and node.function in MOMENTS and _only_parameters(node, own):
        return True  # as in Var(a), of a breeding value
    if (
        isinstance(node, Op) and node.op == "*"
    ):  # a word, unless it is sibkit's letters run together
        with suppress(QueryError):
            return _has_unknown(parse(side.text, own), own)
    return _has_unknown(node, own | letters)


def _only_parameters(node: Node, own: frozenset[str]) -> bool:
    letters = {part.written or part.name for part in walk(node) if isinstance(part, Name)}
    return letters <= (_PLAIN_LETTERS | {"alpha"}) - own - {"pi"}


def _has_unknown(node: Node, names: frozenset[str]) -> bool:
    known = vocabulary(names)
    return any("[" not in name and not known.knows(name) for name in names_in(node) - _SWITCH_WORDS)
