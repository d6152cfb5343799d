import datetime
import io
import re

import pytest
from openpyxl import Workbook

HEADER = "family,id,father,mother,sex"


def each_row(text, change):
    return "".join(",".join(change(line.split(","))) + "\n" for line in text.splitlines())


REWRITES = {
    "as it is": lambda t: t,
    "tabs": lambda t: t.replace(",", "\t"),
    "spaces": lambda t: t.replace(",", "  "),
    "semicolons": lambda t: t.replace(",", ";").replace(".", ","),
    "quotes": lambda t: each_row(t, lambda cells: [f'"{cell}"' for cell in cells]),
    "quoted words": lambda t: each_row(t, lambda row: [f'"{c}"' for c in row]).replace(",", " "),
    "padding": lambda t: t.replace(",", " , "),
    "excel's unicode text": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "title": lambda t: 'sep=,\n"A study, of 5\' 6" people\n,,,\n' + t,
    "blank rows and columns": lambda t: t.replace("\n", ",,\n,,,\n\n"),
    "units": lambda t: t.replace("b\n", "b\n,,,,,cm,,\n", 1),
    "total": lambda t: t + "Total,20,,,,7.25,,\n",
    "header twice": lambda t: t.replace("2,1,0", t.splitlines()[0] + "\n2,1,0"),
    "synonyms": lambda t: t.replace(HEADER, "Pedigree ID,Individual,Dad,MOM,Gender"),
    "plink's names": lambda t: t.replace(HEADER, "#FID,IID,PAT,MAT,SEX"),
    "fid as father": lambda t: t.replace(HEADER, "famid,id,fid,mid,sex"),
    "pid as father": lambda t: t.replace(HEADER, "FID,IID,PID,MID,sex"),
    "columns reversed": lambda t: each_row(t, reversed),
    "blank for missing": lambda t: re.sub(r"NA|0/0|(?<=,)0(?=,)", "", t),
    "other genotypes": lambda t: (
        t.replace("1/2", "1 2").replace("1/3", "3|1").replace("3/4", "3-4")
    ),
    "two columns a marker": lambda t: t.replace("a,b", "a_1,a_2,b.a1,b.a2").replace("/", ","),
    "a column of text": lambda t: each_row(t, lambda cells: [*cells, f"note{len(cells[0])}"]),
    "row names": lambda t: each_row(t, lambda cells: ["" if cells[1] == "id" else "7", *cells]),
}


@pytest.mark.parametrize("rewrite", REWRITES)
def test_other_ways_to_write_a_table(files, content, clean, rewrite):
    assert content(files.table(REWRITES[rewrite](files.csv))) == clean


def workbook(rows):
    book = Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("people")
    for row in [["Title"], [], *rows]:
        sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.fixture
def rows(files):
    def cell(text):
        return None if text == "NA" else float(text) if re.fullmatch(r"[-\d.]+", text) else text

    return [[cell(text) for text in line.split(",")] for line in files.csv.splitlines()]


def test_a_workbook(files, content, clean, rows):
    study = files.read("xlsx", xlsx=workbook(rows), map=files.map, freq=files.freq)
    assert content(study) == clean
    assert "only 'people' was read" in study.notes[0]


@pytest.mark.parametrize(
    ("cell", "message"),
    [(datetime.date(2024, 1, 2), "made a date of the genotype"), ("=1+1", "no saved value")],
)
def test_what_a_spreadsheet_did_is_named(files, rows, cell, message):
    rows[1][6] = cell
    with pytest.raises(ValueError, match=f"line 4: .*{message}"):
        files.read("xlsx", xlsx=workbook(rows))


def test_a_damaged_workbook(files, rows):
    with pytest.raises(ValueError, match="damaged"):
        files.read("xlsx", xlsx=workbook(rows)[:2000])


def test_markers_are_known_by_their_cells(files, content):
    csv = (
        "family,id,snp,letters_1,letters_2,vcf,gene,sbp_1,sbp_2,born\n"
        "f,1,AG,C,T,0/1,A/a,120,121,1/2/1990\n"
        "f,2,--,0,0,0/0,a/a,130,131,3/4/1991\n"
    )
    study = files.read("csv", csv=csv)
    assert study.markers.names == ("snp", "letters", "vcf", "gene")
    assert study.traits.names == ("sbp_1", "sbp_2")
    assert content(study)["f", "1"]["letters"] == "C/T"
    assert content(study)["f", "2"] == {
        "father": "father", "mother": "mother", "vcf": "0/0", "gene": "a/a",
        "sbp_1": 130, "sbp_2": 131,
    }  # fmt: skip
    assert "genotypes: born" in study.notes[0]
    assert "full sibs" in study.notes[1]


