"""Whatever is blanked or estimated is also said."""

from dataclasses import replace

import numpy as np
import pytest
from ibd_reference import FOUNDER, SHAPES, people_of, sibship, simulate
from numpy.testing import assert_allclose

from sibkit.numeric.errors import DataError
from sibkit.numeric.ibd.frequencies import with_frequencies
from sibkit.numeric.ibd.table import ibd_table
from sibkit.numeric.study import GenotypeArray


def by_pair(table):
    pairs = zip(table.pairs.first.tolist(), table.pairs.second.tolist(), strict=True)
    return dict(zip(pairs, table.pairs.probabilities.swapaxes(0, 1), strict=True))


def alone(study, members):
    """The nuclear family of these people, as a study of its own."""
    genotypes = GenotypeArray(study.genotypes.codes[members])
    return replace(study, people=people_of([sibship(len(members) - 2)]), genotypes=genotypes)


def with_markers(study, **changes):
    return replace(study, markers=replace(study.markers, **changes))


def test_a_family_in_pieces():
    shape = [*sibship(2), FOUNDER, FOUNDER, FOUNDER, (4, 5, -1), (4, 5, -1)]
    study = simulate([shape], [0, 10], [3, 3], 1)
    found = by_pair(ibd_table(study))
    assert len(found) == 12
    assert_allclose(found[7, 8], by_pair(ibd_table(alone(study, [4, 5, 7, 8])))[2, 3])


@pytest.mark.parametrize("options", [{}, {"singlepoint": True}, {"grid": 15}])
@pytest.mark.parametrize("alleles", [2, 3])
def test_a_mendelian_error_blanks_that_marker_in_that_family(options, alleles):
    shapes = [SHAPES["pair"], sibship(6), SHAPES["twins"]]
    study = simulate(shapes, [0, 10, 20], [alleles] * 3, 1)
    codes = study.genotypes.codes
    codes[[4, 6], 1], codes[12:, 2] = (1, 3), (0, 0, 1, 2, 0, 0)
    table = ibd_table(study, **options)
    assert table.mendelian_errors == (("F1", "m1"), ("F2", "m2"))
    assert "family F1 at m1, family F2 at m2" in table.notes[0]
    codes[4:12, 1] = codes[12:, 2] = 0
    assert_allclose(table.pairs.probabilities, ibd_table(study, **options).pairs.probabilities)


def test_chromosomes_are_independent_and_unmapped_markers_stand_alone():
    study = simulate([SHAPES["quad"]], [0, 10, 20, 30], [3] * 4, 1)
    mixed = with_markers(
        study, chromosome=np.array(["1", "2", "", ""]), position=np.array([0, 1, np.nan, np.nan])
    )
    table = ibd_table(mixed)
    assert table.notes == ("markers without a position (2) are analysed single-point",)
    assert_allclose(
        table.pairs.probabilities, ibd_table(study, singlepoint=True).pairs.probabilities
    )


def test_the_grid_starts_at_the_first_marker_and_covers_the_last():
    study = simulate([SHAPES["pair"]], [2.5, 2.8, 3.05], [2] * 3, 1, missing=0)
    pairs = ibd_table(study, grid=0.1).pairs
    assert pairs.position.tolist() == [2.5, 2.6, 2.7, 2.8, 2.9, 3.0, 3.1]
    assert pairs.marker == ("m0", "", "", "m1", "", "", "")


def test_dense_markers_are_a_risk_only_with_untyped_founders():
    for gap, untyped, warned in ((0.1, True, True), (0.1, False, False), (2, True, False)):
        study = simulate([SHAPES["pair"]] * 2, [0, gap], [2, 2], 1, missing=0)
        study.genotypes.codes[4] *= not untyped
        assert ("disequilibrium" in "".join(ibd_table(study).notes)) == warned


@pytest.mark.parametrize("alleles", [2, 5])
def test_frequencies_by_gene_counting(alleles):
    study = simulate([SHAPES["pair"]] * 30, [0, 1, 2], [alleles, 2, 2], 1, dominant=[1])
    given = study.markers.frequencies.copy()
    given[:2] = np.nan
    filled = with_frequencies(with_markers(study, frequencies=given))
    found, codes = filled.markers.frequencies, study.genotypes.codes
    genes = [a for c in codes[:, 0] if c for a in study.markers.genotype_sets(0)[c][0]]
    assert_allclose(found[0], np.bincount(genes) / len(genes))
    assert_allclose(found[1, 0], np.sqrt((codes[:, 1] == 1).sum() / (codes[:, 1] > 0).sum()))
    assert_allclose(found[2], given[2])
    assert "2 of the 3 markers are estimated" in filled.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": 0}, "positive"),
        ({"grid": float("nan")}, "positive"),
        ({"grid": 1e-9}, "points"),
        ({"grid": 1, "singlepoint": True}, "no grid"),
        ({"bits": 25}, "from 2 to 24"),
        ({"threads": -1}, "jobs"),
    ],
)
def test_impossible_options(options, message):
    with pytest.raises(DataError, match=message):
        ibd_table(simulate([SHAPES["pair"]], [0, 10], [2, 2], 1), **options)
