"""The free symbols that the results on whole sibships share."""

from fractions import Fraction

from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.genetics.symbols import parameter

Bound = int | Fraction | None


def symbol(name: str, meaning: str, latex: str, low: Bound = None, high: Bound = None) -> Ratio:
    """Declare a free symbol, and return it."""
    parameter(name, meaning, latex, low, high)
    return Ratio.symbol(name)


for _letter, _what in (("x", "marker scores"), ("y", "trait values"), ("z", "other marker scores")):
    symbol(f"sum_{_letter}2", f"sum of squares of a sibship's {_what}", rf"\sum {_letter}_i^2", 0)
symbol("sum_x4", "sum of fourth powers of a sibship's marker scores", r"\sum x_i^4", 0)
symbol("sum_y4", "sum of fourth powers of a sibship's trait values", r"\sum y_i^4", 0)
for _letter in "yz":
    symbol(f"sum_x{_letter}", f"sum of x {_letter} over a sibship", rf"\sum x_i {_letter}_i")
    symbol(
        f"sum_x2{_letter}2",
        f"sum of x^2 {_letter}^2 over a sibship",
        rf"\sum x_i^2 {_letter}_i^2",
        0,
    )

SIGMA2 = symbol("sigma2", "variance of one observation", r"\sigma^2", 0)
MU4 = symbol("mu4", "fourth central moment of the trait within families", r"\mu_4", 0)
R = symbol("r", "correlation of two sibs' trait values", "r", 0, 1)
Q = symbol("Q", "share of the variance that is additive at the locus tested", "Q", 0, 1)
TRAITS = tuple(
    symbol(f"y{sib}", f"standardised trait value of sib {sib}", f"y_{sib}") for sib in (1, 2, 3)
)
