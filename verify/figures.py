"""Verdicts on figures: rounded numbers, extremes over a grid, and bounds."""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import mpmath

from sibkit.derive import registry
from sibkit.derive.errors import QueryError
from sibkit.derive.model import Model
from sibkit.derive.syntax import Event, Node, Number
from sibkit.derive.values import Value, symbols_of
from sibkit.verify.claims import Claim, ModelFlags, Settings
from sibkit.verify.enumeration.arithmetic import DIGITS, as_fraction
from sibkit.verify.enumeration.evaluation import Point
from sibkit.verify.findings import Counterexample, Finding
from sibkit.verify.identities import limit_point, substitutions
from sibkit.verify.instances import agree, derived_at
from sibkit.verify.notation import model_of, read
from sibkit.verify.rounding import PrintedNumber, plain_number, printed_number, roundings
from sibkit.verify.trial import Trial

_NEAR = Fraction(1, 10**20)
_RELATIONS: dict[str, Callable[[Fraction, Fraction], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class NotAFigureError(QueryError):
    """A claim is about a number, but its query is still a function of some symbol."""


@dataclass(frozen=True)
class _Figure:
    """The query's value at one point of a grid, and the printed side's if that is a formula."""

    trial: Trial
    point: Point
    values: tuple[Fraction, ...]

    def confirmed(self) -> dict[str, Fraction]:
        """Have enumeration confirm the values, and give the point that they belong to."""
        self.trial.confirm(self.point, points=1)
        reading = next(self.trial.readings(0, self.point), None)
        shown = self.trial.shown(reading, *self.point) if reading else self.point
        return {name: x for name, x in shown.items() if x.denominator < 10**12 and x < 10**12}


def related(relation: str, left: Fraction, right: Fraction) -> bool:
    return _RELATIONS[relation](right if agree(left, right) else left, right)


@lru_cache(maxsize=100_000)
def _number(value: Value, coordinates: tuple[tuple[str, Fraction], ...]) -> Fraction:
    return derived_at(value, dict(coordinates))


def _figure(trial: Trial, point: Point) -> _Figure:
    if loose := [name for name in trial.symbols if name not in point]:
        raise NotAFigureError(
            f"the claim is about a number, but this depends on {', '.join(loose)}; "
            "give values in model.set or over"
        )
    values = tuple(
        _number(value, tuple((name, point[name]) for name in sorted(symbols_of(value))))
        for value in trial.values
    )
    return _Figure(trial, point, values)


def _split(flags: ModelFlags, settings: Settings) -> tuple[dict[str, str], dict[str, Fraction]]:
    """The settings that shape the formula, and the numbers that only need putting into it."""
    shaping, numbers = {}, {}
    for name, text in {**flags.set, **settings}.items():
        number = plain_number(text)
        frequency = name.rstrip("0123456789") == "u" and (
            flags.freq or flags.alleles or name != "u"
        )
        if number is None or frequency or name not in registry.parameters():
            shaping[name] = text
        else:
            numbers[name] = number
    return shaping, numbers


def _figures(claim: Claim, nodes: Sequence[Node], step: Fraction = _NEAR) -> Iterator[_Figure]:
    """The values at each point of the claim's grid, from one derivation for each kind of point."""
    near = limit_point(claim.limit, step)
    for flags in claim.models:
        trials: dict[tuple[object, ...], Trial] = {}
        for settings in claim.over or ({},):
            many = claim.over or claim.cell
            shaping, point = _split(flags, settings) if many else (dict(flags.set), {})
            point |= near
            key = (*shaping.items(), *point)
            if key not in trials:
                model = model_of(replace(flags, set={}), shaping, frozenset(point))
                trials[key] = Trial.of(model, *nodes)
            try:
                yield _figure(trials[key], point)
            except (ArithmeticError, NotAFigureError):  # fixing the numbers first may cancel it
                trial = Trial.of(model_of(flags, settings, frozenset(near)), *nodes)
                try:
                    yield _figure(trial, near)
                except ArithmeticError:
                    raise QueryError(
                        f"it has no real value under {trial.model.describe()}"
                    ) from None


def selected(claim: Claim, model: Model) -> Claim:
    """The claim with just those points of its grid that satisfy its `only`."""
    condition = read(claim, "only", claim.only, model)
    assert isinstance(condition, Event)
    if len(claim.models) > 1:
        raise QueryError("`only` needs a single model; put sibs, marker or parents in `over`")
    sides = _figures(claim, (condition.left, condition.right))
    pairs = zip(claim.over, sides, strict=True)
    kept = tuple(point for point, figure in pairs if related(condition.op, *figure.values))
    if not kept:
        raise QueryError("no point of the grid satisfies `only`")
    return replace(claim, over=kept)


def _through(claim: Claim, value: Fraction) -> Fraction:
    if not claim.through:
        return value
    with mpmath.workdps(DIGITS):
        return as_fraction(mpmath.ncdf(mpmath.mpf(value.numerator) / value.denominator))


def _as_printed(claim: Claim, number: PrintedNumber, value: Fraction) -> set[Fraction]:
    if agree(value, whole := round(value / number.unit) * number.unit):
        value = whole  # not to be rounded up for an error in its seventieth digit
    direction = claim.rounding or "nearest"
    return roundings(value, number.unit, direction, claim.figures, claim.figures_rounding)


def is_rounded(claim: Claim) -> bool:
    """Whether the printed side is to be taken as a rounded number."""
    if claim.rounding or claim.figures or claim.relation:
        return claim.rounding != "exact" and not claim.relation
    numbers = [printed_number(text) for text in claim.printed]
    summary = claim.take or claim.through
    return all(number and (number.looks_rounded or summary) for number in numbers)


def judge_figure(claim: Claim, query: Node, model: Model) -> Finding:
    """`matches` if the printed figure, range or bound is true of the values on the claim's grid.

    Enumeration confirms the values that decide, and the first and last of the grid.
    """
    numbers = [printed_number(text) for text in claim.printed]
    rounded = is_rounded(claim)
    if rounded and not all(numbers):
        raise QueryError("with rounding, `printed` must be a lone decimal number, such as 0.25")
    sides = [
        Number(number.value) if number else read(claim, "printed", text, model)
        for number, text in zip(numbers, claim.printed, strict=True)
    ]
    figures = list(_figures(claim, (query, *sides)))
    values = [_through(claim, figure.values[0]) for figure in figures]
    if claim.limit:
        further = (_through(claim, f.values[0]) for f in _figures(claim, (query,), _NEAR**2))
        if any(abs(x - y) > Fraction(1, 10**8) for x, y in zip(values, further, strict=True)):
            raise QueryError("no finite limit was found")

    def true_of(value: Fraction, side: int, figure: _Figure) -> bool:
        number, printed = numbers[side], figure.values[1 + side]
        if rounded and number:
            return printed in _as_printed(claim, number, value)
        return related(claim.relation or "=", value, printed)

    tests = _decisive(claim, figures, values, true_of)
    for figure in {id(f): f for f in (figures[0], figures[-1], *(f for _, f in tests))}.values():
        figure.confirmed()
    failed = [(v, side, f) for side, (v, f) in enumerate(tests) if not true_of(v, side, f)]
    value, side, figure = failed[0] if failed else (tests[0][0], 0, tests[0][1])
    example = Counterexample(figure.confirmed(), value, figure.values[1 + side]) if failed else None
    remarks = substitutions(figure.trial)
    if len(figures) > 1:
        remarks += (_scope(claim, len(figures), bool(failed)),)
    due = [
        n.text(max(_as_printed(claim, n, v))) for n, (v, _) in zip(numbers, tests, strict=True) if n
    ]
    return Finding(
        claim,
        "refuted" if failed else "matches",
        figure.trial.model,
        query,
        sides[0] if numbers == [None] else None,
        numbers=tuple(value for value, _ in tests),
        rounded=" to ".join(due) if rounded else "",
        counterexample=example,
        remarks=remarks,
    )


def _decisive(
    claim: Claim,
    figures: list[_Figure],
    values: list[Fraction],
    true_of: Callable[[Fraction, int, _Figure], bool],
) -> list[tuple[Fraction, _Figure]]:
    """For each printed side, the value that it must be true of, and where that is."""
    pairs = list(zip(values, figures, strict=True))
    if claim.take == "mean":
        return [(sum(values, Fraction(0)) / len(values), figures[0])]
    if claim.take:
        extremes = {"min": [min], "max": [max], "range": [min, max]}[claim.take]
        return [extreme(pairs, key=operator.itemgetter(0)) for extreme in extremes]
    failing = [(value, figure) for value, figure in pairs if not true_of(value, 0, figure)]
    worst = min if claim.relation and not failing else max  # or the nearest to failing
    return [worst(failing or pairs, key=lambda pair: abs(pair[0] - pair[1].values[1]))]


def _scope(claim: Claim, points: int, failed: bool) -> str:
    if claim.take:
        word = {"min": "least value", "max": "greatest value"}.get(claim.take, claim.take)
        return f"the {word} over {points:,} points"
    if failed:
        return f"derived is the worst of {points:,} points"
    return f"shown only on a grid of {points:,} points"


def derived_figure(claim: Claim, query: Node) -> tuple[Fraction, ...]:
    """The confirmed value, or range of values, of a query whose printed side is not at issue."""
    figures = sorted(_figures(claim, (query,)), key=lambda figure: figure.values)
    ends = {"min": figures[:1], "max": figures[-1:]}.get(claim.take, [figures[0], figures[-1]])
    for figure in ends:
        figure.confirmed()
    return tuple(dict.fromkeys(_through(claim, figure.values[0]) for figure in ends))
