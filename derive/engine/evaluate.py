"""From a query to its exact value."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product

from sibkit.derive.algebra import rational
from sibkit.derive.algebra.radicals import normal_form, sign_on_domain
from sibkit.derive.algebra.rational import ONE, Ratio, total
from sibkit.derive.algebra.values import Compound, Value, combine, substitute
from sibkit.derive.engine import limits
from sibkit.derive.engine.conditions import VALUES, Comparison, cases, values_of
from sibkit.derive.engine.expand import expand, sibs_named
from sibkit.derive.engine.expectation import ExpectationTerm, marker_classes, terms
from sibkit.derive.errors import LimitError, QueryError, UndefinedError
from sibkit.derive.genetics import registry
from sibkit.derive.genetics.ibd_estimates import in_basis
from sibkit.derive.genetics.marker import GenotypeEvent, SibshipMarker
from sibkit.derive.genetics.model import SWITCHES, Model
from sibkit.derive.genetics.reading import parse
from sibkit.derive.genetics.symbols import parameters
from sibkit.derive.genetics.variables import (
    MARKER_DATA,
    marker_genotype,
    of_kind,
    sibs_of,
    variable,
    variables_in,
)
from sibkit.derive.language.syntax import MOMENTS, Call, Event, Name, Node, Number, Op

MAX_GIVEN_VARIABLES = 3


@dataclass(frozen=True)
class Mean:
    """A record of one expectation: E(quantity | given) = sum of `above` / sum of `below`.

    `below` is the probability of the condition, and empty if there is none. A probability has
    its events in `events` and the quantity 1.
    """

    quantity: Ratio
    events: tuple[Node, ...]
    given: tuple[Node, ...]
    marker: SibshipMarker
    above: tuple[ExpectationTerm, ...]
    below: tuple[ExpectationTerm, ...]
    value: Ratio


@dataclass(frozen=True)
class Evaluated:
    """A record of one call of the language, after those that it rests on."""

    call: Call
    arguments: tuple[Value, ...]
    means: tuple[Ratio, ...]
    value: Value


Trace = list[Mean | Evaluated]


@dataclass(frozen=True)
class _Scope:
    """The model in force, with the marker frequencies that an enclosing `At` has made numbers."""

    model: Model
    frequencies: tuple[Ratio, ...]
    trace: Trace | None = field(default=None, compare=False)

    @property
    def marker(self) -> SibshipMarker:
        model, last = self.model, 1 - total(self.frequencies)
        return SibshipMarker(
            model.sibs or 2, model.marker, model.typed_parents, (*self.frequencies, last)
        )


def evaluate(query: str | Node, model: Model | None = None, trace: Trace | None = None) -> Value:
    """The exact value of a query; records of the working are appended to `trace`."""
    model = model or Model()
    try:
        node = expand(parse(query) if isinstance(query, str) else query, model)
        bare = replace(model, sibs=model.sibs or sibs_named(node), settings=())
        return _value(node, _Scope(bare, tuple(map(Ratio.symbol, model.frequency_names)), trace))
    except QueryError as error:
        raise (error.shown_in(query) if isinstance(query, str) else error) from None


def marker_of(model: Model) -> SibshipMarker:
    """The model's marker, with as many numeric frequencies as the model gives."""
    frequencies = tuple(_polynomial(evaluate(Name(name), model)) for name in model.frequency_names)
    return _Scope(model, frequencies).marker


def vanishes(value: Value, model: Model) -> bool:
    """Whether a value is zero for all parameters, on every outcome of any variables left in it.

    With roots or exponentials in it, False means only that no proof was found.
    """
    top = normal_form(value, parameters()).numerator
    random = variables_in(top.names)
    if not top or not random or of_kind(top.names, "x"):
        return not top
    model = replace(model, sibs=max(model.sibs or 2, *sibs_of(*top.names)))
    marker = marker_of(model)
    data = of_kind(top.names, *MARKER_DATA)
    if len(data) == len(random):
        limits.require_few_alleles(marker)
        return not any(found.value for found in marker_classes(marker, sibs_of(*data), top))
    return not _joint(top * top, (), (), marker, False)[0]


def _value(node: Node, scope: _Scope) -> Value:
    match node:
        case Number(number):
            return Ratio.of(number)
        case Name(name):
            return _named(name)
    try:
        if isinstance(node, Op):
            return combine(node.op, *(_value(operand, scope) for operand in node.operands))
        if isinstance(node, Event):
            raise QueryError("a comparison can stand only in P(...) or after the bar")
        return _remembered(node, scope) if scope.trace is None else _call(node, scope)
    except QueryError as error:
        position = node.position if error.position is None else error.position
        raise error.reworded(str(error), position) from None


