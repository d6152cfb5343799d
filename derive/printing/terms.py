"""Products and sums on their way to becoming a tree, with their length as written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import gcd, lcm

from sibkit.derive.genetics.variables import variable
from sibkit.derive.language.syntax import Name, Node, Number, Op

_FIRST = ("psi", "theta", "p", "q", "u", "v")


@dataclass(frozen=True)
class Product:
    """A number times powers of symbols and of bracketed sums."""

    number: Fraction = Fraction(1)
    powers: tuple[tuple[Base, int], ...] = ()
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


@dataclass(frozen=True, eq=False)
class Finished:
    """A bracket that is already a tree."""

    node: Node


Base = str | Bracket | Finished


def _common(numbers: Sequence[Fraction]) -> Fraction:
    return Fraction(gcd(*(n.numerator for n in numbers)), lcm(*(n.denominator for n in numbers)))


def symbol(name: str) -> Product:
    return Product(powers=((name, 1),), length=2)


def sum_of(terms: Sequence[Product]) -> Product:
    """The terms in one bracket, with whole coefficients and a positive one first."""
    if len(terms) == 1:
        return terms[0]
    common = _common([term.number for term in terms]) * (1 if terms[0].number > 0 else -1)
    scaled = tuple(term.times(1 / common) for term in terms)
    length = sum(term.length + (abs(term.number) != 1 or not term.powers) + 1 for term in scaled)
    return Product(common, ((Bracket(scaled), 1),), length)


def nested(names: Sequence[str], terms: Mapping[tuple[int, ...], Fraction]) -> Product:
    """A long polynomial collected by its last symbol, each coefficient by the one before, and on.

    Only a common number is taken out, and the tree is built at once, which is much quicker.
    """
    common = _common(list(terms.values()))
    power = cache(lambda name, k: _factors(1, [(name, k)]))

    def summands(part: dict[tuple[int, ...], int], depth: int) -> list[Node]:
        if len(part) == 1:
            ((key, number),) = part.items()
            factors = [power(names[i], key[i]) for i in range(depth) if key[i]]
            if abs(number) != 1 or not factors:
                factors.insert(0, Number(Fraction(abs(number))))
            term = factors[0] if len(factors) == 1 else Op("*", tuple(factors))
            return [Op("neg", (term,)) if number < 0 else term]
        groups: dict[int, dict[tuple[int, ...], int]] = {}
        for key, number in part.items():
            groups.setdefault(key[depth - 1], {})[key] = number
        found = []
        for k, group in sorted(groups.items()):
            inner = summands(group, depth if len(group) == 1 else depth - 1)
            if k and len(group) > 1:
                inner = [Op("*", (power(names[depth - 1], k), Op("+", tuple(inner))))]
            found += inner
        return found

    whole = {
        key: c.numerator * (common.denominator // c.denominator) // common.numerator
        for key, c in terms.items()
    }
    return Product(
        common, ((Finished(Op("+", tuple(summands(whole, len(names))))), 1),), 4 * len(terms)
    )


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
    merged: dict[Base, int] = {}
    for base, power in product.powers:
        merged[base] = merged.get(base, 0) + power
    ordered = sorted(merged.items(), key=lambda item: _place(item[0]))
    top = _factors(abs(product.number.numerator), [(b, k) for b, k in ordered if k > 0])
    bottom = _factors(product.number.denominator, [(b, -k) for b, k in ordered if k < 0])
    whole = top if bottom == Number(Fraction(1)) else Op("/", (top, bottom))
    return Op("neg", (whole,)) if product.number < 0 else whole


def _place(base: Base) -> tuple[int, int]:
    """Frequencies first, then other parameters, brackets, variances, and the variables last."""
    if not isinstance(base, str):
        return (2, len(base.terms)) if isinstance(base, Bracket) else (3, -1)
    if base in _FIRST:
        return 0, _FIRST.index(base)
    return (4 if variable(base) else 3 if base.startswith("sigma") else 1), 0


def _factors(number: int, powers: list[tuple[Base, int]]) -> Node:
    nodes: list[Node] = [Number(Fraction(number))] if number != 1 or not powers else []
    for base, power in powers:
        if isinstance(base, Bracket):
            base = Finished(Op("+", tuple(map(_product, base.terms))))
        node = Name(base) if isinstance(base, str) else base.node
        nodes.append(node if power == 1 else Op("**", (node, Number(Fraction(power)))))
    return nodes[0] if len(nodes) == 1 else Op("*", tuple(nodes))
