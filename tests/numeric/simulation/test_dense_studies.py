"""Simulated SNP arrays: disequilibrium, errors, true IBD and polygenes along the map."""

from dataclasses import replace

import numpy as np
import pytest

from sibkit.numeric import DataError, ibd_table
from sibkit.numeric.simulation import (
    Selection,
    StudyDesign,
    Trait,
    even_map,
    named_shape,
    sibship,
    simulate_study,
    true_ibd,
)


@pytest.mark.parametrize("realised", [False, True])
def test_true_ibd_is_what_nearly_perfect_markers_show(realised):
    markers = even_map(30, 60, 2, (1 / 50,) * 50)
    families = ((sibship(3), 20), (named_shape("avuncular"), 5))
    trait, chosen = Trait.of(0.3, polygenic=0.3), Selection("affected", 0.5)
    design = StudyDesign(families, trait, markers, selection=chosen, realised=realised)
    truth, found = true_ibd(design, 3), ibd_table(simulate_study(design, 3)).pairs
    place = np.searchsorted(found.first << 32 | found.second, truth.first << 32 | truth.second)
    chance = (found.probabilities[:, place] * truth.probabilities).sum(axis=2)
    assert chance.min() > 0 and chance.mean() > 0.99


def test_sharing_has_mendels_chances_and_haldanes_correlations():
    design = StudyDesign(((sibship(2), 20_000),), Trait(), even_map(3, 50, 2), realised=True)
    chances = true_ibd(design).probabilities
    assert np.allclose(chances.mean(axis=1), [0.25, 0.5, 0.25], atol=0.012)
    expected = np.kron(np.eye(2), np.exp(-4 * 0.25 * abs(np.subtract.outer(range(3), range(3)))))
    assert np.allclose(np.corrcoef(chances @ (0, 0.5, 1)), expected, atol=0.025)


@pytest.mark.parametrize("realised", [False, True])
def test_sibs_covary_by_their_realised_sharing_only_if_asked(realised):
    trait = Trait.of(0, polygenic=1)
    design = StudyDesign(((sibship(2), 30_000),), trait, even_map(26, 50, 2), realised=realised)
    first, second = simulate_study(design).traits.values.reshape(-1, 4)[:, 2:].T
    sharing = (true_ibd(design).probabilities @ (0, 0.5, 1)).mean(axis=0)
    slope = np.polyfit(sharing, (first - second) ** 2, 1)[0]
    assert slope == pytest.approx(-2 * realised, abs=0.15)
    assert np.cov(first, second) == pytest.approx(np.array([[1, 0.5], [0.5, 1]]), abs=0.03)


def test_the_trait_locus_stays_linked_under_selection():
    markers, chosen = even_map(3, 20, 2), Selection("discordant", 0.05)
    design = StudyDesign(
        ((sibship(2), 300),), Trait.of(1), markers, selection=chosen, realised=True
    )
    sharing = (true_ibd(design).probabilities @ (0, 0.5, 1)).mean(axis=1)
    assert sharing[1] < 0.2 and sharing[1] < sharing[0] < 0.35 and abs(sharing[4] - 0.5) < 0.07


def test_disequilibrium_falls_with_distance_and_errors_have_their_rate():
    design = StudyDesign(((sibship(2), 300),), Trait(), even_map(1000, 5), dense=True)
    study = simulate_study(design)
    fathers = study.genotypes.codes[::4] - 1.0
    assert np.allclose(fathers.mean(axis=0) / 2, study.markers.frequencies[:, 1], atol=0.08)
    r2 = np.corrcoef(fathers[:, fathers.std(axis=0) > 0].T) ** 2
    assert r2.diagonal(1).mean() > 0.1 > r2.diagonal(20).mean() > 0.01 > r2.diagonal(500).mean()
    flawed = simulate_study(replace(design, error=0.01)).genotypes.codes
    assert np.mean(flawed != study.genotypes.codes) == pytest.approx(0.01, rel=0.04)
    assert set(np.unique(flawed)) == {1, 2, 3}


def test_what_cannot_be_simulated_is_refused():
    design = StudyDesign(((sibship(2), 3),), Trait(), even_map(1))
    with pytest.raises(DataError, match="some length"):
        simulate_study(replace(design, realised=True))
    with pytest.raises(DataError, match="two alleles"):
        replace(design, dense=True, markers=even_map(5, frequencies=(0.2, 0.3, 0.5)))
    with pytest.raises(DataError, match="the step is 0"):
        true_ibd(design, step=0)
