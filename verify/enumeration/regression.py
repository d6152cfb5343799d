"""Least squares on a listed sample, with explicit matrices of fractions."""

import random
from collections.abc import Callable, Sequence
from fractions import Fraction

Vector = Sequence[Fraction]
Instance = dict[str, Fraction | Callable[[], Fraction]]


def draw(rng: random.Random, low: int, high: int, parts: int = 12) -> Fraction:
    """A fraction strictly between the bounds."""
    return Fraction(rng.randrange(low * parts + 1, high * parts), parts)


def count(wanted: Fraction | None, rng: random.Random, low: int, high: int) -> int:
    """The wanted whole number if it is within these bounds, else any that is."""
    if wanted is not None and wanted.denominator == 1 and low <= wanted <= high:
        return int(wanted)
    return rng.randint(low, high)


def dot(left: Vector, right: Vector) -> Fraction:
    return sum((x * y for x, y in zip(left, right, strict=True) if x and y), Fraction(0))


def mean(values: Vector) -> Fraction:
    return sum(values, Fraction(0)) / len(values)


def centred(values: Vector) -> list[Fraction]:
    centre = mean(values)
    return [value - centre for value in values]


def unit(size: int, *places: int) -> list[Fraction]:
    """The vector that is 1 at these places and 0 elsewhere."""
    return [Fraction(place in places) for place in range(size)]


def inverted(matrix: Sequence[Vector]) -> list[list[Fraction]]:
    """The inverse by Gauss and Jordan's elimination; ZeroDivisionError if there is none."""
    size = len(matrix)
    rows = [[*row, *unit(size, i)] for i, row in enumerate(matrix)]
    for i in range(size):
        pivot = next((k for k in range(i, size) if rows[k][i]), i)
        rows[i], rows[pivot] = rows[pivot], rows[i]
        rows[i] = [entry / rows[i][i] for entry in rows[i]]
        for k, row in enumerate(rows):
            if k != i and row[i]:
                rows[k] = [x - row[i] * y for x, y in zip(row, rows[i], strict=True)]
    return [row[size:] for row in rows]


def estimator(
    columns: Sequence[Vector], precision: Sequence[Vector] | None = None
) -> list[list[Fraction]]:
    """(X' W X)^-1 X' W: for each coefficient, the weights that it gives the observations."""
    weighted = [[dot(row, x) for row in precision] if precision else x for x in columns]
    inverse = inverted([[dot(x, y) for y in columns] for x in weighted])
    return [[dot(row, entries) for entries in zip(*weighted, strict=True)] for row in inverse]


def residual_squares(columns: Sequence[Vector]) -> Callable[[Vector], Fraction]:
    """The function from a response to its sum of squared residuals about these columns."""
    weights = estimator(columns)

    def of(response: Vector) -> Fraction:
        fitted = [dot(row, response) for row in weights]
        rows = zip(response, zip(*columns, strict=True), strict=True)
        return sum(((y - dot(fitted, x)) ** 2 for y, x in rows), Fraction(0))

    return of
