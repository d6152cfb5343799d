"""Distributions of the individual's own effect (Blackwelder 3.3; Wang and Huang's models)."""

import math

import numpy as np

from sibkit.numeric.errors import DataError
from sibkit.numeric.study import Floats

_DEFAULTS: dict[str, tuple[float, ...]] = {
    "normal": (),
    "exponential": (),
    "chi-square": (1.0,),
    "beta": (3.0, 0.5),
}
NAMES = tuple(_DEFAULTS)


def parse_errors(text: str) -> tuple[str, tuple[float, ...]]:
    """The name and parameters of a distribution: "beta:2:5" is ("beta", (2, 5))."""
    name, *words = text.replace(",", ":").split(":")
    forms = "normal, exponential, chi-square[:DF] or beta[:A:B]"
    if name not in _DEFAULTS:
        raise DataError(f"unknown error distribution {text!r}: choose {forms}")
    try:
        parameters = tuple(map(float, words)) or _DEFAULTS[name]
    except ValueError:
        parameters = (math.nan,)
    if len(parameters) != len(_DEFAULTS[name]) or not all(0 < x < 1e9 for x in parameters):
        raise DataError(f"bad parameters in {text!r}: the forms are {forms}, with positive numbers")
    return name, parameters


def standard_errors(text: str, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Draws from the named distribution, shifted and scaled to mean 0 and variance 1."""
    match parse_errors(text):
        case "exponential", _:
            return rng.standard_exponential(size) - 1
        case "chi-square", (df,):
            return (rng.chisquare(df, size) - df) / math.sqrt(2 * df)
        case "beta", (a, b):
            return (rng.beta(a, b, size) * (a + b) - a) / math.sqrt(a * b / (a + b + 1))
        case _:
            return rng.standard_normal(size)
