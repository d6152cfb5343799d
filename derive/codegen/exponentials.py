"""Formulas in exponentials and logarithms, rewritten so that they keep their digits.

Two things go wrong in doubles. Near z = 0, a sum such as exp(z) - 1 - z is the small difference of
large terms. There exp(z) is written as the first terms of its series plus a tail, so that what
cancels does so exactly, in the algebra. Far from 0, a quotient such as exp(z)/(1 + exp(z)) is
infinity over infinity. There it is written in exp(-z). A logarithm near 1 is taken by log1p.

The results hold four operations that only generated code has: `if_less(a, b, x, y)`, which is x
where a < b and else y; `abs`; `log1p`; and `exp_tail(z, n, k)`, the first k terms of the series of
(exp(z) - 1 - z - ... - z^(n-1)/(n-1)!) / (z^n/n!). The last operand of `if_less` is exact anywhere.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from math import factorial

from sibkit.derive.algebra.constants import held
from sibkit.derive.algebra.rational import ONE, ZERO, Ratio, total
from sibkit.derive.algebra.values import MAX_EXPONENT, Compound, Value, combine
from sibkit.derive.codegen.graph import content
from sibkit.derive.errors import LimitError

_ARITHMETIC = ("+", "*", "/", "**")
_MOST_FAMILIES = 2  # in one formula, since each doubles its length; with more, its parts are tried
_HIGHEST_ORDER = 12
_NEGLIGIBLE = Fraction(1, 2**60)


@dataclass(frozen=True)
class _Family:
    """The exponentials of multiples of one `exponent`: each one's held name, and its multiple."""

    exponent: Ratio
    multiples: Mapping[str, Fraction]

    def series(self, terms: int) -> dict[str, Ratio]:
        return {
            name: total((self.exponent * multiple) ** k / factorial(k) for k in range(terms))
            for name, multiple in self.multiples.items()
        }


def stable_form(value: Value) -> Value:
    """The same function, with a second form wherever its exponentials cancel or overflow."""
    if isinstance(value, Ratio):
        return value
    if value.op in _ARITHMETIC and 0 < len(families := _families(value)) <= _MOST_FAMILIES:
        with suppress(LimitError):
            if isinstance(branched := _branched(held(value), families), Compound):
                return branched
    if value.op == "*":
        value = _with_one_exponential(value)
    whole = Compound(value.op, tuple(map(stable_form, value.operands)))
    return _with_log1p(whole, value.operands[0]) if value.op in ("log", "pow") else whole


def _with_one_exponential(product: Compound) -> Compound:
    """exp(y)*exp(z) as exp(y + z), which is not infinity times zero."""
    found = [x for x in product.operands if isinstance(x, Compound) and x.op == "exp"]
    if len(found) < 2:
        return product
    merged = combine("exp", combine("+", *(x.operands[0] for x in found)))
    return Compound("*", (*(x for x in product.operands if x not in found), merged))


def _with_log1p(plain: Compound, argument: Value) -> Value:
    """log(1 + z) or a power of 1 + z, by log1p near z = 0, if a symbol can make z tiny."""
    with suppress(LimitError):
        z = held(argument) - 1
        if z and any(factor.size == 1 and power > 0 for factor, power in z.factors()[1]):
            near = Compound("log1p", (z,))
            if plain.op == "pow":
                near = Compound("exp", (Compound("*", (plain.operands[1], near)),))
            return Compound("if_less", (Compound("abs", (z,)), ONE / 2, near, plain))
    return plain


def _exponentials(value: Value) -> Iterator[Compound]:
    if isinstance(value, Compound) and value.op == "exp":
        yield value
    elif isinstance(value, Compound) and value.op in _ARITHMETIC:
        for operand in value.operands:
            yield from _exponentials(operand)


def _families(value: Value) -> list[_Family]:
    found: dict[Ratio, dict[str, Fraction]] = {}
    for exponential in _exponentials(value):
        if (exponent := held(exponential.operands[0])).names:
            multiple = exponent.factors()[0]
            found.setdefault(exponent / multiple, {})[held(exponential).names[0]] = multiple
    return [_Family(*item) for item in found.items()]


def _branched(formula: Ratio, families: Sequence[_Family]) -> Value:
    """The formula with a choice of forms for each family that needs one; else itself."""
    if not families:
        return formula
    family, *others = families
    far = _branched(formula, others)
    if forms := _without_overflow(formula, family):
        far = Compound("if_less", (family.exponent, ZERO, *(_branched(x, others) for x in forms)))
    if not (order := _cancelling_order(formula, family)):
        return far
    largest = max(map(abs, family.multiples.values()))
    images = family.series(order)
    for name, multiple in family.multiples.items():
        z, terms = family.exponent * multiple, _tail_terms(order, order * abs(multiple) / largest)
        tail = held(Compound("exp_tail", (z, Ratio.of(order), Ratio.of(terms))))
        images[name] += z**order / factorial(order) * tail
    size, near = Compound("abs", (family.exponent,)), _branched(formula.subs(images), others)
    return Compound("if_less", (size, Ratio.of(order / largest), near, far))


def _sums(formula: Ratio, family: _Family) -> list[tuple[Ratio, int]]:
    """The factors that are sums with an exponential of the family in them, with their powers."""
    factors = formula.factors()[1]
    return [(x, k) for x, k in factors if x.size > 1 and x.symbols & family.multiples.keys()]


def _cancelling_order(formula: Ratio, family: _Family) -> int:
    """How many terms of the exponentials' series cancel, at most, in any part of the formula."""
    order, top = 0, family.exponent.numerator
    for factor, _ in _sums(formula, family):
        others = sorted(factor.symbols - family.exponent.symbols - family.multiples.keys())
        parts = factor.coefficients(others).values()
        for part in {x for coefficient in parts for x, _ in _sums(coefficient, family)}:
            for terms in range(order + 1, _HIGHEST_ORDER + 1):
                start = part.subs(family.series(terms)).numerator
                if not start or (top.names and (start / top**terms).is_polynomial):
                    order = terms
                elif top.names:
                    break
    return order


def _tail_terms(order: int, reach: Fraction) -> int:
    """The terms of a tail that matter while the exponent is no larger than `reach`."""
    first = factorial(order)
    return next(k for k in count(1) if reach**k * first / factorial(order + k) < _NEGLIGIBLE)


def _without_overflow(formula: Ratio, family: _Family) -> tuple[Ratio, ...]:
    """Forms for a negative and for a positive exponent, if exponentials stand above and below."""
    above = formula.numerator.symbols & family.multiples.keys()
    if not (above and any(power < 0 for _, power in _sums(formula, family))):
        return ()
    unit = content(list(family.multiples.values()))
    powers = {name: multiple / unit for name, multiple in family.multiples.items()}
    if any(power.denominator > 1 or abs(power) > MAX_EXPONENT for power in powers.values()):
        return ()
    small = {sign: held(Compound("exp", (family.exponent * unit * sign,))) for sign in (1, -1)}
    return tuple(
        formula.subs({name: base ** int(sign * power) for name, power in powers.items()})
        for sign, base in small.items()
    )
