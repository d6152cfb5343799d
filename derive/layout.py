"""Products and sums on their way to becoming a tree, with their length as written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm

from sibkit.derive.syntax import Name, Node, Number, Op
from sibkit.derive.variables import variable

_FIRST = ("psi", "theta", "p", "q", "u", "v")


@dataclass(frozen=True)
class Product:
    """A number times powers of symbols and of bracketed sums."""

    number: Fraction = Fraction(1)
    powers: tuple[tuple[str | Bracket, int], ...] = ()
    length: int = 0  # of the powers: 2 for a symbol, 1 for a number or a sign

    def __mul__(self, other: Product) -> Product:
        powers = self.powers + other.powers
        number = self.number if other.number == 1 else self.number * other.number
        return Product(number, powers, self.length + other.length)

    def __pow__(self, power: int) -> Product:
        if not power:
            return Product()
        return Product(
            self.number**power, tuple((b, k * power) for b, k in self.powers), self.length
        )

    def times(self, number: Fraction | int) -> Product:
        return Product(self.number * number, self.powers, self.length)

    def opened(self) -> list[Product]:
        """The terms of a lone bracket, multiplied by the number; otherwise just this."""
        match self.powers:
            case ((Bracket(terms), 1),):
                return [term.times(self.number) for term in terms]
        return [self]


@dataclass(frozen=True, eq=False)
class Bracket:
    terms: tuple[Product, ...]


def symbol(name: str) -> Product:
    return Product(powers=((name, 1),), length=2)


def sum_of(terms: Sequence[Product]) -> Product:
    """The terms in one bracket, with whole coefficients and a positive one first."""
    if len(terms) == 1:
        return terms[0]
    numbers = [term.number for term in terms]
    common = Fraction(gcd(*(n.numerator for n in numbers)), lcm(*(n.denominator for n in numbers)))
    common *= 1 if numbers[0] > 0 else -1
    scaled = tuple(term.times(1 / common) for term in terms)
    length = sum(term.length + (abs(term.number) != 1 or not term.powers) + 1 for term in scaled)
    return Product(common, ((Bracket(scaled), 1),), length)


def nested(names: Sequence[str], terms: Mapping[tuple[int, ...], Fraction]) -> Product:
    """A polynomial collected by its last symbol, the coefficients by the one before, and so on."""
    if not names:
        return Product(terms[()])
    groups: dict[int, dict[tuple[int, ...], Fraction]] = {}
    for key, number in terms.items():
        groups.setdefault(key[-1], {})[key[:-1]] = number
    last = symbol(names[-1])
    return sum_of([nested(names[:-1], groups[k]) * last**k for k in sorted(groups)])


def _without_sign(product: Product) -> Product:
    """Take a leading minus sign into a bracket, so that -(1 - 3*psi) becomes 3*psi - 1."""
    for i, (base, power) in enumerate(product.powers):
        match base:
            case Bracket((first, second)) if power == 1 and second.number < -first.number:
                turned = Bracket((second.times(-1), first.times(-1)))
                powers = (*product.powers[:i], (turned, 1), *product.powers[i + 1 :])
                return Product(-product.number, powers, product.length)
    return product


def tree(product: Product) -> Node:
    """The tree of a whole formula; an outer bracket is opened unless it reads well over a line."""
    product = _without_sign(product) if product.number < 0 else product
    terms = product.opened()
    names = {base for term in terms for base, _ in term.powers if isinstance(base, str)}
    by_term = any(variable(name) or name.startswith("sigma") for name in names)
    if len(terms) == 1 or not (product.number.denominator == 1 or by_term):
        return _product(product)
    if len(terms) == 2 and terms[0].number < 0 < terms[1].number:
        terms.reverse()
    return Op("+", tuple(map(_product, terms)))


def _product(product: Product) -> Node:
    merged: dict[str | Bracket, int] = {}
    for base, power in product.powers:
        merged[base] = merged.get(base, 0) + power
    ordered = sorted(merged.items(), key=lambda item: _place(item[0]))
    top = _factors(abs(product.number.numerator), [(b, k) for b, k in ordered if k > 0])
    bottom = _factors(product.number.denominator, [(b, -k) for b, k in ordered if k < 0])
    whole = top if bottom == Number(Fraction(1)) else Op("/", (top, bottom))
    return Op("neg", (whole,)) if product.number < 0 else whole


def _place(base: str | Bracket) -> tuple[int, int]:
    """Frequencies first, then other parameters, brackets, variances, and the variables last."""
    if isinstance(base, Bracket):
        return 2, len(base.terms)
    if base in _FIRST:
        return 0, _FIRST.index(base)
    return (4 if variable(base) else 3 if base.startswith("sigma") else 1), 0


def _factors(number: int, powers: list[tuple[str | Bracket, int]]) -> Node:
    nodes: list[Node] = [Number(Fraction(number))] if number != 1 or not powers else []
    for base, power in powers:
        node = Name(base) if isinstance(base, str) else Op("+", tuple(map(_product, base.terms)))
        nodes.append(node if power == 1 else Op("**", (node, Number(Fraction(power)))))
    return nodes[0] if len(nodes) == 1 else Op("*", tuple(nodes))
