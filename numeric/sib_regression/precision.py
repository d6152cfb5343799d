"""How many sib pairs an estimate of heritability needs for a given standard error."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from sibkit.numeric.errors import DataError
from sibkit.numeric.generated.sib_regression import likelihood_information, regression_information
from sibkit.numeric.sib_regression.realised_sharing import genome_variance

Numbers = float | Sequence[float]

# Centimorgans of chromosomes 1 to 22 in deCODE's sex-averaged map (Halldorsson and others, 2019).
HUMAN_AUTOSOMES = (
    *(268, 252, 218, 203, 197, 186, 178, 162, 157, 169, 155),
    *(165, 127, 116, 117, 127, 130, 117, 106, 108, 63, 71),
)
_MOST_ROWS = 100_000


def heritability_precision(
    *,
    se: Numbers | None = None,
    n: Numbers | None = None,
    h2: Numbers | None = None,
    sib_correlation: Numbers | None = None,
    sibs: Numbers = 2,
    lengths: Sequence[float] = HUMAN_AUTOSOMES,
) -> list[dict[str, object]]:
    """The sib pairs that `heritability` needs for a standard error, or the error that some give.

    The trait is normal, the sample is random and large, and IBD is known exactly.

    Args:
        se: The standard error of h2 that is wanted.
        n: Instead of `se`, the number of sibships.
        h2: The heritability. It matters only through the sibs' correlation.
        sib_correlation: That correlation. By default it is half of `h2`.
        sibs: The size of each sibship.
        lengths: The chromosomes' lengths in centimorgans; by default, the 22 human autosomes'.

    Returns:
        For each combination of the values given, a row for the likelihood (`ml`) and one for the
        regression (`he`): `method`, `h2`, `sib_correlation`, `sibs`, `sharing_sd`, `se`, `pairs`
        and `n`, the number of sibships.

    Raises:
        DataError: Unless one of `se` and `n` is given, and `h2` or `sib_correlation`; or if a
            value is out of range.

    Example:
        >>> [row["pairs"] for row in heritability_precision(se=0.1, h2=0.8)]
        [39324, 46547]
    """
    if (se is None) == (n is None):
        raise DataError("give either --se for the pairs needed, or --n for the standard error")
    if h2 is None and sib_correlation is None:
        raise DataError(
            "give --h2 or --sib-correlation: the precision depends on how alike sibs are"
        )
    spans = _checked("a chromosome's length", lengths, 1e-6, 1e6)
    variance = genome_variance(np.array(spans))
    columns = (
        _checked("h2", h2, 0, 1),
        _checked("the sibs' correlation", sib_correlation, 0, 0.999),
        _checked("the sibship size", sibs, 2, 1000, whole=True),
        _checked("the standard error", se, 1e-6, 1e6),
        _checked("the number of sibships", n, 1, 1e15, whole=True),
    )
    if math.prod(map(len, columns)) > _MOST_ROWS:
        raise DataError(f"the table would have more than {_MOST_ROWS:,} combinations")
    rows: list[dict[str, object]] = []
    for heritable, given, size, wanted, families in product(*columns):
        r = heritable / 2 if math.isnan(given) else given
        if r < heritable / 2:
            raise DataError(f"with h2 = {heritable:g}, the sibs' correlation is at least half that")
        pairs = math.comb(int(size), 2)
        methods = {"ml": likelihood_information(r, size), "he": regression_information(r)}
        for method, information in methods.items():
            each = pairs * variance * float(information)
            count = math.ceil(1 / (each * wanted**2)) if n is None else int(families)
            rows.append(
                {
                    "method": method,
                    "h2": None if h2 is None else heritable,
                    "sib_correlation": r,
                    "sibs": int(size),
                    "sharing_sd": math.sqrt(variance),
                    "se": wanted if n is None else 1 / math.sqrt(each * count),
                    "pairs": count * pairs,
                    "n": count,
                }
            )
    return rows


def _checked(
    what: str, given: Numbers | None, low: float, high: float, whole: bool = False
) -> list[float]:
    """The values as a list, in which NaN stands for none given."""
    if given is None:
        return [math.nan]
    values: list[float] = np.ravel(np.asarray(given, np.float64)).tolist()
    if not values:
        raise DataError(f"{what} has no value")
    for value in values:
        if not low <= value <= high or (whole and not value.is_integer()):
            rule = f"{'whole, ' * whole}from {low:g} to {high:g}"
            raise DataError(f"{what} is {value:g}, and must be {rule}")
    return values
