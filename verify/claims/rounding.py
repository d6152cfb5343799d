"""Printed numbers: their precision, and what an exact value would have been printed as."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

_NUMBER = re.compile(
    r"(?P<sign>[-+−]?)\s*(?P<whole>[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]{0,40})"
    r"(?:\.(?P<places>[0-9]{0,40}))?(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?\s*(?P<percent>%?)"
)


@dataclass(frozen=True)
class PrintedNumber:
    """A number as printed: its value, and the value of one unit in its last place."""

    value: Fraction
    unit: Fraction
    percent: bool
    looks_rounded: bool

    def text(self, value: Fraction) -> str:
        """Another value, in the same style and to the same place."""
        scale = 100 if self.percent else 1
        places = max(0, -_magnitude(self.unit * scale))
        digits = Decimal(f"{round(value * scale * 10**places)}e-{places}")
        return f"{digits:f}{'%' * self.percent}"


def printed_number(text: str) -> PrintedNumber | None:
    """`text` as a lone decimal number, such as 0.50, 1,234, 1.2e4 or 35%; None if it is more.

    It may have a label, as in `n = 841`.
    """
    label, _, figure = text.strip(" $").rpartition("=")
    found = _NUMBER.fullmatch(figure.strip())
    more_than_a_label = re.search("[=<>!#]", re.sub(r"[(\[].*[)\]]", "", label))
    if not found or more_than_a_label or not (found["whole"] or found["places"]):
        return None
    places = found["places"] or ""
    unit = Fraction(10) ** (int(found["exponent"] or 0) - len(places) - 2 * len(found["percent"]))
    size = int(found["whole"].replace(",", "") + places) * unit
    value = -size if found["sign"] in ("-", "−") else size
    return PrintedNumber(value, unit, bool(found["percent"]), bool(places or found["percent"]))


def _magnitude(value: Fraction) -> int:
    """The power of ten of the leading digit."""
    guess = math.floor(math.log10(abs(value.numerator)) - math.log10(value.denominator)) + 1
    while Fraction(10) ** guess > abs(value):
        guess -= 1
    return guess


def _to_unit(value: Fraction, unit: Fraction, direction: str) -> set[Fraction]:
    low, high = math.floor(value / unit) * unit, math.ceil(value / unit) * unit
    if direction != "nearest":
        return {high if direction == "up" else low}
    return {each for each in (low, high) if 2 * abs(each - value) <= unit}


def roundings(
    value: Fraction, unit: Fraction, direction: str, figures: int | None = None, then: str = ""
) -> set[Fraction]:
    """What `value` may be printed as: two numbers if it is exactly half way, otherwise one.

    It is rounded in `direction` to `unit`, or to `figures` significant figures if that is coarser;
    `then`, if it differs, is the direction of that second step.

    >>> roundings(Fraction(330012, 10), Fraction(1), "up", figures=4)
    {Fraction(33010, 1)}
    """
    coarse = Fraction(10) ** (_magnitude(value) - figures + 1) if figures and value else unit
    if coarse <= unit or then in ("", direction):
        return _to_unit(value, max(unit, coarse), direction)
    return set().union(*(_to_unit(each, coarse, then) for each in _to_unit(value, unit, direction)))


def decimal_text(value: Fraction, digits: int = 7) -> str:
    """`value` to so many significant figures, without trailing zeros."""
    with localcontext(prec=digits):
        number = (Decimal(value.numerator) / value.denominator).normalize()
    return f"{number:f}" if -7 < number.adjusted() < digits else f"{number:e}"


def exact_text(value: Fraction) -> str:
    """`value` as a fraction; or to 30 figures, if it is irrational or would not fit on a line."""
    short = max(value.numerator.bit_length(), value.denominator.bit_length()) < 200
    return str(value) if short else decimal_text(value, 30)


@lru_cache(maxsize=4096)
def plain_number(text: str) -> Fraction | None:
    """The value of text such as 0.1, -2 or 1/3; None for anything else."""
    plain = re.fullmatch(r"-?([0-9]{0,30}\.?[0-9]{1,30}|[0-9]{1,30}/[1-9][0-9]{0,30})", text)
    return Fraction(text) if plain else None
