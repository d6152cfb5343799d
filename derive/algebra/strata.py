"""Least squares for a sample of symbolic size, known only through its sums of products.

The space of samples splits into orthogonal strata (the mean, between sibships, within sibships),
on each of which the covariance matrix is a multiple of the identity. Every quadratic form is then
a short sum over strata, whatever the number of observations.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from sibkit.derive.algebra.matrices import dot, inverse, times
from sibkit.derive.algebra.rational import ONE, ZERO, Ratio, total

CONSTANT = "1"
LINE = (CONSTANT, "P")  # the columns of a regression on pihat


@dataclass(frozen=True)
class Stratum:
    """`products` holds the inner products there of pairs of columns; those left out are zero."""

    dimension: Ratio
    products: Mapping[tuple[str, str], Ratio]
    variance: Ratio = ONE

    def product(self, first: str, second: str) -> Ratio:
        return self.products.get((first, second), self.products.get((second, first), ZERO))


def mean_stratum(size: Ratio, means: Mapping[str, Ratio]) -> Stratum:
    """The line of constant samples, onto which each column projects as its mean."""
    columns = {CONSTANT: ONE, **means}
    return Stratum(ONE, {(x, y): size * columns[x] * columns[y] for x in columns for y in columns})


def unweighted(strata: Iterable[Stratum]) -> list[Stratum]:
    """The strata as ordinary least squares takes them: all of variance one."""
    return [replace(stratum, variance=ONE) for stratum in strata]


def weighted_product(strata: Sequence[Stratum], first: str, second: str) -> Ratio:
    """x' Z^-1 y, for two columns and the covariance matrix Z."""
    return total(stratum.product(first, second) / stratum.variance for stratum in strata)


def covariance(strata: Sequence[Stratum], columns: Sequence[str]) -> list[list[Ratio]]:
    """(X' Z^-1 X)^-1: the covariance matrix of the generalised least-squares coefficients."""
    information = [[weighted_product(strata, x, y) for y in columns] for x in columns]
    return inverse(information)


def coefficients(strata: Sequence[Stratum], response: str, columns: Sequence[str]) -> list[Ratio]:
    """The solution of the normal equations."""
    right = [weighted_product(strata, column, response) for column in columns]
    return times(covariance(strata, columns), right)


def residual_squares(strata: Sequence[Stratum], response: str, columns: Sequence[str]) -> Ratio:
    """The residual sum of squares of ordinary least squares in these strata."""
    plain = unweighted(strata)
    right = [weighted_product(plain, column, response) for column in columns]
    fitted = dot(coefficients(plain, response, columns), right)
    return weighted_product(plain, response, response) - fitted


def expected_residual_squares(strata: Sequence[Stratum], columns: Sequence[str]) -> Ratio:
    """Its expectation when the columns span the mean: the trace of Z (I - H), H the hat matrix."""
    gram_inverse = covariance(unweighted(strata), columns) if columns else []

    def leverage(stratum: Stratum) -> Ratio:
        return total(
            dot(row, [stratum.product(x, y) for y in columns])
            for x, row in zip(columns, gram_inverse, strict=True)
        )

    return total(each.variance * (each.dimension - leverage(each)) for each in strata)


def degrees_of_freedom(strata: Sequence[Stratum], columns: Sequence[str]) -> Ratio:
    """The trace of I - H."""
    return expected_residual_squares(unweighted(strata), columns)


def mean_square(strata: Sequence[Stratum], response: str, columns: Sequence[str]) -> Ratio:
    """The residual sum of squares over its degrees of freedom."""
    return residual_squares(strata, response, columns) / degrees_of_freedom(strata, columns)
