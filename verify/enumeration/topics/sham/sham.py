"""Sham's B for one family of any correlations, from the large matrices that define it."""

import random
from collections.abc import Mapping
from fractions import Fraction
from functools import partial

from sibkit.verify.enumeration.normal import (
    Matrix,
    chosen,
    moment,
    pairs_of,
    product_covariance,
    sham_matrices,
    symmetric,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    Vector,
    dot,
    draw,
    inverted,
)


def _long_form(correlations: Matrix, y: Vector, products: bool = False) -> Fraction:
    terms, _, weights = sham_matrices(correlations, products)
    centred = [dot(a, y) * dot(b, y) - moment(correlations, a, b) for a, b in terms]
    return dot(weights[0], centred)


def _short_parts(correlations: Matrix, y: Vector) -> dict[str, Fraction]:
    first, second = inverted(correlations)[:2]
    return {"w_k": dot(first, y), "w_l": dot(second, y), "K_kl": first[1]}


def _short_form(correlations: Matrix, y: Vector) -> Fraction:
    parts = _short_parts(correlations, y)
    return parts["w_k"] * parts["w_l"] - parts["K_kl"]


def _defect(correlations: Matrix) -> Fraction:
    terms, h, _ = sham_matrices(correlations)
    rows = inverted(correlations)
    errors = [
        product_covariance(correlations, (rows[i], rows[j]), term) - slope
        for (i, j), slopes in zip(pairs_of(len(rows)), h, strict=True)
        for term, slope in zip(terms, slopes, strict=True)
    ]
    return dot(errors, errors)


def _long_covariance(correlations: Matrix) -> Fraction:
    """Of B's entries for the pairs 12 and 34, each a weighted sum of the terms of Y."""
    terms, _, weights = sham_matrices(correlations)
    other = weights[list(pairs_of(len(correlations))).index((2, 3))]
    return dot(
        weights[0],
        [dot(other, [product_covariance(correlations, a, b) for b in terms]) for a in terms],
    )


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    size = rng.randint(4, 5)
    point = {
        f"r{i + 1}{j + 1}": fixed.get(f"r{i + 1}{j + 1}", draw(rng, -1, 1) / 4)
        for i, j in pairs_of(size)
    }
    point |= chosen(rng, fixed, " ".join(f"y{i + 1}" for i in range(size)), -2, 2)

    def family(members: int) -> tuple[Matrix, Vector]:
        matrix = symmetric(members, lambda pair: point[f"r{pair[0] + 1}{pair[1] + 1}"])
        return matrix, [point[f"y{i + 1}"] for i in range(members)]

    return {
        **point,
        **{
            name: partial(lambda name: _short_parts(*family(size))[name], name)
            for name in ("w_k", "w_l", "K_kl")
        },
        "sham.B": partial(_long_form, *family(size)),
        **{
            f"K_{k}{m}": partial(lambda i, j: inverted(family(size)[0])[i][j], i, j)
            for i, k in enumerate("kl")
            for j, m in enumerate("mn", 2)
        },
        "sham.B_covariance": partial(_long_covariance, family(size)[0]),
        "sham.short_form_defect": partial(_defect, family(size)[0]),
        **{f"sham.long{k}": partial(_long_form, *family(k)) for k in (2, 3)},
        **{f"sham.products{k}": partial(_long_form, *family(k), products=True) for k in (2, 3)},
        **{f"sham.short{k}": partial(_short_form, *family(k)) for k in (2, 3)},
    }
