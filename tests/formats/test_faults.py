"""Small studies that were once misread or refused, with their right results."""

import json

import pytest

MODEL = "--mean 0 --variance 1 --heritability 0.5"


@pytest.fixture
def run(sibkit, root, monkeypatch):
    def rows(folder, line):
        monkeypatch.chdir(root / "tests" / "data" / "faults" / folder)
        result = sibkit(*line.split(), "--format", "json")
        assert result.status == 0, result.err
        return json.loads(result.out)

    return rows


@pytest.mark.parametrize(
    ("folder", "line", "trait"),
    [
        ("alleles-0-1", "scan z.ped", "phenotype"),
        ("two-trait-files", "scan s.bed --pheno traits.txt --pheno covars.txt", "trait"),
        ("plink-raw", "scan s.raw --map s.bim", "phenotype"),
        ("plink-raw", "scan s.raw", "phenotype"),
        ("pedigree-apart", "scan s.bed --pedigree pedigree.txt", "y"),
    ],
)
def test_one_study_in_many_files(run, folder, line, trait):
    (row,) = (r for r in run(folder, line) if (r["trait"], r["marker"]) == (trait, "m4"))
    assert row["lod"] == pytest.approx(0.312, abs=5e-4)


@pytest.mark.parametrize(
    ("folder", "line", "name", "plain"),
    [
        ("alleles-0-1", "scan {} --test he,sham", "z.ped", "ok.ped"),
        ("family-heading", "scan {}", "p.txt", "ok.txt"),
        ("no-markers", f"scan {{}} --rank-families {MODEL}", "p.csv", "with_dummy.csv"),
    ],
)
def test_a_file_gives_what_its_plain_twin_gives(run, folder, line, name, plain):
    expected = run(folder, line.format(plain))
    assert run(folder, line.format(name)) == [pytest.approx(row) for row in expected]


def test_ranking_needs_no_markers(run):
    rows = run("no-markers", f"scan p.csv --rank-families {MODEL}")
    assert [row["informativeness"] for row in rows] == pytest.approx([3.2996, 0.00942], 1e-3)


def test_zero_is_unknown_case_status(run):
    row = run("case-status", "scan b.bed --freq f.frq --pheno cc.txt")[0]
    assert (row["n"], row["estimate"]) == (108, pytest.approx(-0.5604, abs=5e-5))


def test_a_linkage_data_file(run):
    (row,) = (r for r in run("linkage-dat", "ibd s.ped") if (r["id1"], r["id2"]) == ("3", "4"))
    assert (row["marker"], row["f0"], row["f1"], row["f2"]) == ("k1", 0, 1, 0)


@pytest.mark.parametrize("name", ["mibd.1.0", "."])
def test_solars_matrix1_is_pihat(run, name):
    (row,) = run("solar", f"scan p.csv --ibd {name}")
    assert (row["chromosome"], row["position"], row["n"]) == ("1", 0, 4)
    assert (row["estimate"], row["statistic"]) == pytest.approx((-3.99, -3.4111), abs=1e-4)
