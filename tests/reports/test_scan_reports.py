"""The fast writer, the peaks and the plot."""

from dataclasses import replace

import numpy as np
import pytest
from ibd_reference import SHAPES, simulate

from sibkit.numeric.rows import rows_of
from sibkit.numeric.scanning.scan import scan
from sibkit.numeric.scanning.settings import Settings
from sibkit.numeric.study import Variables
from sibkit.reports import columns
from sibkit.reports.scan_plot import plot_scan
from sibkit.reports.tables import render


@pytest.mark.parametrize("layout", ["csv", "tsv", "json", "markdown"])
def test_the_fast_writer_agrees_with_the_plain_one(monkeypatch, layout):
    monkeypatch.setattr(columns, "_PIECE", 4)
    table = {
        "name": np.array(["=1+1", 'a,"b"', "", "é\t%s", "two\nlines"])[:, None],
        "position": np.array([0.1, np.nan, 1e-300]),
        "n": np.arange(15).reshape(5, 3),
        "p": np.random.default_rng(1).choice([np.nan, np.inf, -1 / 3], (5, 3)),
    }
    assert "".join(columns.table_text(table, layout)) == render(rows_of(table), layout)


def test_long_text_is_aligned_and_has_the_same_cells(monkeypatch):
    table = {"name": np.array(["a", "longer"])[:, None], "p": np.array([-1e-5 / 3, np.nan, 0.5])}
    short = "".join(columns.table_text(table, "text"))
    monkeypatch.setattr(columns, "_PIECE", 4)
    long = "".join(columns.table_text(table, "text"))
    assert long.split() == short.split()
    assert len(set(map(len, long.splitlines()))) == 1


@pytest.fixture(scope="module")
def result():
    study = simulate([SHAPES["quad"]] * 20, np.arange(7.0), [3] * 7, 1, traits=2)
    markers = replace(
        study.markers,
        chromosome=np.array([*"11122", "", ""]),
        position=np.array([0, 5, 9, 1, 2, np.nan, np.nan]),
    )
    traits = Variables((r"$\bad{$", "_b"), study.traits.values)
    return scan(replace(study, markers=markers, traits=traits), Settings("he,sham"))


def test_a_peak_for_each_chromosome_and_each_unmapped_marker(result):
    least = {}
    for row in result.rows():
        key = row["trait"], row["test"], row["chromosome"] or row["marker"]
        least[key] = min(least.get(key, 1), row["p"])
    assert [peak["p"] for peak in result.peaks()] == sorted(least.values())


def test_the_plot_draws_every_lod_and_keeps_names_as_text(result, tmp_path):
    figure = plot_scan(result, tmp_path / "scan.svg")
    drawn = np.hstack([[line.get_ydata() for line in axis.lines[:4]] for axis in figure.axes])
    assert (drawn == result.lod.reshape(4, 7)).all()
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == [r"$\bad{$, he", r"$\bad{$, sham", "_b, he", "_b, sham"]
    assert (tmp_path / "scan.svg").stat().st_size