def test_allele_counts_at_mapped_markers(files, content):
    found = content(files.table("family,id,a\nf,1,0\nf,2,1\nf,3,2\nf,4,NA\n", freq=None))
    assert [found["f", person].get("a") for person in "1234"] == ["1/1", "1/2", "2/2", None]


def test_without_a_family_column_relatives_form_one(files):
    csv = "id,father,mother,a\nc,a,b,1/1\nz,x1,y,1/1\nd,a,e,1/2\nalone,,,1/2\n"
    people = files.read("csv", csv=csv).people
    assert people.family_names.tolist() == ["c", "z", "alone"]
    assert people.family_start.tolist() == [0, 5, 8, 9]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "12,5", "1.000"], [1234.5, 12.5, 1000]),
        (["1,234", "12", "3"], [1.234, 12, 3]),
        (["1 234,5", "1,5e2", "-,5"], [1234.5, 150, -0.5]),
    ],
)
def test_numbers_beside_semicolons(files, cells, expected):
    csv = "family;id;t;a\n" + "".join(f"f;{at};{cell};1/2\n" for at, cell in enumerate(cells, 1))
    assert files.read("csv", csv=csv).traits.values[2:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("csv", "message"),
    [
        ('family,id,t,a\nf,1,"1,234",1/2\n', "line 2: t is '1,234', which may be a decimal"),
        ("family;id;t;u;a\nf;1;1.234;0,5;1/2\n", "line 2: t is '1.234', which may be a decimal"),
        ("family,id,t,a\nf,1,1,1/2\nf,2,1,5,1/2\n", "line 3: the row has 5 columns"),
        ("family,id,t,a\nf,1,1,1/2\n\nf,2,1\n", "line 4: the row has 3 columns"),
        ("family,id,t,a\nf,1,1,1/2\nf,2,2,1/2\nf,3,<0.1,1/2\n", "line 4: t is '<0.1'"),
        ('family,id,a,note\nf,1,1/2,"open\nf,2,1/2,b\n', "line 2: a quotation mark"),
        ("family,id,a\nf,1,0/0\nf,2,02-Jan\n", "line 3: a is '02-Jan': a spreadsheet"),
        ("family,id,a,a\nf,1,1/2,1/2\n", "line 1: two columns are named 'a'"),
        ("family,id,father,a\nf,1,0,1/2\n", "none for the mother"),
        ("family,who,a\nf,1,1/2\n", "no header row names a column for id"),
        ("family,id,a\n", "a header but no rows"),
        ("family,id,t\nf,1,2\n", "has no markers"),
    ],
)
def test_unusable_tables(files, csv, message):
    assert message in files.error("table", csv=csv, map=None, freq=None)


@pytest.mark.parametrize(
    ("pheno", "name"),
    [
        ("2 4 7.5\n1 3 -1\n9 9 0\n", "pheno1"),
        ("FID IID bmi\n2 4 7.5\n1 3 -1\n9 9 0\n", "bmi"),
        ("Sippe Nr bmi\n2 4 7.5\n1 3 -1\n9 9 0\n", "bmi"),
        ("bmi;id;sex;family\n7,5;004;1;2\n-1;3;1;1\n0;9;1;9\n", "bmi"),
    ],
)
def test_a_phenotype_file(files, content, clean, pheno, name):
    study = files.qtdt(pheno_gz=pheno)
    clean["2", "4"][name], clean["1", "3"][name] = 7.5, -1
    assert content(study) == clean
    assert "ignored 1 person not in the pedigrees: 9 9" in study.notes[-1]


@pytest.mark.parametrize(
    ("pheno", "message"),
    [
        ("1 3 1\n1 3 2\n", "line 2: duplicate ID"),
        ("8 8 1\n", "names nobody"),
        ("id bmi\n3 1\n", "needs a family column"),
    ],
)
def test_unusable_phenotype_files(files, pheno, message):
    assert message in files.error("qtdt", pheno=pheno)
