"""The fast forms of IBD and of Sham's score against their definitions, for three sibs."""

import random
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from itertools import product
from math import prod

from sibkit.verify.enumeration.normal import (
    ONE,
    Pair,
    multiplied,
    pairs_of,
    times,
)
from sibkit.verify.enumeration.regression import (
    Instance,
    Vector,
    dot,
    draw,
    mean,
)

# An inheritance vector is a number: bits 2k and 2k + 1 are the strands that sib k received.
_SIBS = 3
_BITS = 2 * _SIBS
_VECTORS = range(2**_BITS)
_PARENTS = (0b010101, 0b101010)


def _shared(vector: int, pair: Pair) -> int:
    return 2 - ((vector >> 2 * pair[0] ^ vector >> 2 * pair[1]) & 3).bit_count()


def _failures(fast: Vector, defined: Vector) -> Fraction:
    return Fraction(sum(a != b for a, b in zip(fast, defined, strict=True)))


def _independence(weights: Vector) -> Fraction:
    own = [weights[4 * sib : 4 * sib + 4] for sib in range(_SIBS)]
    joint = [prod((own[k][v >> 2 * k & 3] for k in range(_SIBS)), start=ONE) for v in _VECTORS]
    fast, defined = [prod(map(mean, own), start=ONE)], [mean(joint)]
    for (i, j), alleles in product(pairs_of(_SIBS), range(3)):
        both = [own[i][v & 3] * own[j][v >> 2] * (_shared(v, (0, 1)) == alleles) for v in range(16)]
        fast.append(mean(both) / (mean(own[i]) * mean(own[j])))
        whole = [joint[v] * (_shared(v, (i, j)) == alleles) for v in _VECTORS]
        defined.append(mean(whole) / mean(joint))
    return _failures(fast, defined)


def _phased(vector: int) -> int:
    return min(vector ^ a ^ b for a in (0, _PARENTS[0]) for b in (0, _PARENTS[1]))


def _transition(weights: Vector, theta: Fraction, place: Callable[[int], int]) -> Fraction:
    chance = [theta**k * (1 - theta) ** (_BITS - k) for k in range(_BITS + 1)]
    whole = [weights[place(v)] for v in _VECTORS]
    defined = [dot(whole, [chance[(v ^ to).bit_count()] for v in _VECTORS]) for to in _VECTORS]
    stored = {place(v): whole[v] for v in _VECTORS}
    for bit in range(_BITS):
        stored = {v: w + theta * (stored[place(v ^ 1 << bit)] - w) for v, w in stored.items()}
    return _failures([stored[place(v)] for v in _VECTORS], defined)


def _score(weights: Vector, b: Vector) -> Fraction:
    prior = [Fraction(1, len(weights))] * len(weights)
    posterior = [weight / (len(weights) * mean(weights)) for weight in weights]
    sharing = [[Fraction(_shared(v, pair), 2) for v in _VECTORS] for pair in pairs_of(_SIBS)]
    s = multiplied([b], sharing)[0]

    def gain(x: Vector) -> Fraction:
        return dot(posterior, x) - dot(prior, x)

    def imputed(x: Vector, y: Vector) -> Fraction:
        means = dot(posterior, x) * dot(posterior, y) - dot(prior, x) * dot(prior, y)
        return means - gain([one * other for one, other in zip(x, y, strict=True)])

    matrix = [[imputed(x, y) for y in sharing] for x in sharing]
    defined = [dot(b, [gain(x) for x in sharing]), dot(b, times(matrix, b))]
    return _failures([gain(s), imputed(s, s)], defined)


def instance(rng: random.Random, fixed: Mapping[str, Fraction]) -> Instance:
    weights, theta = [draw(rng, 0, 1, 97) for _ in _VECTORS], draw(rng, 0, 1) / 2
    return {
        "shortcut.independence": partial(_independence, weights),
        "shortcut.transition": partial(_transition, weights, theta, int),
        "shortcut.phases": partial(_transition, weights, theta, _phased),
        "shortcut.score": partial(_score, weights, [draw(rng, -3, 3) for _ in range(3)]),
    }