@lru_cache(maxsize=4096)
def _named(name: str) -> Value:
    if name == "pi":
        return Compound("pi")
    if found := variable(name):
        x = [Ratio.symbol(f"x{sib}") for sib in found.sibs]
        match found.kind:
            case "Y":
                return (x[0] - x[1]) ** 2
            case "S":
                return (x[0] + x[1]) ** 2
            case "e":
                return x[0] - Ratio.symbol(f"g{found.sibs[0]}")
            case kind if kind in MARKER_DATA:
                return in_basis(found)
    result = registry.result(name)
    return result.value() if isinstance(result, registry.Computed) else Ratio.symbol(name)


def _call(call: Call, scope: _Scope) -> Value:
    if call.function == "At":
        return _at(call, scope)
    formulas = () if call.function == "P" else call.arguments
    arguments = tuple(_value(argument, scope) for argument in formulas)
    if call.function not in MOMENTS:
        return combine(call.function, *arguments)
    means: list[Ratio] = []

    def mean(quantity: Value, events: tuple[Node, ...] = ()) -> Ratio:
        means.append(_mean(_polynomial(quantity), events, call.given, scope))
        return means[-1]

    def covariance(x: Value, y: Value) -> Ratio:
        both, first = mean(combine("*", x, y)), mean(x)
        return both - first * (first if x == y else mean(y))

    value: Value
    match call.function, arguments:
        case "E", (x,):
            value = mean(x)
        case "Var", (x,):
            value = covariance(x, x)
        case "Cov", (x, y):
            value = covariance(x, y)
        case "Corr", (x, y):
            value = _correlation(covariance(x, y), covariance(x, x), covariance(y, y))
        case _:
            value = mean(ONE, call.arguments)
    if scope.trace is not None:
        scope.trace.append(Evaluated(call, arguments, tuple(means), value))
    return value


_remembered = lru_cache(maxsize=8192)(_call)


def _correlation(covariance: Ratio, first: Ratio, second: Ratio) -> Value:
    if not first or not second:
        raise UndefinedError("a quantity that does not vary has no correlation")
    if first == second:
        return covariance / first
    if not covariance:
        return covariance
    # Positive factors that the variances share with the covariance cancel under the root.
    number, factors = covariance.factors()
    shared = {factor for factor, _ in (first * second).factors()[1]}
    positive = abs(number) * rational.product(
        (factor * sign) ** power
        for factor, power in factors
        if factor in shared and (sign := sign_on_domain(factor, parameters()))
    )
    return combine("*", covariance / positive, combine("sqrt", positive**2 / (first * second)))


def _at(call: Call, scope: _Scope) -> Value:
    values = {
        event.left.name: _value(event.right, scope)
        for event in call.arguments[1:]
        if isinstance(event, Event) and isinstance(event.left, Name)
        if event.left.name not in SWITCHES
    }
    frequencies = []
    for name, current in zip(scope.model.frequency_names, scope.frequencies, strict=True):
        new = values.get(name, current)
        inside = isinstance(new, Ratio) and new.constant is not None and 0 < new.constant < 1
        frequencies.append(_polynomial(new) if inside else Ratio.symbol(name))
    for name, new in values.items():
        _require_in_domain(name, new)
    if (used := total(frequencies).constant) is not None and used >= 1:
        if used > 1:
            raise QueryError(f"the marker's allele frequencies sum to {used}, more than 1")
        frequencies = list(map(Ratio.symbol, scope.model.frequency_names))
    inner = _Scope(scope.model.switched(call), tuple(frequencies), scope.trace)
    body = _value(call.arguments[0], inner)
    try:
        value = substitute(body, values)
    except QueryError as error:
        raise error.reworded(f"{error} once {' and '.join(values)} is set") from None
    if scope.trace is not None and value != body:
        scope.trace.append(Evaluated(call, (body, *values.values()), (), value))
    return value


def _require_in_domain(name: str, value: Value) -> None:
    number = value.constant if isinstance(value, Ratio) else None
    if number is None or (
        name not in ("p", "theta", "sigma_e2", "sigma_c2", "h2") and name[0] != "u"
    ):
        return
    known = parameters()[name]
    high = 1 if name == "theta" else known.high
    if number < 0 or (high is not None and number > high):
        bounds = "cannot be negative" if high is None else f"lies between 0 and {high}"
        raise QueryError(f"{name} is set to {number}, but the {known.meaning} {bounds}")


def _polynomial(value: Value) -> Ratio:
    if isinstance(value, Compound):
        raise LimitError("moments are of polynomials only: take sqrt, exp, log and pi outside")
    return value


def _mean(
    quantity: Ratio, events: tuple[Node, ...], given: tuple[Node, ...], scope: _Scope
) -> Ratio:
    """E(quantity, counted as 0 where an event fails | given)."""
    bare = [condition for condition in given if not isinstance(condition, Event)]
    if variables := [condition for condition in bare if condition != Name("Im")]:
        others = tuple(condition for condition in given if condition not in variables)
        return _regression(quantity, events, variables, others, scope)
    conditions = [condition for condition in given if isinstance(condition, Event)]
    on_markers, marker = bool(bare), scope.marker
    value, above = _joint(quantity, *_sorted([*events, *conditions], scope), marker, on_markers)
    below: tuple[ExpectationTerm, ...] = ()
    if conditions:
        chance, below = _joint(ONE, *_sorted(conditions, scope), marker, on_markers)
        if not chance:
            raise _ImpossibleError("this condition is impossible: its probability is 0")
        value /= chance
    if scope.trace is not None:
        scope.trace.append(Mean(quantity, events, given, marker, above, below, value))
    return value


