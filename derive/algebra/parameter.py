"""A free symbol, and the values that it may take."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Parameter:
    """A free symbol and its domain; a bound of None is no bound."""

    name: str
    meaning: str
    latex: str
    low: Fraction | None = None
    high: Fraction | None = None
    integer: bool = False
