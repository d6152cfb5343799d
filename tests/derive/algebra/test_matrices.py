from itertools import combinations, permutations
from math import prod

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from sibkit.derive.algebra.matrices import determinant, inverse, normal_moment, solve, times
from sibkit.derive.algebra.rational import ONE, Ratio, product
from sibkit.derive.errors import QueryError

SQUARE = st.integers(1, 4).flatmap(
    lambda size: st.lists(
        st.lists(st.integers(-1, 2), min_size=size, max_size=size), min_size=size, max_size=size
    )
)


def ratios(rows):
    return [[Ratio.of(entry) for entry in row] for row in rows]


@given(SQUARE)
@example([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
@example([[0, 1], [1, 0]])
def test_the_determinant_is_the_signed_sum_over_permutations(rows):
    expected = sum(
        (-1) ** sum(a > b for a, b in combinations(order, 2))
        * prod(row[k] for row, k in zip(rows, order, strict=True))
        for order in permutations(range(len(rows)))
    )
    assert determinant(ratios(rows)) == expected


def test_a_symbolic_determinant():
    points = [Ratio.symbol(name) for name in "abcd"]
    vandermonde = [[x**k for k in range(4)] for x in points]
    assert determinant(vandermonde) == product(y - x for x, y in combinations(points, 2))


@given(SQUARE)
def test_solving_undoes_multiplying(rows):
    matrix, vector = ratios(rows), [Ratio.symbol(f"x{i}") for i in range(len(rows))]
    image = times(matrix, vector)
    if determinant(matrix):
        assert solve(matrix, image) == [vector]
        assert times(inverse(matrix), image) == vector
    else:
        with pytest.raises(QueryError, match="singular"):
            solve(matrix, image)


def test_the_moments_of_one_normal_variable():
    assert [normal_moment("z" * k, lambda *_: ONE) for k in range(7)] == [1, 0, 1, 0, 3, 0, 15]
