"""The tree of a query or formula, and its text."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

from flint import fmpz

MOMENTS = ("E", "Var", "Cov", "Corr", "P")
FUNCTIONS = (*MOMENTS, "At", "sqrt", "exp", "log")


@dataclass(frozen=True)
class Number:
    value: Fraction


@dataclass(frozen=True)
class Name:
    name: str
    position: int | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Op:
    """`+` or `*` of any number of operands, `/` or `**` of two, or `neg` of one.

    A difference is a sum with a `neg` operand.
    """

    op: str
    operands: tuple[Node, ...]
    position: int | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Event:
    """A comparison by one of = != < <= > >=; in `At`, a name and its value."""

    op: str
    left: Node
    right: Node
    position: int | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Call:
    """One of `FUNCTIONS`; `given` is what follows the bar."""

    function: str
    arguments: tuple[Node, ...]
    given: tuple[Node, ...] = ()
    position: int | None = field(default=None, compare=False, repr=False)


Node = Number | Name | Op | Event | Call


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Op():
            return node.operands
        case Event():
            return node.left, node.right
        case Call():
            return node.arguments + node.given
    return ()


def map_children(node: Node, change: Callable[[Node], Node]) -> Node:
    """A copy of `node` with `change` applied to each child."""
    match node:
        case Op():
            return replace(node, operands=tuple(map(change, node.operands)))
        case Event():
            return replace(node, left=change(node.left), right=change(node.right))
        case Call():
            arguments, given = tuple(map(change, node.arguments)), tuple(map(change, node.given))
            return replace(node, arguments=arguments, given=given)
    return node


def walk(node: Node) -> Iterator[Node]:
    """Every node of the tree, parents first, left to right."""
    stack = [node]
    while stack:
        yield (top := stack.pop())
        stack.extend(reversed(children(top)))


def names_in(node: Node) -> set[str]:
    return {part.name for part in walk(node) if isinstance(part, Name)}


EVENT, SUM, PRODUCT, POWER, ATOM = range(5)


def binding(node: Node) -> int:
    """How tightly the node's text holds together."""
    match node:
        case Number(value):
            return SUM if value < 0 else ATOM if value.denominator == 1 else PRODUCT
        case Op("*" | "/", (first, *_)) if _signed(first):
            return SUM
        case Op(op):
            return {"+": SUM, "neg": SUM, "*": PRODUCT, "/": PRODUCT, "**": POWER}[op]
        case Event():
            return EVENT
    return ATOM


def _signed(node: Node) -> bool:
    """Whether the text is one term behind a minus sign."""
    return binding(node) == SUM and not (isinstance(node, Op) and node.op == "+")


def unparse(node: Node) -> str:
    """The node as text in the formula language; arithmetic is valid Python too."""

    def held(part: Node, least: int) -> str:
        return unparse(part) if binding(part) >= least else f"({unparse(part)})"

    def leading(part: Node) -> str:
        return unparse(part) if _signed(part) else held(part, PRODUCT)

    match node:
        case Number(value):  # through FLINT, since Python refuses to print very long integers
            below = "" if value.denominator == 1 else f"/{fmpz(value.denominator)}"
            return f"{fmpz(value.numerator)}{below}"
        case Name(name):
            return name
        case Op("+", (first, *rest)):
            terms = map(leading, rest)
            return unparse(first) + "".join(
                f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms
            )
        case Op("neg", (operand,)):
            return "-" + held(operand, PRODUCT)
        case Op("*", (first, *rest)):
            return "*".join([leading(first), *(held(part, POWER) for part in rest)])
        case Op("/", (top, bottom)):
            return f"{leading(top)}/{held(bottom, POWER)}"
        case Op("**", (base, exponent)):
            return f"{held(base, ATOM)}**{held(exponent, ATOM)}"
        case Event(op, left, right):
            return f"{unparse(left)}{op}{unparse(right)}"
        case Call(function, arguments, given):
            bar = " | " + ", ".join(map(unparse, given)) if given else ""
            return f"{function}({', '.join(map(unparse, arguments))}{bar})"
    raise TypeError(f"not a node of the formula language: {node!r}")
