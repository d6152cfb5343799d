"""Two trait loci, one on each side of a fully informative marker, without interference."""

import random
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product
from math import prod

from sibkit.verify.enumeration.differences import difference_moments, draw_locus
from sibkit.verify.enumeration.regression import Instance, centred, dot
from sibkit.verify.enumeration.sibships import Gametes, alleles_shared, inheritances


def _at_locus(
    marker: Gametes, locus: Mapping[str, Fraction]
) -> Iterator[tuple[Fraction, tuple[Fraction, Fraction]]]:
    """Each way for the four meioses to recombine: its chance, and the moments of g1 - g2."""
    listed = difference_moments(locus["p"], locus["a"], locus["d"])
    moments = dict(zip(inheritances(2), listed, strict=True))
    for crossed in product((0, 1), repeat=4):
        chance = prod((locus["theta"] if x else 1 - locus["theta"] for x in crossed), start=1)
        father, mother = (marker[1][k] ^ crossed[k] ^ crossed[k + 2] for k in (0, 1))
        yield Fraction(chance), moments[marker[0], (father, mother)]


def _slope(first: Mapping[str, Fraction], second: Mapping[str, Fraction]) -> Fraction:
    mean_y = [
        sum(
            (
                left * right * (square1 + 2 * mean1 * mean2 + square2)
                for (left, (mean1, square1)), (right, (mean2, square2)) in product(
                    _at_locus(marker, first), _at_locus(marker, second)
                )
            ),
            Fraction(0),
        )
        for marker in inheritances(2)
    ]
    sharing = centred([Fraction(alleles_shared(marker, 0, 1), 2) for marker in inheritances(2)])
    return dot(sharing, mean_y) / dot(sharing, sharing)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    first, second = draw_locus(rng, fixed), draw_locus(rng, fixed, suffix="2")
    return {
        **first,
        **{f"{name}2": value for name, value in second.items()},
        "two_loci.slope": lambda: _slope(first, second),
    }
