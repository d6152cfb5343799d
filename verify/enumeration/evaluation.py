"""The value of an expression at a rational point, as a weighted sum over listed families."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import TypeVar

from sibkit.verify.enumeration.arithmetic import (
    Polynomial,
    Quantity,
    add_up,
    calculate,
    trait_value,
    whole_terms,
)
from sibkit.verify.enumeration.expressions import (
    AT_TRAIT_LOCUS,
    Changed,
    Constant,
    Discrete,
    Expression,
    NotEnumerableError,
    Operation,
    Parameter,
    Result,
    Total,
    TraitValue,
    Variable,
)
from sibkit.verify.enumeration.marker import Genotyping, Outcome, marker_outcomes
from sibkit.verify.enumeration.sibships import PROPORTIONS
from sibkit.verify.enumeration.trait import Counts, TraitLocus, trait_locus

Point = Mapping[str, Fraction]
Results = Callable[[str, Point], Fraction]
_Totals = dict[tuple[Hashable, ...], Fraction]
_Known = dict[Expression, Quantity]
_T = TypeVar("_T")
_TRAIT_PARAMETERS = ("p", "theta", "a", "d", "sigma_e2", "sigma_c2")
_ZERO, _ONE = Fraction(0), Fraction(1)
_MOST_REMEMBERED = 50_000
_remembered: dict[Hashable, _Totals] = {}


def _no_results(name: str, point: Point) -> Fraction:
    raise NotEnumerableError(f"{name} has no brute-force counterpart")


@dataclass(frozen=True)
class _Listing:
    """The outcomes of some variables at each locus, with the families that give them."""

    at_marker: list[tuple[Outcome, Counter[int]]]
    at_trait: list[tuple[Outcome, Counts]]
    locus: TraitLocus
    weight: int  # of all families

    def total(self, quantity: Quantity, inheritances: Counter[int], counts: Counts) -> Fraction:
        """The weighted sum of a quantity over the families of one outcome at each locus."""
        terms, denominator = whole_terms(quantity)
        scale, degree = self.locus.scale, max((sum(powers) for powers, _ in terms), default=0)
        whole = 0
        for powers, factor in terms:
            sums = self.locus.sums(counts, powers)
            summed = sum([weight * sums[each] for each, weight in inheritances.items()])
            whole += factor * summed * scale ** (degree - sum(powers))
        return Fraction(whole, denominator * scale**degree)


@dataclass(frozen=True)
class Population:
    """All sibships of one design, at one value of the parameters.

    `frequencies` are the marker's, as expressions in the parameters; `results` gives the value
    of a named result at a point.
    """

    design: Genotyping
    frequencies: tuple[Expression, ...]
    point: Point
    results: Results = _no_results
    _constants: _Known = field(default_factory=dict, init=False)
    _totals: dict[Total, _Totals] = field(default_factory=dict, init=False)
    _changed: dict[Changed, "Population"] = field(default_factory=dict, init=False)

    def value(self, expression: Expression, outcome: Outcome) -> Quantity:
        """The value on one outcome. Raises ArithmeticError where there is none."""
        return self._value(expression, outcome, {})

    def number(self, expression: Expression) -> Fraction:
        """The value of an expression that is not random."""
        value = None if expression.variables else self.value(expression, {})
        if value is None or isinstance(value, Polynomial):
            raise NotEnumerableError("a parameter cannot be given a random value")
        return value

    def outcomes(self, variables: Iterable[Variable]) -> list[Outcome]:
        """Every joint outcome of the variables that has a chance of occurring."""
        listing = self._listing(frozenset(variables), with_traits=False)
        return [
            marker | trait
            for trait, counts in listing.at_trait
            for marker, inheritances in listing.at_marker
            if listing.total(_ONE, inheritances, counts)
        ]

    def changed(self, change: Changed) -> "Population":
        """The population in which the body of `change` is evaluated."""
        if change not in self._changed:
            values = {name: self.number(value) for name, value in change.parameters}
            typed = change.typed_parents
            design = Genotyping(
                change.sibs or self.design.sibs,
                change.marker or self.design.marker,
                self.design.typed_parents if typed is None else typed,
            )
            self._changed[change] = replace(self, design=design, point={**self.point, **values})
        return self._changed[change]

    def _value(self, expression: Expression, outcome: Outcome, on_outcome: _Known) -> Quantity:
        known = on_outcome if expression.variables else self._constants
        value = known.get(expression)
        if value is None:
            if isinstance(expression, Operation):
                operands = [self._value(each, outcome, on_outcome) for each in expression.operands]
                value = calculate(expression.operator, operands)
            else:
                value = self._primitive(expression, outcome)
            known[expression] = value
        return value

    def _primitive(self, expression: Expression, outcome: Outcome) -> Quantity:
        match expression:
            case Discrete(variable):
                value = outcome[variable]
                if not isinstance(value, int | Fraction):
                    raise NotEnumerableError("the marker data are not a number")
                return Fraction(value) if isinstance(value, int) else value
            case Total(_, _, given):
                key = tuple([outcome[each] for each in given])
                return self._totals_of(expression).get(key, _ZERO)
            case Constant(number):
                return number
            case Parameter(name):
                return self.point[name]
            case TraitValue(sib):
                return trait_value(sib)
            case Changed(body):
                return self.changed(expression).value(body, outcome)
            case Result(name):
                return self.results(name, self.point)
        raise TypeError(expression)

    def _totals_of(self, total: Total) -> _Totals:
        if total not in self._totals:
            names = _parameters_read(total, self.frequencies)
            if names is None:
                self._totals[total] = self._summed(total)
            else:
                values = tuple(self.point.get(name) for name in names)
                key = (total, self.design, self.frequencies, values)
                if len(_remembered) > _MOST_REMEMBERED:
                    _remembered.clear()
                if (totals := _remembered.get(key)) is None:
                    totals = _remembered[key] = self._summed(total)
                self._totals[total] = totals
        return self._totals[total]

    def _summed(self, total: Total) -> _Totals:
        """The total for each outcome of the variables given."""
        with_traits = any(isinstance(leaf, TraitValue) for leaf in total.body.leaves)
        variables = frozenset().union(*(part.variables for part in total.parts))
        listing = self._listing(variables, with_traits)
        at_marker, at_trait, on_both = listing.at_marker, listing.at_trait, []
        for event in total.events:
            on_trait = {variable.kind in AT_TRAIT_LOCUS for variable in event.variables}
            if on_trait == {True}:
                at_trait = self._where(event, at_trait)
            elif on_trait == {False}:
                at_marker = self._where(event, at_marker)
            else:
                on_both.append(event)
        parts = defaultdict(list)
        for (trait, counts), (marker, inheritances) in product(at_trait, at_marker):
            outcome = marker | trait
            if all(self.value(event, outcome) for event in on_both):
                try:
                    body = self.value(total.body, outcome)
                except ArithmeticError:
                    if listing.total(_ONE, inheritances, counts):
                        raise
                    continue  # it has no value, but on an outcome that never occurs
                key = tuple([outcome[each] for each in total.given])
                parts[key].append(listing.total(body, inheritances, counts))
        return {key: add_up(each) / listing.weight for key, each in parts.items()}

    def _where(
        self, event: Expression, listed: list[tuple[Outcome, _T]]
    ) -> list[tuple[Outcome, _T]]:
        match event:
            case Operation("=", (Discrete(variable), Constant(number))):  # the usual event, quickly
                wanted = number.numerator if number.denominator == 1 else number
                return [each for each in listed if each[0][variable] == wanted]
        return [each for each in listed if self.value(event, each[0])]

    def _listing(self, variables: frozenset[Variable], with_traits: bool) -> _Listing:
        sibs = self.design.sibs
        if any(sib >= sibs for variable in variables for sib in variable.sibs):
            raise NotEnumerableError(f"the sibship has only {sibs} sibs")
        on_trait = tuple(sorted(each for each in variables if each.kind in AT_TRAIT_LOCUS))
        on_marker = tuple(sorted(variables.difference(on_trait)))
        needed = _trait_parameters(variables, with_traits)
        values = {name: self.point[name] if name in needed else _ZERO for name in _TRAIT_PARAMETERS}
        locus = trait_locus(sibs, on_trait, *values.values())
        typed = self.design.marker != "perfect" and any(each.kind != "pim" for each in on_marker)
        frequencies = tuple(map(self.number, self.frequencies)) if typed else ()
        at_marker, weight = marker_outcomes(self.design, frequencies, on_marker)
        meanings: dict[str, Sequence[Hashable]] = {
            "G": (0, 1, 2),
            "g": (-values["a"], values["d"], values["a"]),
            "pit": PROPORTIONS,
        }
        at_trait = [
            ({v: meanings[v.kind][k] for v, k in zip(on_trait, counts, strict=True)}, counts)
            for counts in locus.outcomes
        ]
        return _Listing(at_marker, at_trait, locus, weight * locus.weight)


def _trait_parameters(variables: Iterable[Variable], with_traits: bool) -> set[str]:
    """The parameters of the trait locus on which the joint distribution depends."""
    kinds = {variable.kind for variable in variables}
    names = {"p", "a", "d", "sigma_e2", "sigma_c2"} if with_traits else set()
    if "g" in kinds:
        names |= {"p", "a", "d"}
    if "G" in kinds:
        names.add("p")
    if (names or "pit" in kinds) and kinds.difference(AT_TRAIT_LOCUS):
        names.add("theta")
    return names


@lru_cache(maxsize=20_000)
def _parameters_read(total: Total, frequencies: tuple[Expression, ...]) -> tuple[str, ...] | None:
    """The parameters that can change a total; None if a named result hides some."""
    leaves = total.leaves.union(*(frequency.leaves for frequency in frequencies))
    if any(isinstance(leaf, Result) for leaf in leaves):
        return None
    variables = [leaf.variable for leaf in leaves if isinstance(leaf, Discrete)]
    names = _trait_parameters(variables, any(isinstance(leaf, TraitValue) for leaf in leaves))
    return tuple(sorted(names.union(leaf.name for leaf in leaves if isinstance(leaf, Parameter))))
