"""A normal form for values with roots, exponentials and logarithms.

Each such function becomes a new symbol, named after the normal form of its argument, and a root's
square is replaced by its radicand. Equal normal forms prove that two values are equal. Unequal ones
prove nothing, since there are identities (exp(a)*exp(b) = exp(a + b)) that this does not know.
"""

import hashlib
from collections.abc import Mapping
from fractions import Fraction

from flint import fmpz

from sibkit.derive.algebra.parameter import Parameter
from sibkit.derive.algebra.rational import ONE, Ratio, product, total
from sibkit.derive.algebra.values import Value, combine

Domains = Mapping[str, Parameter]


def normal_form(value: Value, domains: Domains) -> Ratio:
    squares: dict[str, Ratio] = {}
    form = _flattened(value, squares, domains)
    for name, square in reversed(squares.items()):
        top, bottom = (_reduced(part, name, square) for part in (form.numerator, form.denominator))
        form = top / bottom
    return form


def _reduced(polynomial: Ratio, name: str, square: Ratio) -> Ratio:
    root = Ratio.symbol(name)
    powers = polynomial.coefficients([name]).items()
    return total(coefficient * square ** (k // 2) * root ** (k % 2) for (k,), coefficient in powers)


def _atom(function: str, argument: Ratio) -> str:
    return f"{function}_{hashlib.sha256(repr(argument).encode()).hexdigest()[:24]}"


def _flattened(value: Value, squares: dict[str, Ratio], domains: Domains) -> Ratio:
    if isinstance(value, Ratio):
        return value
    if value.op == "pi":
        return Ratio.symbol("pi")
    parts = [_flattened(part, squares, domains) for part in value.operands]
    if value.op == "sqrt":
        return _root(parts[0], squares, domains)
    if value.op == "log":
        number, factors = parts[0].factors()
        if all(signs := [sign_on_domain(factor, domains) for factor, _ in factors]):
            positive = [(f * sign, k) for (f, k), sign in zip(factors, signs, strict=True)]
            logs = _prime_powers(abs(number)) + positive
            return total(Ratio.symbol(_atom("log", factor)) * k for factor, k in logs)
    result = combine(value.op, *parts)
    return result if isinstance(result, Ratio) else Ratio.symbol(_atom(value.op, parts[0]))


def _prime_powers(number: Fraction) -> list[tuple[Ratio, int]]:
    powers = []
    for whole, sign in ((number.numerator, 1), (number.denominator, -1)):
        primes = fmpz(whole).factor() if whole.bit_length() <= 100 else [(fmpz(whole), 1)]
        powers += [(Ratio.of(int(prime)), sign * int(k)) for prime, k in primes]
    return powers


def _root(radicand: Ratio, squares: dict[str, Ratio], domains: Domains) -> Ratio:
    """The root of each factor of known sign, times one root of all the others."""
    if not radicand:
        return radicand
    number, factors = radicand.factors()
    positive, rest = _prime_powers(abs(number)), ONE if number > 0 else -ONE
    for factor, power in factors:
        if sign := sign_on_domain(factor, domains):
            positive.append((factor * sign, power))
            rest *= sign ** (power % 2)
        else:
            rest *= factor**power
    if rest != ONE:  # a root and its reciprocal share one symbol
        ways = [(rest, 1), (1 / rest, -1)]
        positive.append(min(ways, key=lambda way: (way[0].denominator.size, repr(way[0]))))
    for factor, _ in positive:
        squares.setdefault(_atom("sqrt", factor), factor)
    return product(Ratio.symbol(_atom("sqrt", factor)) ** power for factor, power in positive)


def sign_on_domain(polynomial: Ratio, domains: Domains) -> int:
    """1 or -1 if the polynomial is seen to keep that sign inside its symbols' domains, else 0.

    Each bounded symbol is mapped to one that is merely positive; then all coefficients must agree.
    """
    mapped, unbounded = {}, []
    for name in polynomial.names:
        known, t = domains.get(name), Ratio.symbol(name)
        if known is not None and known.low is not None:
            high = known.high
            mapped[name] = known.low + t if high is None else (known.low + high * t) / (1 + t)
        elif name != "pi" and not name.startswith(("sqrt_", "exp_")):
            unbounded.append(name)
    top = polynomial.subs(mapped).numerator
    places = [i for i, name in enumerate(top.names) if name in unbounded]
    signs = {
        0 if any(key[i] % 2 for i in places) else (c > 0) - (c < 0)
        for key, c in top.terms().items()
    }
    return signs.pop() if len(signs) == 1 else 0
