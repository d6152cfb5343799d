"""Mendelian errors, summed by family and person."""

from dataclasses import replace

import numpy as np
import pytest
from ibd_reference import SHAPES, sibship, simulate

from sibkit.numeric.ibd.mendelian_errors import mendelian_summary
from sibkit.numeric.ibd.table import ibd_table
from sibkit.numeric.study import GenotypeArray


def summary(study):
    table = ibd_table(study, singlepoint=True)
    return mendelian_summary(study, table.blanked), table


@pytest.mark.parametrize(("person", "role"), [(0, "father"), (1, "mother"), (3, "child")])
def test_a_wrong_sample_is_the_culprit_and_its_family_comes_first(person, role):
    study = simulate([sibship(3)] * 3, np.arange(60) * 5, [4] * 60, 1, missing=0.05)
    codes = study.genotypes.codes
    codes[5 + person] = codes[10]
    codes[:3, 0] = 1, 1, 3
    rows, table = summary(study)
    first = rows[0]
    assert (first["family"], first["id"], first["role"]) == ("F1", f"p0{person}", role)
    assert first["errors"] == first["family_errors"] == len(table.mendelian_errors) - 1
    assert [row["culprit"] for row in rows] == [True] + [False] * (len(rows) - 1)
    assert rows[-1]["family"] == "F0"
    assert f"family F1, the likely cause is the {role} (p0{person})" in table.notes[1]


def test_a_persons_count_is_what_vanishes_without_their_genotypes():
    study = simulate([SHAPES["twins"]], np.arange(30), [3] * 30, 2, missing=0.2, dominant=[4, 5])
    rng, codes = np.random.default_rng(1), study.genotypes.codes
    wrong = rng.random(codes.shape) < 0.15
    codes[wrong] = rng.integers(1, 4, wrong.sum())
    rows, table = summary(study)
    assert len(table.mendelian_errors) > 5
    counts = {row["id"]: row["errors"] for row in rows}
    for person, name in enumerate(study.people.id):
        others = GenotypeArray(codes * (np.arange(len(codes)) != person)[:, None])
        left = ibd_table(replace(study, genotypes=others), singlepoint=True).mendelian_errors
        assert counts.get(name, 0) == len(table.mendelian_errors) - len(left)
    assert not any(row["culprit"] for row in rows)


def test_the_note_names_few_families_however_many_have_errors():
    study = simulate([SHAPES["pair"]] * 60, [0], [2], 1)
    study.genotypes.codes[:, 0] = [1, 1, 1, 3] * 60
    rows, table = summary(study)
    assert len({row["family"] for row in rows}) == 60
    assert "family F4 at m0 and 55 more" in table.notes[0]


@pytest.mark.parametrize(("children", "alleles"), [(2, 2), (2, 6), (3, 2), (4, 4)])
@pytest.mark.parametrize("parent", [0, 1])
def test_a_parent_and_a_child_who_were_swapped_are_the_culprits(children, alleles, parent):
    study = simulate([sibship(children)], np.arange(300) * 10, [alleles] * 300, 1)
    study.genotypes.codes[[parent, 2]] = study.genotypes.codes[[2, parent]]
    rows, table = summary(study)
    assert {row["id"] for row in rows if row["culprit"]} == {f"p0{parent}", "p02"}
    assert "were swapped" in table.notes[1]
