"""The value of an expression at a rational point, as a weighted sum over listed families."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache

from sibkit.verify.enumeration.arithmetic import (
    NO_POWERS,
    Polynomial,
    Powers,
    Quantity,
    calculate,
    terms_of,
    trait_value,
)
from sibkit.verify.enumeration.expressions import (
    AT_TRAIT_LOCUS,
    Changed,
    Constant,
    Discrete,
    Expectation,
    Expression,
    NotEnumerableError,
    Operation,
    Parameter,
    Result,
    TraitValue,
    Variable,
)
from sibkit.verify.enumeration.marker import Design, Outcome, marker_outcomes
from sibkit.verify.enumeration.trait import Counts, TraitLocus, trait_locus

Point = Mapping[str, Fraction]
Results = Callable[[str, Point], Fraction]
_Means = dict[tuple[Hashable, ...], Fraction]
_TRAIT_PARAMETERS = ("p", "theta", "a", "d", "sigma_e2", "sigma_c2")
_IDLE = Fraction(0)  # stands for a parameter that cannot matter, so that more work is shared
_MOST_REMEMBERED = 50_000
_remembered: dict[Hashable, _Means] = {}


def _no_results(name: str, point: Point) -> Fraction:
    raise NotEnumerableError(f"{name} has no brute-force twin")


@dataclass(frozen=True)
class _Cell:
    """The families that agree in every variable that an expression reads."""

    outcome: Outcome
    inheritances: Counter[int]
    locus: TraitLocus
    counts: Counts

    def total(self, powers: Powers) -> Fraction:
        """The weighted sum of a monomial in the trait values."""
        sums = self.locus.sums(self.counts, powers)
        whole = sum(weight * sums[each] for each, weight in self.inheritances.items())
        return Fraction(whole, self.locus.scale ** sum(powers))


@dataclass(frozen=True)
class Population:
    """All sibships of one design, at one value of the parameters.

    `frequencies` are the marker's, as expressions in the parameters; `results` gives the value
    of a named result at a point.
    """

    design: Design
    frequencies: tuple[Expression, ...]
    point: Point
    results: Results = _no_results
    _values: dict[Expression, Quantity] = field(default_factory=dict, init=False)
    _means: dict[Expectation, _Means] = field(default_factory=dict, init=False)
    _changed: dict[Changed, "Population"] = field(default_factory=dict, init=False)

    def value(self, expression: Expression, outcome: Outcome) -> Quantity:
        """The value on one outcome. Raises ArithmeticError where there is none."""
        if expression.variables:
            return self._value(expression, outcome)
        if expression not in self._values:
            self._values[expression] = self._value(expression, outcome)
        return self._values[expression]

    def number(self, expression: Expression) -> Fraction:
        """The value of an expression that is not random."""
        value = None if expression.variables else self.value(expression, {})
        if value is None or isinstance(value, Polynomial):
            raise NotEnumerableError("a parameter cannot be given a random value")
        return value

    def outcomes(self, variables: Iterable[Variable]) -> list[Outcome]:
        """Every joint outcome of the variables that has a chance of occurring."""
        cells = self._cells(frozenset(variables), with_traits=False)
        return [cell.outcome for cell in cells if cell.total(NO_POWERS)]

    def changed(self, change: Changed) -> "Population":
        """The population in which the body of `change` is evaluated."""
        if change not in self._changed:
            values = {name: self.number(value) for name, value in change.parameters}
            typed = change.typed_parents
            design = Design(
                change.sibs or self.design.sibs,
                change.marker or self.design.marker,
                self.design.typed_parents if typed is None else typed,
            )
            self._changed[change] = replace(self, design=design, point={**self.point, **values})
        return self._changed[change]

    def _value(self, expression: Expression, outcome: Outcome) -> Quantity:
        match expression:
            case Operation(operator, operands):
                return calculate(operator, [self.value(each, outcome) for each in operands])
            case Discrete(variable):
                value = outcome[variable]
                if not isinstance(value, Fraction):
                    raise NotEnumerableError("the marker data are not a number")
                return value
            case Constant(number):
                return number
            case Parameter(name):
                return self.point[name]
            case TraitValue(sib):
                return trait_value(sib)
            case Expectation(_, _, given):
                mean = self._means_of(expression).get(tuple(outcome[each] for each in given))
                if mean is None:
                    raise ZeroDivisionError("the condition has probability 0")
                return mean
            case Changed(body):
                return self.changed(expression).value(body, outcome)
            case Result(name):
                return self.results(name, self.point)
        raise TypeError(expression)

    def _means_of(self, expectation: Expectation) -> _Means:
        if expectation not in self._means:
            names = _parameters_read(expectation, self.frequencies)
            if names is None:
                self._means[expectation] = self._average(expectation)
            else:
                values = tuple(self.point.get(name) for name in names)
                key = (expectation, self.design, self.frequencies, values)
                if len(_remembered) > _MOST_REMEMBERED:
                    _remembered.clear()
                if (means := _remembered.get(key)) is None:
                    means = _remembered[key] = self._average(expectation)
                self._means[expectation] = means
        return self._means[expectation]

    def _average(self, expectation: Expectation) -> _Means:
        """The mean of the body for each outcome of the variables given."""
        body, event, given = expectation.body, expectation.event, expectation.given
        with_traits = any(isinstance(leaf, TraitValue) for leaf in body.leaves)
        sums: _Means = defaultdict(Fraction)
        weights: _Means = defaultdict(Fraction)
        for cell in self._cells(body.variables | event.variables | set(given), with_traits):
            if self.value(event, cell.outcome) and (weight := cell.total(NO_POWERS)):
                key = tuple(cell.outcome[each] for each in given)
                terms = terms_of(self.value(body, cell.outcome)).items()
                sums[key] += sum(factor * cell.total(powers) for powers, factor in terms if factor)
                weights[key] += weight
        return {key: sums[key] / weight for key, weight in weights.items()}

    def _cells(self, variables: frozenset[Variable], with_traits: bool) -> Iterator[_Cell]:
        sibs = self.design.sibs
        if any(sib >= sibs for variable in variables for sib in variable.sibs):
            raise NotEnumerableError(f"the sibship has only {sibs} sibs")
        at_trait = tuple(sorted(each for each in variables if each.kind in AT_TRAIT_LOCUS))
        at_marker = tuple(sorted(variables.difference(at_trait)))
        needed = _trait_parameters(variables, with_traits)
        values = {name: self.point[name] if name in needed else _IDLE for name in _TRAIT_PARAMETERS}
        locus = trait_locus(sibs, at_trait, *values.values())
        typed = self.design.marker != "perfect" and any(each.kind != "pim" for each in at_marker)
        frequencies = tuple(map(self.number, self.frequencies)) if typed else ()
        genetic_values = (-values["a"], values["d"], values["a"])
        for counts in locus.outcomes:
            trait: Outcome = {
                each: genetic_values[count]
                if each.kind == "g"
                else Fraction(count, 2 if each.kind == "pit" else 1)
                for each, count in zip(at_trait, counts, strict=True)
            }
            for marker, weights in marker_outcomes(self.design, frequencies, at_marker):
                yield _Cell(marker | trait, weights, locus, counts)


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
def _parameters_read(
    expectation: Expectation, frequencies: tuple[Expression, ...]
) -> tuple[str, ...] | None:
    """The parameters that can change an expectation; None if a named result hides some."""
    leaves = expectation.leaves.union(*(frequency.leaves for frequency in frequencies))
    if any(isinstance(leaf, Result) for leaf in leaves):
        return None
    variables = [leaf.variable for leaf in leaves if isinstance(leaf, Discrete)]
    names = _trait_parameters(variables, any(isinstance(leaf, TraitValue) for leaf in leaves))
    return tuple(sorted(names.union(leaf.name for leaf in leaves if isinstance(leaf, Parameter))))
