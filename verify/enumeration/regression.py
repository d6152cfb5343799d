"""Least squares on a listed sample, with explicit matrices of fractions."""

import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from math import lcm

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
    """Summed in whole numbers, and brought to its lowest terms once."""
    pairs = [(x, y) for x, y in zip(left, right, strict=True) if x and y]
    below = [x.denominator * y.denominator for x, y in pairs]
    common = lcm(*below)
    terms = zip(pairs, below, strict=True)
    return Fraction(sum([x.numerator * y.numerator * (common // k) for (x, y), k in terms]), common)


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
    scale = lcm(*(x.denominator for row in matrix for x in row))
    rows = [  # in whole numbers; each step's division by the last pivot is exact (Bareiss)
        [x.numerator * (scale // x.denominator) for x in row]
        + [scale * (k == i) for k in range(size)]
        for i, row in enumerate(matrix)
    ]
    last = 1
    for i in range(size):
        pivot = next((k for k in range(i, size) if rows[k][i]), i)
        rows[i], rows[pivot] = rows[pivot], rows[i]
        for k, row in enumerate(rows):
            if k != i:
                pairs = zip(row, rows[i], strict=True)
                rows[k] = [(x * rows[i][i] - row[i] * y) // last for x, y in pairs]
        last = rows[i][i]
    return [[Fraction(x, last) for x in row[size:]] for row in rows]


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
