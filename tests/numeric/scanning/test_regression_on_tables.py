"""Sham's regression from a table of IBD, against the same test from genotypes."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sibkit.formats import read_study, write_qtdt
from sibkit.numeric import Settings, ibd_table, scan
from sibkit.numeric.simulation import (
    Shape,
    StudyDesign,
    Trait,
    even_map,
    named_shape,
    sibship,
    simulate_study,
)

SHAM = Settings(tests=["sham"], mean=0, variance=1, heritability=0.5)
INBRED = Shape((-1, -1, 0, 0, 2, 2), (-1, -1, 1, 1, 3, 3), (True,) * 6)
NULL = Trait(polygenic=0.5, residual=0.5)


def both_ways(study, settings=SHAM):
    return scan(study, settings), scan(replace(study, ibd=ibd_table(study).pairs), settings)


def approximate(result):
    return any("sham is approximate" in note for note in result.notes)


def assert_same(one, other):
    for name in ("n", "estimate", "se", "lod", "info"):
        assert_allclose(getattr(one, name), getattr(other, name), rtol=1e-8, atol=1e-10)


def perfectly_typed(shape, count):
    """Every founder gene is an allele of its own."""
    markers = even_map(3, 40, frequencies=(1 / 16,) * 16)
    study = simulate_study(StudyDesign(((shape, count),), Trait.of(0.3), markers, traits=2))
    people, rng = study.people, np.random.default_rng(1)
    genes = np.zeros((len(people), 3, 2), np.intp)
    for person, parents in enumerate(zip(people.father, people.mother, strict=True)):
        own = person - people.family_start[people.family[person]]
        for side, parent in enumerate(parents):
            passed = genes[parent, range(3), rng.integers(2, size=3)]
            genes[person, :, side] = 2 * own + side if parent < 0 else passed
    low, high = np.sort(genes, axis=2).transpose(2, 0, 1)
    study.genotypes.codes[:] = 1 + high * (high + 1) // 2 + low
    study.traits.values[::7, 0] = np.nan
    return study


def test_families_of_one_pair_give_the_test_from_genotypes():
    families = (sibship(2), 60), (named_shape("second-cousins"), 10), (named_shape("twins"), 5)
    design = StudyDesign(families, Trait.of(0.4), even_map(5, 40), traits=2, untyped=0.5)
    study = simulate_study(design)
    study.traits.values[::9, 1] = np.nan
    genotypes, table = both_ways(study)
    assert_same(genotypes, table)
    assert not approximate(table)


@pytest.mark.parametrize("shape", [sibship(4), named_shape("nuclear:3"), named_shape("half-sibs")])
def test_certain_ibd_gives_the_test_from_genotypes(shape):
    study = perfectly_typed(shape, 30)
    genotypes, table = both_ways(study)
    assert_same(genotypes, table)
    assert not approximate(table)
    pairs = ibd_table(study).pairs
    pihat = pairs.probabilities @ (0, 0.5, 1)
    bare = replace(pairs, probabilities=np.dstack([1 - pihat, 0 * pihat, pihat]), pihat_only=True)
    assert_allclose(scan(replace(study, ibd=bare), SHAM).se, genotypes.se)


def test_segments_and_an_inbred_table_are_read_for_sham(sibkit, tmp_path):
    path, out = tmp_path / "s.ped", tmp_path / "ibd.txt"
    for shape, flag in ((sibship(3), "--segments"), (INBRED, "--out")):
        write_qtdt(study := perfectly_typed(shape, 30), tmp_path / "s")
        assert sibkit("ibd", path, flag, out.with_suffix(".tsv")).status == 0
        read = read_study(path, ibd=out.with_suffix(".tsv"))
        exact, found = scan(study, SHAM), scan(read, replace(SHAM, tests=["he", "sham"]))
        # The score is exact in any pedigree.
        scores = (x.estimate[:, -1] / x.se[:, -1] ** 2 for x in (found, exact))
        assert_allclose(*scores)
        assert_allclose(found.se[:, -1], exact.se[:, 0], rtol=0.05 if shape is INBRED else 1e-8)


def test_pairs_that_the_table_lacks_are_left_out_with_a_note():
    study = perfectly_typed(sibship(2), 40)
    pairs = ibd_table(study).pairs
    lacking = study.people.family[pairs.first] < 10
    pairs.probabilities[:, lacking] = np.nan
    found = scan(replace(study, ibd=pairs), SHAM)
    assert any("sham leaves out 10 of the measured pairs" in note for note in found.notes)
    study.traits.values[:40] = np.nan
    rest = scan(study, SHAM)
    assert_allclose([found.n, found.estimate, found.se], [rest.n, rest.estimate, rest.se])


@pytest.mark.parametrize("shape", [sibship(4), named_shape("half-sibs"), INBRED])
def test_uncertain_ibd_keeps_the_level_and_nearly_the_statistic(shape):
    design = StudyDesign(((shape, 150),), NULL, even_map(4, 60), traits=400, untyped=1)
    study = simulate_study(design)
    genotypes, table = both_ways(study)
    pairs = ibd_table(study).pairs
    pihat = pairs.probabilities @ (0, 0.5, 1)
    bare = replace(pairs, probabilities=np.dstack([1 - pihat, 0 * pihat, pihat]), pihat_only=True)
    for found in (table, scan(replace(study, ibd=bare), SHAM)):
        assert approximate(found)
        assert np.nanmedian(found.se / genotypes.se) == pytest.approx(1, abs=0.12)
        assert 0.025 < np.mean(found.p < 0.05) < 0.075
