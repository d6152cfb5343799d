"""`sibkit relatives`, and what `scan` says of studies that would mislead it."""

import csv
import json

import pytest
from pytest import approx


@pytest.fixture
def faults(shared):
    return shared / "faults"


def test_the_example_has_no_suspect_and_a_plot(sibkit, tmp_path):
    out, plot = tmp_path / "pairs.json", tmp_path / "pairs.svg"
    done = sibkit("relatives", "--example", "--out", out, "--plot", plot)
    assert (done.status, done.out) == (0, "Suspect pairs: none.\n")
    rows = json.loads(out.read_text())
    assert list(rows[0])[:7] == [
        "family",
        "id1",
        "id2",
        "declared",
        "likeliest",
        "pihat",
        "suspect",
    ]
    assert {row["suspect"] for row in rows} == {False}
    assert "full-sibs (740)" in plot.read_text()
    assert sibkit("relatives", "--example", "--error", "1").status == 2


def test_undeclared_twins_are_found_and_a_scan_warns_of_them(sibkit, faults):
    study = faults / "wrong-sibs" / "u.ped"
    rows = json.loads(sibkit("relatives", study, "--format", "json").out)
    assert all(row["suspect"] and row["likeliest"] == "identical-twins" for row in rows[:30])
    assert sum(row["suspect"] for row in rows[30:60]) >= 12
    assert sum(row["suspect"] for row in rows[60:]) <= 10
    assert sibkit("relatives", study).out.startswith("Suspect pairs (20 of")
    assert "sibkit relatives" in sibkit("scan", study, "--test", "vc").err


def test_true_relatives_in_inbred_families_are_not_suspect(sibkit, faults):
    assert sibkit("relatives", faults / "inbred" / "c.ped").out.startswith("Suspect pairs: none")


def test_a_wrong_father_is_named(sibkit, faults, tmp_path):
    study, out = faults / "wrong-father" / "w.ped", tmp_path / "m.csv"
    done = sibkit("scan", study, "--trait", "trait1", "--mendel-summary", out)
    assert "in family 1, the likely cause is the father (1)" in done.err
    assert list(csv.reader(out.read_text().splitlines()))[1] == [
        "1",
        "9",
        "1",
        "father",
        "9",
        "True",
    ]


def test_rows_that_were_bounded_say_so(sibkit, faults):
    model = [
        "--test",
        "sham",
        "--mean",
        "0",
        "--variance",
        "1",
        "--heritability",
        "0.5",
        "--format",
        "json",
    ]
    (row,) = json.loads(sibkit("scan", faults / "sham-null" / "s.ped", *model).out)
    assert (row["estimate"], row["lod"]) == approx((316.838, 0.005), abs=5e-4)
    assert row["warning"] == "bounded"
    (row,) = json.loads(sibkit("scan", faults / "five-pairs" / "p.csv", "--format", "json").out)
    assert row["lod"] == approx(3.018, abs=1e-3)
    assert row["warning"] == "bounded; few families; liberal"
