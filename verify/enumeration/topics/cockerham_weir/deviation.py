"""Every outcome of a family's trait values, and products of their deviations."""

import random
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from math import prod

from sibkit.verify.enumeration.families import (
    deviations,
    law,
)
from sibkit.verify.enumeration.normal import (
    ONE,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    count,
)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    n, trait = count(fixed.get("n"), rng, 4, 6), law(rng, fixed)

    def moment_of(name: str) -> Fraction:
        powers = [int(digit) for digit in name]
        return trait.mean(
            n, sum(powers), lambda y: prod(map(pow, deviations(y), powers), start=ONE)
        )

    names = ("2", "11", "4", "31", "22", "211", "1111")
    moments = {f"deviation.m{name}": partial(moment_of, name) for name in names}
    return {"n": Fraction(n), **trait.moments(), **moments}
