"""One study, written in each format, through the commands."""

import csv
import gzip
import json
from pathlib import Path

import pytest

DESIGN = "--families 40 --sibs 3 --markers 4 --chromosomes 2 --untyped 0.5 --missing 0.05"


@pytest.fixture
def run(sibkit, tmp_path, monkeypatch):
    """Simulates s.ped, and gives a function from a command line to its rows."""
    monkeypatch.chdir(tmp_path)

    def rows(line):
        result = sibkit(*line.split(), "--format", "json")
        assert result.status == 0, result.err
        return json.loads(result.out)

    rows(f"simulate study s {DESIGN}")
    return rows


def same(rows, expected, ignoring=("trait",)):
    assert len(rows) == len(expected) > 0
    for row, other in zip(rows, expected, strict=True):
        for key in other.keys() - set(ignoring):
            exact = not isinstance(other[key], float)
            assert row[key] == (other[key] if exact else pytest.approx(other[key], 1e-9, 1e-12))


def people():
    return [line.split() for line in Path("s.ped").read_text().splitlines()]


def as_plink_binary(run):
    run(f"simulate study p {DESIGN} --files plink")
    return "p.bed"


def as_plink_text(run):
    lines = (" ".join(row).replace("/", " ").replace("x", "-9") for row in people())
    Path("p.ped").write_text("\n".join(lines))
    entries = Path("s.map").read_text().splitlines()[1:]
    Path("p.map").write_text("".join(f"{entry} 0\n" for entry in entries))
    return "p.ped --freq s.freq"


def as_a_european_table(run):
    names = [line.split()[1] for line in Path("s.dat").read_text().splitlines()]
    rows = [["Famille", "étude"], ["FID", "IID", "Dad", "Mom", "Sex", *names], *people()]
    text = "\r\n".join(";".join(row) for row in rows).replace(".", ",")
    Path("t.csv.gz").write_bytes(gzip.compress(text.encode("cp1252")))
    return "t.csv.gz --map s.map --freq s.freq"


@pytest.mark.parametrize("write", [as_plink_binary, as_plink_text, as_a_european_table])
def test_every_format_gives_the_same_results(run, write):
    files = write(run)
    same(run(f"scan {files} --test he,sham"), run("scan s.ped --test he,sham"))
    same(run(f"ibd {files}"), run("ibd s.ped"))


@pytest.mark.parametrize("options", ["", "--grid 30"])
def test_our_own_ibd_table_gives_the_same_scan(run, sibkit, options):
    assert sibkit("ibd", "s.ped", "--out", "i.csv.gz", *options.split()).status == 0
    same(run("scan s.ped --ibd i.csv.gz"), run(f"scan s.ped {options}"))


def test_pihat_alone_serves_the_tests_that_need_no_more(run, sibkit):
    with Path("i.csv").open("w", newline="") as file:
        columns = ["family", "id1", "id2", "marker", "pihat"]
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(run("ibd s.ped"))
    rows = run("scan s.ped --ibd i.csv")
    same(rows, run("scan s.ped"), ignoring=("info",))
    assert {row["info"] for row in rows} == {None}
    assert sibkit("scan", "s.ped", "--ibd", "i.csv", "--test", "he-ml").status == 2
