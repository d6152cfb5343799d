"""Tails and quantiles of the standard normal distribution.

Importing SciPy takes longer than most scans and power tables do, so only `bulk_normal_quantile`
uses it.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray


def normal_tail(deviate: ArrayLike) -> NDArray[np.float64]:
    """P(Z > deviate), to full relative precision however small it is."""
    return np.asarray(_each(math.erfc, np.asarray(deviate) / math.sqrt(2)) / 2)


def normal_quantile(probability: ArrayLike) -> NDArray[np.float64]:
    """The z with P(Z < z) = probability, which must lie strictly between 0 and 1."""
    from statistics import NormalDist

    return _each(NormalDist().inv_cdf, probability)


def bulk_normal_quantile(probability: ArrayLike) -> NDArray[np.float64]:
    """`normal_quantile` for arrays of data, which may be large and may hold 0, 1 and NaN."""
    from scipy.special import ndtri

    return np.asarray(ndtri(probability))


def _each(function: Callable[[float], float], values: ArrayLike) -> NDArray[np.float64]:
    listed = np.ravel(values).tolist()
    return np.fromiter(map(function, listed), np.float64, len(listed)).reshape(np.shape(values))
