"""Random numbers for the sampling kernels, the same on every machine."""

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.kernels.compiler import compiled

RandomState = NDArray[np.uint64]  # one number, which each draw changes


@compiled
def uniform(state: RandomState) -> float:
    """From 0 to below 1: the top bits of Knuth's 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(state[0] >> np.uint64(11))) / 9007199254740992.0


@compiled
def choice(weights: NDArray[np.float64], count: int, state: RandomState) -> int:
    """An index below `count`, in proportion to the weights. Never one of weight 0, if any other."""
    mass = 0.0
    for index in range(count):
        mass += weights[index]
    left, chosen = mass * uniform(state), 0
    for index in range(count):
        if weights[index] > 0:
            chosen = index
            left -= weights[index]
            if left < 0:
                break
    return chosen
