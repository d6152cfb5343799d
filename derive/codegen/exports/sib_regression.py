"""The variance of sibs' realised sharing, and the information on heritability that it brings.

The sharing of two pairs is uncorrelated even within a sibship, so the pairs' information adds up.
"""

from fractions import Fraction

from sibkit.derive.algebra.parameter import Parameter
from sibkit.derive.codegen.function import Function
from sibkit.derive.genetics.model import Model

_MODEL = Model.of(parameters=["r"])
_DOMAINS = {"r": Parameter("r", "the sibs' correlation", "r", Fraction(0), Fraction(1))}

# The inverse of n sibs' correlation matrix has these entries, off its diagonal and on it.
_OFF = "(-r/((1 - r)*(1 + (n - 1)*r)))"
_ON = f"(1/(1 - r) + {_OFF})"

FUNCTIONS = [
    Function(
        "sharing_variance",
        "Var(Along(ibd[1,2]))",
        doc="The variance of the proportion of a chromosome that two full sibs share IBD.",
    ),
    Function(
        "likelihood_information",
        f"{_ON}^2 + {_OFF}^2",
        doc="Fisher's information on the correlation of one pair among n normal sibs.",
        model=_MODEL,
        arguments=("r", "n"),
        domains=_DOMAINS,
    ),
    Function(
        "regression_information",
        "2^2/(2*(2*(1 - r))^2)",
        doc="The same for a pair's squared difference: its slope squared, over its variance.",
        model=_MODEL,
        domains=_DOMAINS,
    ),
]
