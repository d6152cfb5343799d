"""Evidence that emitted source is right: it is run, and compared with mpmath and enumeration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import mpmath

from sibkit.derive.codegen.domain import Point, sample
from sibkit.derive.codegen.program import Program
from sibkit.derive.codegen.source import Code
from sibkit.derive.values import Value, value_at
from sibkit.verify.enumeration.expressions import NotEnumerableError
from sibkit.verify.exact_run import InexactError, compare_with_enumeration
from sibkit.verify.runners import RunError, run

TOLERANCE = 1e-12
_DIGITS = 50
_SEED = 1  # not that of the points on which the factoring was chosen
_RANGE = 1e290  # beyond it or its reciprocal, doubles overflow or lose digits
_NUDGE = Fraction(1, 2**48)  # 16 units in the last place


@dataclass(frozen=True)
class Verification:
    """How the source compares with the exact values; `fault` says why it failed, if it did.

    `worst_error` is the largest relative error of all `values`. An error above 1e-12 is a fault,
    unless the exact value itself moves by more when the arguments change in their last digit, as
    it does beside a root; `ill_conditioned` counts those.
    """

    fault: str | None = None
    values: int = 0
    worst_error: float = math.nan
    worst_point: Point | None = None
    ill_conditioned: int = 0
    enumerated: int = 0  # values of the Python target that equal enumeration's exactly
    not_enumerated: str | None = None  # the reason, if enumeration could not reach the query

    @property
    def passed(self) -> bool:
        return self.fault is None

    def __str__(self) -> str:
        lines = [] if self.passed else [f"verification failed: {self.fault}"]
        if self.values:
            lines.append(
                f"{'verified: ' if self.passed else ''}worst relative error {self.worst_error:.1e} "
                f"against mpmath, over {self.values} values at random and edge points"
            )
        if self.ill_conditioned:
            lines.append(
                f"{self.ill_conditioned} of them are off by more than {TOLERANCE:g}, but by less "
                "than the last digit of an argument changes the exact value"
            )
        if self.enumerated:
            lines.append(
                f"on exact rationals it equals enumeration at all {self.enumerated} values"
            )
        if self.not_enumerated:
            lines.append(f"not compared with enumeration: {self.not_enumerated}")
        return "\n".join(lines)


def verify_code(code: Code, *, points: int = 400) -> Verification:
    """Run the source itself at that many points, half of them on edges of the domain.

    The reference is mpmath at 50 digits or more. Python is also run on exact rationals.

    >>> from sibkit.derive.codegen.source import generate
    >>> verify_code(generate("beta1")).worst_error < 1e-12
    True
    """
    found = measure_accuracy(code, points)
    if code.language != "python" or not found.passed:
        return found
    try:
        return replace(found, enumerated=compare_with_enumeration(code))
    except InexactError as error:
        return replace(found, fault=f"on exact rationals, {error}")
    except NotEnumerableError as error:
        return replace(found, not_enumerated=str(error))


def measure_accuracy(code: Code, count: int) -> Verification:
    """The comparison with mpmath alone."""
    domain = code.program.arguments
    points = sample(domain, count // 2, _SEED, edges=False)
    points += sample(domain, count - len(points), _SEED, edges=True)
    points = list({tuple(point.values()): point for point in points}.values())
    try:
        results = run(code, points)
    except RunError as error:
        return Verification(str(error))
    with mpmath.workdps(_DIGITS):
        return compared(code.program, points, results.tolist())


def compared(program: Program, points: list[Point], results: list[list[float]]) -> Verification:
    """The errors of `results[point][output]`. Points where there is no real value are left out."""
    errors: list[tuple[float, Point]] = []
    fault, ill_conditioned = None, 0
    for point, row in zip(points, results, strict=True):
        exact = {name: Fraction(value) for name, value in point.items()}
        wanted = _references(program, [output.value for output in program.outputs], exact)
        for output, reference, result in zip(program.outputs, wanted, row, strict=True):
            if reference is None:
                continue
            miss = abs(result - reference) if math.isfinite(result) else math.inf
            error = float(miss / abs(reference) if reference else miss)
            errors.append((error, point))
            if error <= TOLERANCE or fault:
                continue
            if miss <= _sensitivity(program, output.value, exact, reference):
                ill_conditioned += 1
            else:
                at = ", ".join(f"{name}={value!r}" for name, value in point.items())
                right = mpmath.nstr(reference, 17)
                fault = (
                    f"{output.label or 'it'} is {result!r}, not {right}, at {at or 'its one point'}"
                )
    if not errors:
        return Verification("the answer has no real value at any of the points tried")
    worst, place = max(errors, key=lambda found: found[0])
    return Verification(fault, len(errors), worst, place, ill_conditioned)


def _references(program: Program, values: list[Value], point: Mapping[str, Fraction]) -> list[Any]:
    """Each value as an mpmath number, or None where no double could hold it."""
    full = dict(point)
    try:
        for name, value in program.where.items():
            full[name] = value_at(value, full)
    except ZeroDivisionError:
        return [None] * len(values)
    return [_reference(value, full) for value in values]


def _reference(value: Value, point: Mapping[str, Fraction]) -> Any:
    try:
        number = value_at(value, point)
    except ZeroDivisionError:
        return None
    if isinstance(number, Fraction):
        number = mpmath.mpf(number.numerator) / number.denominator
    real = isinstance(number, mpmath.mpf)
    return number if real and (not number or 1 / _RANGE < abs(number) < _RANGE) else None


def _sensitivity(program: Program, value: Value, point: dict[str, Fraction], exact: Any) -> Any:
    """How far the exact value moves when each argument in turn changes in its last digit."""
    moves = []
    for name in (argument.name for argument in program.arguments if not argument.integer):
        nearby = (point | {name: point[name] * (1 + sign * _NUDGE)} for sign in (1, -1))
        others = [_references(program, [value], other)[0] for other in nearby]
        moves.append(max((abs(other - exact) for other in others if other is not None), default=0))
    return sum(moves)
