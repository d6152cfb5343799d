"""Suspects must be more than chance gives for true relatives on the same map."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sibkit.formats import read_study
from sibkit.numeric import Settings, check_relationships, scan
from sibkit.numeric.relationships.chance import _true_ratios
from sibkit.numeric.relationships.declared import declared_pairs
from sibkit.numeric.relationships.likelihoods import choose_panel, fit_pairs
from sibkit.numeric.simulation import StudyDesign, Trait, even_map, sibship, simulate_study
from sibkit.numeric.threads import Threads


def test_true_sibs_who_share_a_whole_chromosome_raise_no_alarm():
    study = read_study(Path(__file__).parents[2] / "data" / "merlin" / "sibships.ped")
    check = check_relationships(study)
    assert (check.lod > 1.8).sum() > 10
    assert not check.suspect.any()
    assert not any("relatives" in note for note in scan(study, Settings(tests=["sham"])).notes)


def sib_pairs(count):
    markers = even_map(12, 100, frequencies=(0.2,) * 5)
    design = StudyDesign(((sibship(2), count),), Trait.of(0), markers, untyped=1, missing=0.1)
    return simulate_study(design)


@pytest.mark.parametrize("dominant", [False, True])
def test_simulated_pairs_have_the_likelihood_ratios_of_real_ones(dominant):
    study = sib_pairs(4000)
    if dominant:
        _, hidden, *others = (sets[0] for sets in study.markers.genotype_sets(0))
        sets = dict.fromkeys(range(12), ((hidden,), tuple(others)))
        study.genotypes.codes[:] = study.genotypes.codes.clip(max=2)
        study = replace(study, markers=replace(study.markers, phenosets=sets))
    pairs = declared_pairs(study.people, study.people.father >= 0)
    panel = choose_panel(study.markers, 0.5, 100)
    logs = fit_pairs(study, pairs, panel, 0.01, Threads(1)).logs
    real, simulated = logs[:, :-1] - logs[:, -1:], _true_ratios(study, pairs, panel, 0.01, 0)
    assert (abs(simulated.mean(axis=0) - real.mean(axis=0)) <= 0.07 * real.std(axis=0)).all()
    assert np.mean(simulated > 1, axis=0) == pytest.approx(np.mean(real > 1, axis=0), abs=0.02)


def test_many_weakly_suspect_pairs_are_still_found():
    study = sib_pairs(400)
    study.genotypes.codes[3:320:4] = study.genotypes.codes[-318::4]
    suspect = check_relationships(study).suspect
    assert suspect[:80].sum() > 15 > suspect[80:].sum()
