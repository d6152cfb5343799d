"""The regression of squared differences on IBD at the trait locus itself.

Haseman and Elston (1972), section 1 and Appendix A. Dominance bends the regression, so the
expected least-squares line depends on how many pairs of the sample share 0, 1 and 2 alleles.
"""

from fractions import Fraction
from functools import cache

from sibkit.derive.algebra import strata as fit
from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.engine.evaluate import evaluate
from sibkit.derive.genetics.registry import computed, define
from sibkit.derive.genetics.symbols import parameter

for _shared in range(3):
    parameter(
        f"n{_shared}", f"pairs that share {_shared} alleles IBD", f"n_{_shared}", 1, integer=True
    )


def exactly(query: str) -> Ratio:
    """The value of a query that holds no root or exponential."""
    value = evaluate(query)
    if not isinstance(value, Ratio):
        raise TypeError(f"{query} is not a rational function")
    return value


@cache
def _expected_line() -> list[Ratio]:
    """Least squares is linear in Y, so its mean is the fit to the three conditional means."""
    classes = [
        fit.mean_stratum(
            Ratio.symbol(f"n{shared}"),
            {"P": Ratio.of(Fraction(shared, 2)), "Y": exactly(f"E(Y12 | pit12={shared}/2)")},
        )
        for shared in range(3)
    ]
    return fit.coefficients(classes, "Y", fit.LINE)


@computed("known_ibd.intercept", "expected intercept of Y on true IBD, in n0, n1 and n2 pairs")
def intercept() -> Ratio:
    return _expected_line()[0]


@computed("known_ibd.slope", "expected slope of Y on true IBD, in n0, n1 and n2 pairs")
def slope() -> Ratio:
    return _expected_line()[1]


define(
    "known_ibd.bias",
    "the bias of that slope under dominance",
    "known_ibd.slope - Cov(Y12, pit12)/Var(pit12)",
)
