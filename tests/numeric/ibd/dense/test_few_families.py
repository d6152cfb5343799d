"""Dense SNPs in a study that is too small for haplotypes."""

from dataclasses import replace

import numpy as np
import pytest

from sibkit.numeric import ibd_table
from sibkit.numeric.simulation import (
    StudyDesign,
    Trait,
    even_map,
    sibship,
    simulate_study,
    true_ibd,
)


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize("sibs", [2, 6])
def test_one_sibship_gets_its_true_sharing(sibs, given):
    markers, errors = even_map(3000, 30), []
    design = StudyDesign(
        ((sibship(sibs), 1),), Trait(), markers, untyped=1, error=0.002, dense=True
    )
    for seed in range(4):
        study = simulate_study(design, seed)
        if not given:
            unknown = replace(study.markers, frequencies=study.markers.frequencies * np.nan)
            study = replace(study, markers=unknown)
        table = ibd_table(study, dense=True)
        errors.append(table.pairs.probabilities - true_ibd(design, seed).probabilities)
        assert any("SNPs are taken singly" in note for note in table.notes)
        assert any("--freq" in note for note in table.notes) != given
    assert np.sqrt(np.mean((np.array(errors) @ (0, 0.5, 1)) ** 2)) < 0.07


def test_the_general_warning_on_close_markers_names_the_flag():
    design = StudyDesign(((sibship(2), 3),), Trait(), even_map(5, 1), untyped=1)
    notes = ibd_table(simulate_study(design)).notes
    assert any("founders are untyped" in note and "--dense" in note for note in notes)
