"""Roots, exponentials and logarithms, held as symbols while a mean is taken."""

import hashlib

from sibkit.derive.algebra.radicals import with_square
from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.algebra.values import Compound, Value, combine, substitute

_held: dict[str, Compound] = {}  # each name is made from its value, so an entry never changes


def held(value: Value) -> Ratio:
    """The value as a rational function, in which a symbol stands for each root or the like."""
    if isinstance(value, Ratio):
        return value
    if value.op in ("+", "*", "/", "**"):
        return held(combine(value.op, *map(held, value.operands)))
    return held_whole(value)


def held_whole(value: Value) -> Ratio:
    """One symbol for the whole value, so that it comes back as it is; a `Ratio` needs none."""
    if isinstance(value, Ratio):
        return value
    name = f"held_{hashlib.sha256(repr(value).encode()).hexdigest()[:24]}"
    _held[name] = value
    return Ratio.symbol(name)


def is_held(name: str) -> bool:
    return name in _held


def released(value: Value) -> Value:
    """The inverse of `held`."""
    if isinstance(value, Compound):
        return combine(value.op, *map(released, value.operands)) if value.operands else value
    if not (names := [name for name in value.names if name in _held]):
        return value
    meanings = {name: _held[name] for name in names}
    for name, meaning in meanings.items():
        if meaning.op == "sqrt" and isinstance(square := meaning.operands[0], Ratio):
            parts = (value.numerator, value.denominator)
            top, bottom = (with_square(part, name, square) for part in parts)
            value = top / bottom
    if not any(name in _held for name in value.names):
        return value
    # Whole coefficients above and below the line read better than the normal form's fractions.
    top, bottom = value.numerator, value.denominator
    scale = (top.factors()[0] / bottom.factors()[0]).denominator / bottom.factors()[0]
    return combine("/", substitute(top * scale, meanings), substitute(bottom * scale, meanings))
