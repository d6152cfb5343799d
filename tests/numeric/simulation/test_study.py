import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sibkit.numeric.scanning.scan import scan
from sibkit.numeric.scanning.settings import Settings
from sibkit.numeric.shapes import parse_families, scaled, shapes_of
from sibkit.numeric.simulation import genome
from sibkit.numeric.simulation import study as study_module
from sibkit.numeric.simulation.design import Selection, Trait
from sibkit.numeric.simulation.study import StudyDesign, even_map, simulate_study

EVERY = slice(None)


def simulated(families, markers, trait=None, **options):
    design = StudyDesign(parse_families(families), trait or Trait.of(0.5), markers, **options)
    return simulate_study(design)


@pytest.mark.parametrize("selection", [None, Selection("discordant"), Selection("informative")])
def test_a_scan_finds_the_locus_and_its_size_and_no_mendelian_error(selection):
    markers = even_map(11, chromosomes=2, frequencies=(1 / 8,) * 8)
    study = simulated("4=300,cousins=60", markers, position=30, selection=selection, missing=0.1)
    result = scan(study, Settings(["sham"], mean=0, variance=1, heritability=0.5), threads=1)
    first, second = result.peaks()
    assert (first["chromosome"], first["position"]) == ("1", 30)
    assert abs(first["estimate"] - 0.5) < 3 * first["se"]
    assert first["lod"] > 8 and second["lod"] < 2
    assert result.mendelian_errors == ()


def test_untyped_founders_missing_genotypes_and_frequencies():
    markers = even_map(50)
    study = simulated("2=2000", markers, untyped=0.25, missing=0.03)
    codes = study.genotypes.block(EVERY, EVERY).reshape(2000, 4, 50)
    untyped = ~codes[:, :2].any(axis=(1, 2))
    assert untyped.sum() == 500 and codes[:, 2:].any(axis=2).all()
    assert (codes[~untyped] == 0).mean() == pytest.approx(0.03, abs=0.0012)
    founders = np.ma.masked_equal(codes[:, :2], 0).reshape(-1, 50)
    assert abs((founders.mean(axis=0) - 1) / 2 - markers.frequencies[:, 1]).max() < 0.025


def test_complete_disequilibrium_makes_the_nearest_marker_the_locus():
    markers = even_map(5, frequencies=(0.5, 0.5))
    trait = Trait(a=1, d=0, residual=0)
    study = simulated("cousins=50", markers, trait, position=75, disequilibrium=0.25)
    first_alleles = 3 - study.genotypes.block(EVERY, EVERY).astype(int)
    matches = (first_alleles - 1 == study.traits.values).all(axis=0)
    assert matches.tolist() == [False, False, False, True, False]


def test_several_traits_share_the_locus_and_nothing_else():
    study = simulated("2=10000", even_map(1), Trait.of(0.3, polygenic=0.4), traits=3)
    correlation = np.corrcoef(study.traits.values[3::4].T)
    assert correlation[np.triu_indices(3, 1)] == pytest.approx(0.3, abs=0.035)


def test_a_study_too_large_to_hold_gives_the_same_genotypes_in_any_order(monkeypatch):
    monkeypatch.setattr(genome, "_BLOCK_GENOTYPES", 300)
    arguments = "3=20,cousins=7", even_map(13)
    held = simulated(*arguments, missing=0.1).genotypes
    monkeypatch.setattr(study_module, "_HELD_IN_MEMORY", 0)
    lazy = pickle.loads(pickle.dumps(simulated(*arguments, missing=0.1).genotypes))
    assert isinstance(lazy, genome.DroppedGenotypes) and lazy.shape == held.shape
    shuffled = np.random.default_rng(1).permutation(170)
    for people, markers in [(slice(90, 133), EVERY), (shuffled, np.array([5, 2])), (EVERY, EVERY)]:
        assert np.array_equal(lazy.block(people, markers), held.block(people, markers))
    families = held.block(slice(100), EVERY).reshape(20, -1)
    assert len(np.unique(families, axis=0)) == 20


def test_shapes_come_back_from_a_study():
    families = parse_families("3=4,avuncular=2,nuclear:3=1")
    study = simulated("3=4,avuncular=2,nuclear:3=1", even_map(1))
    assert shapes_of(study.people, np.isfinite(study.traits.values[:, 0])) == families


@given(st.lists(st.integers(1, 50), min_size=1, max_size=5), st.integers(1, 1000))
def test_scaling_keeps_the_total_and_the_proportions(weights, total):
    families = parse_families(",".join(f"{k + 2}={weight}" for k, weight in enumerate(weights)))
    counts = dict(scaled(families, total))
    assert sum(counts.values()) == total
    for shape, weight in families:
        assert abs(counts.get(shape, 0) - total * weight / sum(weights)) <= 1
