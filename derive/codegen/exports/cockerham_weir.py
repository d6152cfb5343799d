"""Cockerham and Weir's contrasts within a family of n, their variances, and the trait's moments.

x, y and z are deviations from the family's means.
"""

from sibkit.derive.codegen.function import Function
from sibkit.derive.genetics.symbols import parameter

# Products of sums are arguments, so that a marker's alleles can be summed over beforehand.
for _letter in "yz":
    parameter(f"sum_x2_sum_{_letter}2", f"sum of x^2 times sum of {_letter}^2", low=0)
    parameter(f"sum_x{_letter}_squared", f"square of the sum of x {_letter}", low=0)
parameter("sigma4", "square of the trait's variance within families", low=0)

_SIGMA4 = "sigma2=sqrt(sigma4)"


def _terms(letter: str) -> str:
    return (
        f"sum_x2=sum_x2_sum_{letter}2, sum_{letter}2=1, sum_x{letter}=sqrt(sum_x{letter}_squared)"
    )


FUNCTIONS = [
    Function("h3", f"At(contrast.H3, {_terms('y')})", doc="C2 - C3, for three or more sibs."),
    Function("h4", f"At(contrast.H4, {_terms('y')})", doc="C2 - 2 C3 + C4, for four or more."),
    Function("h3_variance", f"At(unlinked.V3, {_SIGMA4})", doc="Var(H3) without linkage."),
    Function(
        "h4_variance",
        f"At(unlinked.V4, {_SIGMA4})",
        doc="Var(H4) without linkage. It does not depend on mu4.",
        arguments=("n", "sum_x2", "sum_x4", "mu4", "sigma4"),
    ),
    Function(
        "h3_covariance",
        f"At(unlinked.covariance, {_terms('z')}, {_SIGMA4})",
        doc="The covariance, without linkage, of H3 under two scorings x and z of the marker.",
    ),
    Function("scale", "contrast.S", doc="S, which turns H3 into H6 and H4 into H8."),
    Function("m1", "moment_estimate.M1", doc="The sum of (yi - yj)^4 over ordered pairs."),
    Function("m2", "moment_estimate.M2", doc="The sum of (yi - yj)^2 (yk - yl)^2 over four sibs."),
    Function("m1_count", "moment_estimate.terms1", doc="The number of terms in M1."),
    Function("m2_count", "moment_estimate.terms2", doc="The number of terms in M2."),
    Function("sigma4_estimate", "moment_estimate.sigma4", doc="From the mean term of M2."),
    Function("mu4_estimate", "moment_estimate.mu4", doc="From the mean terms of M1 and M2."),
]
