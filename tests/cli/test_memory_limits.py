"""What could not fit in memory is refused at once, with the limit."""

import gzip
from itertools import count

import pytest


@pytest.mark.parametrize(
    "line",
    [
        "ibd --example --grid 0.002",
        "ibd --example --grid 0.1 --format markdown",
        "simulate study x --families 100000 --traits 100000",
        "simulate study x --markers 1000000 --chromosomes 22",
    ],
)
def test_too_much_is_refused(sibkit, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sibkit.numeric.memory_limit.usable_memory", lambda: 2 * 10**9)
    result = sibkit(*line.split())
    assert (result.status, result.out) == (2, "") and "the limit here is 1.5 GB" in result.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["s.ped.gz", "s.csv.gz", "s.raw.gz"])
def test_an_endless_line_is_refused(sibkit, tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(b"1 " * 2**19) * 4000)
    result = sibkit("scan", tmp_path / name)
    assert result.status == 2 and "line 1: a line may have 67,108,864 characters" in result.err


@pytest.mark.parametrize("name", ["s.ped.gz", "s.csv.gz", "s.raw.gz"])
def test_endless_short_lines_are_refused(sibkit, tmp_path, monkeypatch, name):
    monkeypatch.setattr("sibkit.formats.text.files.peak_memory", count(step=10**9).__next__)
    monkeypatch.setattr("sibkit.formats.text.files.usable_memory", lambda: 3 * 10**9)
    header = {"ped": "", "csv": "family id y m\n", "raw": "FID IID PAT MAT SEX PHENOTYPE m_A\n"}
    line = {"ped": "1 1 0 0 1 1 1 1\n", "csv": "1 1 1 1/1\n", "raw": "1 1 0 0 1 1 1\n"}
    kind = name.split(".")[1]
    (tmp_path / "s.map").write_text("1 m 0 1\n")
    (tmp_path / name).write_bytes(gzip.compress((header[kind] + line[kind] * 10**6).encode()))
    result = sibkit("scan", tmp_path / name)
    assert result.status == 2 and "has taken over 1.5 GB by this line" in result.err
