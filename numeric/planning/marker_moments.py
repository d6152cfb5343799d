"""The sums over marker classes through which a marker enters the power of a test."""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations, product

import numpy as np

from sibkit.numeric.generated.sham import noncentrality
from sibkit.numeric.planning.marker_classes import (
    Floats,
    Integers,
    MarkerModel,
    alleles_shared,
    marker_classes,
)

_STATES = (3, 10, 36)  # IBD states of the two, three or four sibs that two pairs hold


@dataclass(frozen=True)
class RegressionMoments:
    """Means per sibship, for a test that sums l*Y over pairs, with l linear in pihat - 1/2."""

    l_pihat: float
    l_f1: float
    within_pihat: float  # as above, with l taken about the sibship's own mean
    within_f1: float
    by_state: tuple[Floats, ...]  # sum of l*l' in each IBD state: same, adjacent, disjoint pairs
    by_sharing: Floats  # [i, j]: (sum of l*f_i) times (sum of l*f_j)


@cache
def _sibs_of_two_pairs(sibs: int) -> dict[tuple[int, int], tuple[int, ...]]:
    """The sibs of any two pairs, ordered so that the pairs become 12 and 12, 13 or 34."""
    pairs = list(enumerate(combinations(range(sibs), 2)))
    return {
        (k, j): tuple(sorted({*x, *y}, key=lambda sib: (sib not in x, sib not in y, sib)))
        for (k, x), (j, y) in product(pairs, repeat=2)
    }


@cache
def _state_places(sibs: int) -> Integers:
    """[vector, two pairs]: the IBD state of their sibs, numbered on through the three kinds."""
    shared = alleles_shared(sibs)
    places = []
    for group in _sibs_of_two_pairs(sibs).values():
        code = np.zeros(len(shared), dtype=np.int64)
        for i, j in combinations(group, 2):
            code = 3 * code + shared[:, i, j]
        lexical_rank = np.cumsum(np.bincount(code) > 0) - 1
        places.append(sum(_STATES[: len(group) - 2]) + lexical_rank[code])
    return np.column_stack(places)


@lru_cache(maxsize=16)
def _covariances(sibs: int, marker: MarkerModel) -> Floats:
    """[0 or 1, pair, pair]: of pihat with pihat, and with f1. Only symmetric sums mean anything."""
    each = [
        [(seen.pihat.T * seen.probability) @ other for other in (seen.pihat, seen.f1)]
        for seen in marker_classes(sibs, marker)
    ]
    covariances: Floats = np.sum(each, axis=0)
    return covariances


def pair_covariances(sibs: int, marker: MarkerModel) -> Floats:
    """[0 or 1, kind]: the covariance of pihat12 with pihat, or f1, of the pairs 12, 13 and 34."""
    sizes = np.array([len(group) for group in _sibs_of_two_pairs(sibs).values()])
    kinds = sizes[:, None] == np.array([2, 3, 4])
    means: Floats = _covariances(sibs, marker).reshape(2, -1) @ kinds / kinds.sum(axis=0).clip(1)
    return means


def sibship_information(sibs: int, marker: MarkerModel, r: Floats) -> list[Floats]:
    """The mean of Sham's B' Sigma B, with Sigma the covariance of pihat with pihat, and with f1."""
    listed = 2 if marker.pairs_stand_alone else sibs  # and then pairs are uncorrelated
    return [
        noncentrality(Q=1, n=sibs, r=r, var_pihat=same, cov_adjacent=adjacent, cov_disjoint=apart)
        for same, adjacent, apart in pair_covariances(listed, marker)
    ]


@lru_cache(maxsize=1024)
def regression_moments(sibs: int, marker: MarkerModel, rho0: float) -> RegressionMoments:
    """For the weights of Blackwelder's 5.5; those of ordinary least squares have rho0 = 0."""
    pairs = sibs * (sibs - 1) // 2
    within = np.eye(pairs) - 1 / pairs
    weights = (1 - rho0) * np.eye(pairs) + 3 * rho0 * within
    by_state, by_sharing = np.zeros(sum(_STATES)), np.zeros((3, 3))
    for seen in marker_classes(sibs, marker):
        pattern, lean = seen.pattern, seen.pihat @ weights
        products = (seen.frequency.T[:, None] * lean.T) @ lean  # [group, pair, pair]
        cases = pattern.chance[:, None] * products.reshape(len(products), -1)[pattern.group]
        places = _state_places(sibs)[pattern.vector]
        by_state += np.bincount(places.ravel(), cases.ravel(), len(by_state))
        neither = 1 / 4 - seen.f1 / 2
        sharing = np.array([neither - seen.pihat, 1 / 2 + seen.f1, neither + seen.pihat])
        sums = (sharing * lean).sum(axis=-1)
        by_sharing += (sums * seen.probability) @ sums.T
    covariances = _covariances(sibs, marker)
    l_pihat, l_f1, within_pihat, within_f1 = (
        float((matrix * covariance).sum())
        for matrix in (weights, within)
        for covariance in covariances
    )
    states = tuple(np.split(by_state, np.cumsum(_STATES)[:-1]))
    return RegressionMoments(l_pihat, l_f1, within_pihat, within_f1, states, by_sharing)


@lru_cache(maxsize=4)
def _spectra(sibs: int, marker: MarkerModel) -> tuple[Floats, Floats, Floats, Floats]:
    """Each class's matrix of pihat - 1/2, split into the sibship's mean and contrasts of sibs."""
    classes = marker_classes(sibs, marker)
    probability = np.concatenate([seen.probability for seen in classes])
    matrices = np.zeros((len(probability), sibs, sibs))
    matrices[:, *np.triu_indices(sibs, 1)] = np.concatenate([seen.pihat for seen in classes])
    basis = np.linalg.qr(np.ones((sibs, 1)), mode="complete").Q
    turned = basis.T @ (matrices + matrices.mT) @ basis
    values, vectors = np.linalg.eigh(turned[:, 1:, 1:])
    return probability, turned[:, 0, 0], values, (turned[:, :1, 1:] @ vectors)[:, 0] ** 2


def mean_log_determinant_loss(sibs: int, marker: MarkerModel, share: Floats, r: Floats) -> Floats:
    """ln|R| - E ln|R + share*(pihat - 1/2)|, where R has the sibs' correlation r.

    The determinant is that of the contrasts times a Schur complement. Terms of first order in
    `share` have mean zero and are left out, so what is added up is positive and nothing cancels.
    """
    probability, mean, values, coupling = _spectra(sibs, marker)
    losses = []
    block = max(1, 2**18 // values.size)
    for start in range(0, len(share), block):
        q, correlation = (x[start : start + block, None] for x in (share, r))
        of_contrasts, of_mean = q / (1 - correlation), q / (1 + (sibs - 1) * correlation)
        changes = of_contrasts[..., None] * values
        schur = of_contrasts * of_mean * (coupling / (1 + changes)).sum(axis=-1)
        loss = _beyond_log(changes).sum(axis=-1) + _beyond_log(of_mean * mean - schur) + schur
        losses.append(loss @ probability)
    return np.concatenate(losses)


def _beyond_log(x: Floats) -> Floats:
    """x - ln(1 + x); near zero by the series of ln(1 + x) = 2 atanh(x/(2 + x))."""
    s = x / (2 + x)
    series = s * (x - 2 * s * s * np.polyval(1 / np.arange(11, 1, -2), s * s))
    return np.where(np.abs(x) < 0.05, series, x - np.log1p(x))
