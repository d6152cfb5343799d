from dataclasses import replace

import numpy as np
import pytest

from sibkit.numeric.errors import DataError
from sibkit.numeric.scanning.scan import scan
from sibkit.numeric.scanning.settings import Settings
from sibkit.numeric.shapes import parse_families
from sibkit.numeric.simulation.design import Trait
from sibkit.numeric.simulation.empirical import NullStudy, empirical_p_values
from sibkit.numeric.simulation.study import StudyDesign, even_map, simulate_study
from sibkit.numeric.study import GenotypeArray, PairwiseIbd

EVERY = slice(None)


def simulated(families, markers, h2=0.0, **options):
    trait = Trait.of(h2, polygenic=0.1)
    return simulate_study(StudyDesign(parse_families(families), trait, markers, **options))


def with_markers(study, **fields):
    return replace(study, markers=replace(study.markers, **fields))


def one_copy(study, copies, count, copy):
    """A replicate as a study of its own."""
    mapped = int(np.isfinite(study.markers.position).sum())
    on_map, off_map = np.split(copies.genotypes.block(EVERY, EVERY), [count * mapped], axis=1)
    codes = np.hstack([np.hsplit(part, count)[copy] for part in (on_map, off_map)])
    return replace(study, genotypes=GenotypeArray(codes))


@pytest.mark.parametrize("options", [{}, {"singlepoint": True}, {"grid": 30}])
def test_p_values_are_the_counts_from_scanning_each_replicate_alone(options):
    study = simulated("3=25,cousins=3", even_map(3, 50, 2), traits=2, untyped=0.5, missing=0.1)
    position, frequencies = study.markers.position.copy(), study.markers.frequencies.copy()
    position[-1] = frequencies[1] = np.nan
    study = with_markers(study, position=position, frequencies=frequencies)
    settings = Settings(["he", "sham"], **options)
    observed = scan(study, settings, threads=1)
    pointwise, scan_wide = empirical_p_values(study, settings, observed, 9, seed=4)

    copies = NullStudy.of(study, observed).replicates(9, 4, 0)
    p = np.array([scan(one_copy(study, copies, 9, k), settings, threads=1).p for k in range(9)])
    with_result = np.isfinite(p).sum(axis=0)
    assert np.array_equal(pointwise, (1 + (p <= observed.p).sum(axis=0)) / (1 + with_result))
    least = np.nanmin(p, axis=3, keepdims=True)
    assert np.array_equal(scan_wide, (1 + (least <= observed.p).sum(axis=0)) / 10)


def test_replicates_keep_traits_missing_genotypes_and_blanked_errors():
    study = simulated("3=30", even_map(11), untyped=0.3, missing=0.1)
    codes = study.genotypes.block(EVERY, EVERY)
    codes[:5, 9] = [1, 1, 3, 1, 1]
    study = replace(study, genotypes=GenotypeArray(codes))
    observed = scan(study, threads=1)
    assert observed.mendelian_errors == (("1", "m10"),)
    copies = NullStudy.of(study, observed).replicates(2, 1, 0)
    expected = codes > 0
    expected[2:5, 9] = False
    first, second = (one_copy(study, copies, 2, k).genotypes.codes for k in (0, 1))
    assert np.array_equal(first > 0, expected) and np.array_equal(second > 0, expected)
    assert (first != second).mean() > 0.3 and (first != codes).mean() > 0.3
    assert np.array_equal(copies.traits.values, study.traits.values, equal_nan=True)


def test_a_dominant_marker_stays_dominant():
    study = simulated("2=1000", even_map(1, frequencies=(0.3, 0.7)))
    codes = np.where(study.genotypes.block(EVERY, EVERY) == 3, 1, 2).astype(np.uint8)
    study = with_markers(study, phenosets={0: (((1, 1),), ((0, 0), (0, 1)))})
    study = replace(study, genotypes=GenotypeArray(codes))
    copies = NullStudy.of(study, scan(study, threads=1)).replicates(10, 1, 0)
    dropped = copies.genotypes.block(EVERY, EVERY)
    assert set(np.unique(dropped)) == {1, 2}
    assert (dropped == 1).mean() == pytest.approx(0.49, abs=0.015)
    assert scan(copies, threads=1).mendelian_errors == ()


def test_empirical_p_values_are_near_the_large_sample_ones_and_correct_for_unlinked_markers():
    study = simulated("3=200", even_map(1, 0, 5, (0.25,) * 4), h2=0.85)
    settings = Settings(["sham"], singlepoint=True, heritability=0.9)
    observed = scan(study, settings, threads=1)
    pointwise, scan_wide = empirical_p_values(study, settings, observed, 999)
    assert pointwise[0, 0, 0] == scan_wide[0, 0, 0] == 0.001
    assert pointwise == pytest.approx(observed.p, abs=0.05)
    assert scan_wide == pytest.approx(1 - (1 - pointwise) ** 5, abs=0.05)


def test_a_row_without_a_result_has_no_empirical_p():
    study = simulated("2=30", even_map(3))
    settings = Settings(["he", "trio"])
    for p in empirical_p_values(study, settings, scan(study, settings, threads=1), 5):
        assert np.isfinite(p[0, 0]).all() and np.isnan(p[0, 1]).all()


def test_an_ibd_table_cannot_be_dropped_again():
    study = simulated("2=30", even_map(3))
    table = PairwiseIbd(*[np.zeros(0)] * 6)
    with pytest.raises(DataError, match="IBD table"):
        empirical_p_values(replace(study, ibd=table), Settings(), scan(study, threads=1), 5)
