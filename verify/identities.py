"""Verdicts on formulas: the same function, or a small point at which they differ."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from sibkit.derive import registry
from sibkit.derive.algebra import Ratio, total
from sibkit.derive.errors import QueryError
from sibkit.derive.expand import bindings, expand
from sibkit.derive.model import Model
from sibkit.derive.parser import parse
from sibkit.derive.syntax import Node, names_in
from sibkit.derive.values import substitute, symbols_of
from sibkit.derive.variables import variable
from sibkit.verify.claims import Claim, Settings
from sibkit.verify.enumeration.arithmetic import NotRealError
from sibkit.verify.enumeration.evaluation import Point
from sibkit.verify.enumeration.expressions import NotEnumerableError
from sibkit.verify.errors import DisagreementError
from sibkit.verify.findings import Counterexample, Finding
from sibkit.verify.points import small_values
from sibkit.verify.rounding import plain_number
from sibkit.verify.trial import Reading, Trial, identical, listed_value
from sibkit.verify.valuation import agree

_SEEDS = 12
_NEAR = Fraction(1, 10**60)


def limit_point(limit: Settings, step: Fraction) -> dict[str, Fraction]:
    """A value of the parameter that is `step` from its limit, inside its domain."""
    point = {}
    for name, text in limit.items():
        end = plain_number(text)
        if name not in registry.parameters() or (end is None and text not in ("inf", "-inf")):
            raise QueryError("a limit takes a free parameter to a number, to inf or to -inf")
        if end is None:
            point[name] = 1 / step if text == "inf" else -1 / step
        else:
            point[name] = end - step if end == registry.parameters()[name].high else end + step
    return point


def _at_limit(trial: Trial, limit: Settings) -> Trial:
    near, values = limit_point(limit, _NEAR), trial.values
    for name, text in limit.items():
        end = plain_number(text)
        if end is None:
            inverse = (1 if text == "inf" else -1) / Ratio.symbol(name)
            values = tuple(substitute(value, {name: inverse}) for value in values)
        try:
            values = tuple(substitute(value, {name: end or 0}) for value in values)
        except QueryError:
            raise QueryError(f"no finite limit was found as {name} tends to {text}") from None
    return replace(trial, values=values, near=near)


def _with_heritability(trial: Trial) -> Trial:
    """An h2 that one side alone names, and that the model leaves open, has its definition."""
    in_model = any(name == "h2" or "h2" in names_in(value) for name, value in trial.model.settings)
    if sum("h2" in symbols_of(value) for value in trial.values) != 1 or in_model or trial.results:
        return trial
    settings = (*trial.model.settings, ("h2", parse("sigma_g2/(sigma_g2 + sigma_e2/2)")))
    return Trial.of(replace(trial.model, settings=settings), *trial.nodes)


def judge_formula(claim: Claim, query: Node, printed: Node, model: Model) -> Finding:
    """`proved` if the normal forms agree and enumeration confirms both, `refuted` if it confirms
    a point at which they differ; the other way about if the claim is that they differ."""
    trial = Trial.of(model, query, printed)
    trial = _at_limit(trial, claim.limit) if claim.limit else _with_heritability(trial)
    found = Finding(claim, "undecided", trial.model, query, printed, trial.values[0])
    try:
        trial.confirm()
    except NotEnumerableError:
        if claim.relation or not (example := _not_real(trial)):
            raise
        return replace(found, verdict="refuted", counterexample=example)
    # A plain difference spares the normal form of roots, which can be very large.
    apart = trial.values[0] != trial.values[1] and any(
        not agree(first, second) for first, second in (r.values for r in trial.readings(0, most=5))
    )
    same = not apart and identical(trial.values[0], trial.values[1], trial.model)
    if same and claim.relation != "!=":
        return replace(found, verdict="proved", remarks=substitutions(trial))
    example = _counterexample(trial, same)
    if example is None:
        remark = "the sides agree at every point tried, but their normal forms differ"
        return replace(found, remarks=(remark,))
    if claim.relation == "!=" and not same:
        return replace(found, verdict="proved", remarks=(f"the sides differ {example}",))
    remarks = ("the sides are identical",) if same else substitutions(trial)
    return replace(found, verdict="refuted", counterexample=example, remarks=remarks)


def _not_real(trial: Trial) -> Counterexample | None:
    """A confirmed point at which the query has a value, and the printed formula no real one."""
    # In place of the printed side, a formula with its symbols that always has a value.
    stand_in = total(map(Ratio.symbol, trial.symbols))
    alone = replace(trial, values=(trial.values[0], stand_in))
    named = [name for name in trial.symbols if not variable(name)]
    plainest = {name: small_values(name, trial.model)[0] for name in named}
    for reading in chain(alone.readings(0, plainest), *map(alone.readings, range(_SEEDS))):
        where = (reading.population, reading.outcome, reading.traits)
        try:
            right = agree(listed_value(trial.expressions[0], *where), reading.values[0])
        except ArithmeticError:
            continue
        try:
            listed_value(trial.expressions[1], *where)
        except ArithmeticError as error:
            if right and isinstance(error, NotRealError):
                return Counterexample(trial.shown(reading), reading.values[0], None)
    return None


def substitutions(trial: Trial) -> tuple[str, ...]:
    names = ", ".join(sorted(trial.substituted))
    return (f"enumeration confirmed the general form of {names} on other instances",) * bool(names)


def _counterexample(trial: Trial, anywhere: bool) -> Counterexample | None:
    """A confirmed point at which the sides differ, made as plain as it can be."""
    exact = all(isinstance(value, Ratio) for value in trial.values)
    bound = {name for name, _ in bindings(trial.model)}
    named = names_in(expand(trial.nodes[1], trial.model)) & registry.parameters().keys()
    free = [
        n for n in sorted({*trial.symbols, *named} - bound - set(trial.near)) if not variable(n)
    ]

    def differing(seed: int, fixed: Point | None = None) -> Iterator[Reading]:
        for reading in trial.readings(seed, fixed):
            first, second = reading.values
            if anywhere or (first != second if exact else not agree(first, second)):
                yield reading

    def confirmed(seed: int, fixed: Point | None = None) -> Reading | None:
        try:
            return next(filter(trial.confirms, differing(seed, fixed)), None)
        except DisagreementError:
            if fixed is None:
                raise
            return None  # at a special point, outcomes that are distinct in general may coincide

    def size(reading: Reading) -> int:
        numbers = trial.shown(reading, *named).values()
        return sum((x.numerator * x.denominator).bit_length() for x in numbers)

    found = ((seed, reading) for seed in range(_SEEDS) if (reading := confirmed(seed)))
    best = (
        min(found, key=lambda each: size(each[1]), default=None)
        if trial.results
        else next(found, None)
    )
    if best is None:
        return None
    seed, reading = best

    def listed(fixed: Point) -> Reading | None:
        """A plainer point is no gain if a result can no longer be listed there."""
        before = set(trial.substituted)
        plainer = confirmed(seed, fixed)
        as_direct = trial.substituted == before
        trial.substituted.intersection_update(before)
        return plainer if as_direct else None

    if plainest := listed({name: small_values(name, trial.model)[0] for name in free}):
        return Counterexample(trial.shown(plainest, *named), *plainest.values)
    fixed: dict[str, Fraction] = {}
    for name in free:
        for value in small_values(name, trial.model):
            if plainer := listed(fixed | {name: value}):
                fixed[name], reading = value, plainer
                break
    return Counterexample(trial.shown(reading, *named), *reading.values)
