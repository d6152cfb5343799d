"""Numba kernels. Only `sibkit.numeric.native` imports them, and only to compile them."""
