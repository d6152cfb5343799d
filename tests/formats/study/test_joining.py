"""A study in several files."""

import json
from pathlib import Path

import numpy as np
import pytest

from sibkit.formats import EXAMPLE, read_study
from sibkit.formats.study.read import read_families
from sibkit.numeric.errors import DataError


@pytest.fixture
def write(tmp_path, monkeypatch, files):
    """Writes a file and returns its name. s.csv is the usual table, and g.csv its genotypes."""
    monkeypatch.chdir(tmp_path)

    def written(name, text):
        Path(name).write_text(text)
        return name

    written("s.csv", files.csv)
    rows = [line.split() for line in files.ped.splitlines()][::-1]
    written("g.csv", "id,a,b\n" + "".join(f"{r[0]}_{r[1]},{r[6]},{r[7]}\n" for r in rows))
    return written


def pedigree(files, columns, header="", separator=" "):
    rows = (separator.join(line.split()[:columns]) for line in files.ped.splitlines())
    return header + "\n".join(rows).replace("x", "NA")


@pytest.mark.parametrize("name", ["p.txt", "p.ped", "p.fam", "p.csv", "p.dat", "p"])
@pytest.mark.parametrize(
    ("columns", "header", "separator"),
    [
        (4, "", " "),
        (5, "", "\t"),
        (6, "", ","),
        (5, "#FID\tIID\tPAT\tMAT\tSEX\n", "\t"),
        (6, "family,id,dad,mum,sex,y\n", ","),
    ],
)
def test_a_pedigree_file_in_any_layout_under_any_name(
    write, files, content, name, columns, header, separator
):
    write(name, pedigree(files, columns, header, separator))
    study, whole = read_study("g.csv", pedigree=name), read_study("s.csv")
    for key, row in content(whole).items():
        for part in ("father", "mother", "a", "b") if isinstance(key, tuple) else ():
            assert content(study)[key].get(part) == row.get(part)
    if columns == 6:
        np.testing.assert_array_equal(study.traits.values, whole.traits.values)
    assert read_families(name).people.father.tolist() == whole.people.father.tolist()


def test_people_who_are_in_one_file_only_are_noted(write, files):
    write("p.txt", pedigree(files, 5).replace("2 4 1 2", "2 9 1 2"))
    notes = " ".join(read_study("g.csv", pedigree="p.txt").notes)
    assert "ignored 1 person not in the pedigrees: 2_4" in notes
    assert "no genotypes for 1 person" in notes
    with pytest.raises(DataError, match="needs a family column"):
        read_study(write("h.csv", "id,a\n3,1/2\n4,1/1\n"), pedigree="p.txt")


def test_parents_whom_the_pedigree_only_names_keep_their_genotypes(write, content):
    write("p.txt", "FID IID PAT MAT y\n1 3 1 2 0.5\n1 4 1 2 1.5\n")
    found = content(read_study("g.csv", pedigree="p.txt"))
    assert found["1", "2"] == {"sex": 1, "a": "3/4", "b": "1/2"} and found["1", "4"]["y"] == 1.5


def test_covariates_with_no_header_may_be_words(write):
    study = read_study("s.csv", covar=write("c", "1 2 north 5\n1 3 south 6\n1 4 south 8\n"))
    assert sorted(study.adjust_for) == ["covar1", "covar2"]


def test_a_column_in_two_files_is_joined_unless_they_disagree(write, content):
    one, other = write("a", "FID IID y\n1 3 5\n1 4 6\n"), write("b", "FID IID y\n1 4 6\n2 3 7\n")
    study = read_study("s.csv", pheno=[one, other])
    assert [content(study)[who]["y"] for who in [("1", "3"), ("2", "3")]] == [5, 7]
    with pytest.raises(DataError, match=r"a and c both have a column y.*4 of family 1 has 6 and 8"):
        read_study("s.csv", pheno=[one, write("c", "FID IID y\n1 4 8\n")])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (
            "FID IID y sex\n1 3 5 2\n",
            "another sex than s.csv, which was followed, for 3 of family 1",
        ),
        ("FID IID y PAT MAT\n1 3 5 8 2\n1 4 5 1 2\n", "other parents than s.csv"),
        ("FID IID height\n1 3 5\n", "height: taken from a, not from s.csv"),
    ],
)
def test_what_two_files_say_differently_is_noted(write, text, note):
    assert note in " ".join(read_study("s.csv", pheno=write("a", text)).notes)