class _ImpossibleError(UndefinedError):
    pass


def _sorted(
    events: Sequence[Node], scope: _Scope
) -> tuple[tuple[Comparison, ...], tuple[GenotypeEvent, ...]]:
    numeric = dict(zip(scope.model.frequency_names, scope.frequencies, strict=True))
    comparisons, genotypes = [], []
    for event in events:
        match event:
            case Event(op, Name(who), Name(word)) if (alleles := marker_genotype(word)) and (
                found := variable(who)
            ):
                genotypes.append(GenotypeEvent(found, alleles, op == "="))
            case Event(op, left, right):
                difference = _polynomial(_value(left, scope)) - _polynomial(_value(right, scope))
                comparisons.append(Comparison(op, difference.subs(numeric)))
    return tuple(comparisons), tuple(genotypes)


@lru_cache(maxsize=4096)
def _joint(
    quantity: Ratio,
    comparisons: tuple[Comparison, ...],
    genotypes: tuple[GenotypeEvent, ...],
    marker: SibshipMarker,
    on_markers: bool,
) -> tuple[Ratio, tuple[ExpectationTerm, ...]]:
    parts: list[ExpectationTerm] = []
    for case in cases(comparisons, genotypes):
        if on_markers and (case.data or case.marker_genotypes):
            raise LimitError("Im already holds all marker data; leave out Im, or the event on them")
        parts += terms(quantity, case, marker, on_markers)
    return total(term.value for term in parts), tuple(parts)


def _regression(
    quantity: Ratio,
    events: tuple[Node, ...],
    variables: Sequence[Node],
    others: tuple[Node, ...],
    scope: _Scope,
) -> Ratio:
    """The mean as a polynomial in the variables that it is conditioned on."""
    names = tuple(dict.fromkeys(node.name if isinstance(node, Name) else "" for node in variables))
    data, discrete = of_kind(names, *MARKER_DATA), of_kind(names, *VALUES)
    if len(data + discrete) < len(names):
        raise QueryError(
            "a condition is an event, Im, or one of G1, pit12, pim12, pihat12 and the like"
        )
    if not discrete and not _mentions_marker_data(others, scope):
        given_all = _mean(quantity, events, (Name("Im"), *others), scope)
        if Name("Im") in others or set(of_kind(given_all.names, *MARKER_DATA)) <= _spanned(data):
            return given_all
    if len(names) > MAX_GIVEN_VARIABLES:
        raise LimitError(
            f"the limit is {MAX_GIVEN_VARIABLES} variables without values in a condition"
        )
    grids = [
        [Ratio.of(value) for value in values_of(name)] if name in discrete else _seen(name, scope)
        for name in names
    ]
    parts = []
    for values in product(*grids):
        fixed = (Event("=", Name(n), Number(v.at({}))) for n, v in zip(names, values, strict=True))
        try:
            mean = _mean(quantity, events, (*fixed, *others), scope)
        except _ImpossibleError:
            continue
        parts.append(mean * rational.product(map(_indicator, names, values, grids)))
    if not parts:
        raise _ImpossibleError("this condition is impossible: its probability is 0")
    return total(parts)


def _mentions_marker_data(conditions: tuple[Node, ...], scope: _Scope) -> bool:
    comparisons, genotypes = _sorted(conditions, scope)
    return bool(genotypes) or any(of_kind(c.difference.names, *MARKER_DATA) for c in comparisons)


def _spanned(names: tuple[str, ...]) -> set[str]:
    """The basis variables whose values follow, one after another, from those of `names`."""
    known: set[str] = set()
    forms = [set(_polynomial(_named(name)).names) for name in names]
    pairs = [form for form in forms if len(form) == 2 and forms.count(form) > 1]  # f0 with f2
    for _ in names:
        known = known.union(*pairs, *(form for form in forms if len(form - known) == 1))
    return known


def _seen(name: str, scope: _Scope) -> list[Ratio]:
    """The values that a marker-data variable takes."""
    limits.require_few_alleles(scope.marker)
    found = marker_classes(scope.marker, sibs_of(name), _polynomial(_named(name)))
    if len(found) > 12 or any(one.value.names for one in found):
        raise LimitError(
            f"with this marker the mean is no simple function of {name} alone; condition on Im"
        )
    return [one.value for one in found]


def _indicator(name: str, value: Ratio, values: list[Ratio]) -> Ratio:
    """Lagrange's polynomial: 1 at this value of the variable, and 0 at its others."""
    x = _polynomial(_named(name))
    return rational.product((x - other) / (value - other) for other in values if other != value)
