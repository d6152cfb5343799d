"""Arithmetic on fractions, and on polynomials in the sibs' trait values."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from math import isqrt, prod
from typing import Any

import mpmath

from sibkit.verify.enumeration.expressions import NotEnumerableError

MOST_SIBS = 6
DIGITS = 90  # of an irrational value, which is then carried on as a fraction
Powers = tuple[int, ...]
NO_POWERS: Powers = (0,) * MOST_SIBS
_LARGEST_EXPONENT = 100_000

_COMPARISONS: dict[str, Callable[[Fraction, Fraction], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass(frozen=True)
class Polynomial:
    """A polynomial in the trait values: the powers of x1 ... x6 in each term, and its factor."""

    terms: dict[Powers, Fraction]

    def at(self, traits: Sequence[Fraction]) -> Fraction:
        terms = (factor * prod(map(pow, traits, powers)) for powers, factor in self.terms.items())
        return sum(terms, Fraction(0))


Quantity = Fraction | Polynomial


def trait_value(sib: int) -> Polynomial:
    return Polynomial({tuple(int(each == sib) for each in range(MOST_SIBS)): Fraction(1)})


def terms_of(quantity: Quantity) -> dict[Powers, Fraction]:
    return quantity.terms if isinstance(quantity, Polynomial) else {NO_POWERS: quantity}


def as_fraction(number: Any) -> Fraction:
    """The exact value of an integer, a fraction or an mpmath real."""
    if isinstance(number, int | Fraction):
        return Fraction(number)
    if not isinstance(number, mpmath.mpf) or not mpmath.isfinite(number):
        raise ArithmeticError("not a real number")
    mantissa, exponent = number.man_exp
    if abs(exponent) > _LARGEST_EXPONENT:
        raise OverflowError("too large or too small a number")
    size = abs(int(mantissa)) * Fraction(2) ** int(exponent)
    return -size if number < 0 else size


def calculate(name: str, operands: Sequence[Quantity]) -> Quantity:
    """The operation `name`. Raises ArithmeticError where it has no real value."""
    if name == "+":
        return reduce(_add, operands)
    if name == "*":
        return reduce(_multiply, operands)
    if name == "neg":
        return _multiply(Fraction(-1), operands[0])
    if name == "-":
        return _add(operands[0], _multiply(Fraction(-1), operands[1]))
    if name == "/":
        return _multiply(operands[0], 1 / _number(operands[1]))
    if name == "**":
        return _power(operands[0], _number(operands[1]))
    numbers = [_number(operand) for operand in operands]
    if name in _COMPARISONS:
        return Fraction(_COMPARISONS[name](*numbers))
    if name == "sqrt":
        return _power(numbers[0], Fraction(1, 2))
    return _irrational({"exp": mpmath.exp, "log": mpmath.log, "pi": mpmath.pi}[name], *numbers)


def _number(quantity: Quantity) -> Fraction:
    if isinstance(quantity, Polynomial):
        raise NotEnumerableError("trait values can be enumerated only in polynomials")
    return quantity


def _add(left: Quantity, right: Quantity) -> Quantity:
    if not isinstance(left, Polynomial) and not isinstance(right, Polynomial):
        return left + right
    terms = dict(terms_of(left))
    for powers, factor in terms_of(right).items():
        terms[powers] = terms[powers] + factor if powers in terms else factor
    return Polynomial(terms)


def _multiply(left: Quantity, right: Quantity) -> Quantity:
    if not isinstance(left, Polynomial) and not isinstance(right, Polynomial):
        return left * right
    terms: dict[Powers, Fraction] = {}
    for first, one in terms_of(left).items():
        for second, other in terms_of(right).items():
            powers = tuple(map(operator.add, first, second))
            terms[powers] = terms[powers] + one * other if powers in terms else one * other
    return Polynomial(terms)


def _power(base: Quantity, exponent: Fraction) -> Quantity:
    if abs(exponent) > _LARGEST_EXPONENT:
        raise OverflowError("too large an exponent")
    if isinstance(base, Polynomial) and exponent.denominator == 1 and exponent >= 0:
        one: Quantity = Fraction(1)
        return reduce(_multiply, [base] * exponent.numerator, one)
    number = _number(base)
    if exponent.denominator == 1:
        return number**exponent.numerator
    if exponent.denominator == 2 and number >= 0:
        root = Fraction(isqrt(number.numerator), isqrt(number.denominator))
        if root * root == number:
            return root**exponent.numerator
    return _irrational(mpmath.power, number, exponent)


def _irrational(function: Callable[..., Any], *numbers: Fraction) -> Fraction:
    with mpmath.workdps(DIGITS):
        return as_fraction(function(*(mpmath.mpf(x.numerator) / x.denominator for x in numbers)))
