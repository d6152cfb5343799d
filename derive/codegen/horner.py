"""Polynomials as nested sums and products, with every repeated part computed once."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache

from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.codegen.graph import Graph, ScaledStep, content

Monomial = tuple[tuple[str, int], ...]
Polynomial = Mapping[Monomial, Fraction]
Normal = tuple[tuple[Monomial, Fraction], ...]


def sparse(polynomial: Ratio) -> Polynomial:
    return {
        tuple((name, k) for name, k in zip(polynomial.names, powers, strict=True) if k): number
        for powers, number in polynomial.terms().items()
    }


def _normal(polynomial: Polynomial) -> tuple[Fraction, Monomial, Normal]:
    """The number and the monomial that all terms share, and what is left of them."""
    common = dict(next(iter(polynomial)))
    for monomial in polynomial:
        common = {name: min(k, common[name]) for name, k in monomial if name in common}
    terms = sorted(
        (tuple((name, left) for name, k in monomial if (left := k - common.get(name, 0))), number)
        for monomial, number in polynomial.items()
    )
    scale = content([number for _, number in terms]) * (1 if terms[0][1] > 0 else -1)
    return scale, tuple(common.items()), tuple((m, number / scale) for m, number in terms)


class Horner:
    """Adds polynomials to a graph, always nesting by the symbol that most terms hold.

    A polynomial that mixes inner symbols with others is first written as a short sum of
    products of the two kinds, so that what depends on one kind alone is shared.
    """

    def __init__(
        self, graph: Graph, symbol: Callable[[str], ScaledStep], is_inner: Callable[[str], bool]
    ) -> None:
        self._graph, self._symbol, self._is_inner = graph, symbol, cache(is_inner)
        self._built: dict[Normal, ScaledStep] = {}

    def __call__(self, polynomial: Polynomial) -> ScaledStep:
        scale, common, rest = _normal(polynomial)
        if rest not in self._built:
            self._built[rest] = (
                self._split(rest) or self._separated(rest) or self._nested(dict(rest))
            )
        powers = [self._graph.power(self._symbol(name), k) for name, k in common]
        return self._graph.product([*powers, self._built[rest]]).times(scale)

    def _split(self, terms: Normal) -> ScaledStep | None:
        """A short polynomial as factors in different symbols, which loses no accuracy."""
        if not 4 <= len(terms) <= 60:
            return None
        names = sorted({name for monomial, _ in terms for name, _ in monomial})
        exponents = {tuple(dict(m).get(name, 0) for name in names): number for m, number in terms}
        scale, factors = Ratio.polynomial(names, exponents).factors()
        if len(factors) < 2 or sum(len(factor.names) for factor, _ in factors) > len(names):
            return None
        parts = sorted((sparse(factor**k) for factor, k in factors), key=sorted)
        return self._graph.product(map(self, parts)).times(scale)

    def _separated(self, terms: Normal) -> ScaledStep | None:
        inner_parts: dict[Monomial, dict[Monomial, Fraction]] = defaultdict(dict)
        for monomial, number in terms:
            inner = tuple(factor for factor in monomial if self._is_inner(factor[0]))
            outer = tuple(factor for factor in monomial if not self._is_inner(factor[0]))
            inner_parts[outer][inner] = number
        alike: dict[Normal, dict[Monomial, Fraction]] = defaultdict(dict)
        for outer, part in inner_parts.items():
            scale, common, rest = _normal(part)
            alike[rest][tuple(sorted(outer + common))] = scale
        if len(inner_parts) == 1 or all(len(rest) == 1 for rest in alike):
            return None
        # Each distinct inner polynomial becomes a symbol of the outer one.
        whole = {}
        for rest, outers in alike.items():
            factor = self(dict(rest))
            name = () if factor.step is None else ((f"#{factor.step}", 1),)
            for outer, scale in outers.items():
                whole[name + outer] = scale * factor.scale
        return Horner(self._graph, self._step_or_symbol, lambda name: False)(whole)

    def _step_or_symbol(self, name: str) -> ScaledStep:
        return ScaledStep(Fraction(1), int(name[1:])) if name[0] == "#" else self._symbol(name)

    def _nested(self, left: Polynomial) -> ScaledStep:
        parts = []
        while counts := Counter(name for monomial in left for name, _ in monomial):
            name = max(sorted(counts), key=counts.__getitem__)
            by_power: dict[int, dict[Monomial, Fraction]] = defaultdict(dict)
            for monomial, number in left.items():
                others = tuple(factor for factor in monomial if factor[0] != name)
                by_power[dict(monomial).get(name, 0)][others] = number
            left = by_power.pop(0, {})
            powers = sorted(by_power, reverse=True)
            part = ScaledStep(Fraction(0))
            for power, lower in zip(powers, [*powers[1:], 0], strict=True):
                part = self._graph.total([self(by_power[power]), part])
                part = self._graph.product(
                    [self._graph.power(self._symbol(name), power - lower), part]
                )
            parts.append(part)
            if len(left) > 1 and len(counts) < 30:  # the rest may be shared; the depth is bounded
                return self._graph.total([self(left), *parts])
        return self._graph.total([*map(ScaledStep, left.values()), *parts])