@pytest.mark.parametrize(("male", "female"), ["12", "MF", "01", "10", "HF"])
def test_sex_from_a_covariate_file_fills_the_gaps(write, files, content, male, female):
    write("p.txt", pedigree(files, 4))
    write("c", f"FID IID sex\n1 1 {male}\n1 2 {female}\n1 3 {male}\n1 4 {female}\n")
    found = content(read_study("g.csv", pedigree="p.txt", covar="c"))
    assert [found["1", who]["sex"] for who in "1234"] == [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("header", "flag", "zero"),
    [
        ("FID IID y", "pheno", None),
        ("family id status", "pheno", None),
        ("family id y", "pheno", 0),
        ("FID IID y", "covar", 0),
    ],
)
def test_zero_among_ones_and_twos(write, content, header, flag, zero):
    study = read_study("s.csv", **{flag: write("a", f"{header}\n1 2 0\n1 3 1\n1 4 2\n")})
    assert content(study)["1", "2"].get(header.split()[2]) == zero
    assert any("only 0, 1 and 2" in note for note in study.notes) == (flag == "pheno")


def test_covariates_in_words_are_indicators_and_a_covariate_file_is_used(write, sibkit):
    people = read_study(EXAMPLE).people
    keys = list(zip(people.family_names[people.family], people.id, strict=True))
    site = np.random.default_rng(1).integers(0, 3, len(keys))
    rows = list(zip(keys, site, strict=True))
    words = (f"{f} {i} {('North', 'none', 'west')[s]} {len(f + i)}\n" for (f, i), s in rows)
    write("words", "FID IID site age\n" + "".join(words))
    numbers = (f"{f} {i} {int(s == 0)} {int(s == 1)} {len(f + i)}\n" for (f, i), s in rows)
    write("numbers", "FID IID u v age\n" + "".join(numbers))

    def estimates(line):
        result = sibkit("scan", "--example", "--format", "json", *line.split())
        return [row["estimate"] for row in json.loads(result.out)]

    both = pytest.approx(estimates("--pheno numbers --covariate u,v,age"))
    assert estimates("--covar words") == both != estimates("")
    assert estimates("--pheno words --covariate site,age") == both
    assert estimates("--covar words --covariate site") == pytest.approx(
        estimates("--covar numbers --covariate u,v")
    )


def test_a_family_column_under_an_unknown_heading(write, files, content):
    study = read_study(write("t.csv", files.csv.replace("family", "Stamm")))
    assert content(study) == content(read_study("s.csv")) and "'Stamm' is the" in study.notes[0]


def test_alleles_0_and_1_among_other_markers_are_refused(files):
    ped = "".join(f"f {at} 0 0 1 0/1 1/2\n" for at in range(1, 7))
    assert "a seem to have the alleles 0 and 1" in files.error(
        "read", main="ped", ped=ped, dat="M a\nM b"
    )


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"rs#\talleles\tchrom\tpos\n", "HapMap.*run_pipeline.pl"),
        (b"BZh91AY&SY", "bunzip2"),
        (b"COREARRAYx0A", "GDS"),
        (b"0120120129\n0120120129\n", "convertf"),
    ],
)
def test_what_is_not_read_is_named_with_its_conversion(files, start, message):
    with pytest.raises(DataError, match=message):
        files.read("txt", txt=start)


@pytest.mark.parametrize(("flag", "stem"), [("pheno", "pheno"), ("covar", "covar")])
def test_files_with_no_header_have_further_columns_or_further_people(write, flag, stem):
    one = write("a", "1 3 5 1.5\n1 4 6 2.5\n")

    def names(other):
        study = read_study("s.csv", **{flag: [one, write("b", other)]})
        return sorted(x for x in (*study.traits.names, *study.covariates.names) if stem in x)

    assert names("1 3 7\n1 4 8\n") == [f"{stem}1", f"{stem}2", f"{stem}3"]
    assert names("2 3 7 3.5\n2 4 8 4.5\n") == [f"{stem}1", f"{stem}2"]


def test_named_columns_under_unknown_headings_of_ids_must_agree_too(write):
    one, other = write("a", "A B height\n1 3 5\n1 4 6\n"), write("b", "A B height\n1 3 5\n1 4 8\n")
    with pytest.raises(DataError, match="both have a column height, and they disagree"):
        read_study("s.csv", pheno=[one, other])
