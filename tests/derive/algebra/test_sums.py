"""Sums for a symbolic family size, against the same sums written out for small families."""

from fractions import Fraction
from itertools import permutations, product
from math import prod

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.algebra.sums import (
    distinct_product,
    pattern_sum,
    patterns,
    power_sum,
    powers_of,
)

POWERS = st.tuples(*[st.integers(0, 2)] * 3)
FAMILIES = st.lists(st.tuples(*[st.integers(-3, 3)] * 3), min_size=1, max_size=5)


def monomial(sib, powers):
    return prod(map(pow, sib, powers))


def test_patterns_are_counted_by_bells_numbers():
    assert [len(set(patterns(size))) for size in range(7)] == [1, 1, 2, 5, 15, 52, 203]


@given(POWERS.filter(any))
def test_a_power_sum_is_named_for_its_powers(powers):
    (name,) = power_sum(powers).names
    assert powers_of(name) == powers


@given(st.lists(POWERS, min_size=1, max_size=4), FAMILIES)
def test_a_sum_over_different_sibs(factors, family):
    derived = distinct_product(tuple(factors), power_sum)
    point = {name: sum(monomial(sib, powers_of(name)) for sib in family) for name in derived.names}
    listed = sum(prod(map(monomial, sibs, factors)) for sibs in permutations(family, len(factors)))
    assert derived.at(point | {"n": len(family)}) == listed


@pytest.mark.parametrize("fixed", [(), (0,), (0, 0), (0, 1)])
@pytest.mark.parametrize("size", [2, 3, 5])
def test_a_sum_over_patterns(fixed, size):
    def term(*sibs):
        return Ratio.of(Fraction(len(set(sibs)) + 2 * (sibs[0] == sibs[-1]), sibs.count(sibs[1])))

    listed = sum(term(*fixed, *sibs).constant for sibs in product(range(size), repeat=3))
    assert pattern_sum(3, term, fixed).at({"n": size}) == listed
