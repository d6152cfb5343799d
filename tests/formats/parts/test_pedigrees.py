import pytest

from sibkit.formats.study.read import read_families


@pytest.fixture
def read(files):
    def study(rows, dat=""):
        ped = "".join(f"{row.strip()} 1/2\n" for row in rows.split(";"))
        return files.read("ped", ped=ped, dat=dat + "M a")

    return study


def test_parents_without_rows_are_added(files, content, clean):
    study = files.qtdt(ped="".join(s for s in files.ped.splitlines(True) if "0/0 0/0" not in s))
    assert content(study) == clean
    assert "added 2 parents" in study.notes[0]


def test_an_unknown_parent_is_not_shared(read, content):
    study = read("f m 0 0 2; f a 0 m 1; f b 0 m 1; f father_of_a 0 0 2")
    found = content(study)
    assert found["f", "a"]["father"] == "father_of_a_"
    assert found["f", found["f", "b"]["father"]] == {"sex": 0}
    assert "half sibs" in study.notes[0]


def test_ids_are_text(read, content):
    found = content(read("007 007 0 0 1; 007 07 0 0 2; 007 7 007 07 1; 7 7 0 0 1; a/b x 0 0 1"))
    assert found["007", "7"]["father"] == "007"
    assert found["007", "7"]["mother"] == "07"
    assert len(found) == 6


def test_a_parent_respelled_by_a_spreadsheet_is_found(read, content):
    study = read("f 001 0.0 0.0 1; f 2 0 0 2; f 003 1 2.0 1")
    assert content(study)["f", "003"] == {"father": "001", "mother": "2", "sex": 0, "a": "1/2"}
    assert "matched as numbers" in study.notes[0]


def test_swapped_parents_are_put_right(read, content):
    study = read("f 1 0 0 1; f 2 0 0 2; f 3 1 2 1; f 4 2 1 1")
    assert content(study)["f", "4"] == content(study)["f", "3"]
    assert "swapped, for 4 of family f" in study.notes[0]


@pytest.mark.parametrize(("male", "female"), [("0", "1"), ("1", "0"), ("H", "F"), ("m", "w")])
def test_other_codes_for_sex_are_learnt_from_the_parents(read, male, female):
    study = read(f"1 1 0 0 {male}; 1 2 0 0 {female}; 1 3 1 2 {female}; 1 4 1 2 {male}")
    assert study.people.sex.tolist() == [1, 2, 2, 1]


def test_twins(read):
    codes = ("MZ", 3, "MZ", 3, 3, "DZ", "DZ", 2, 2, 5)
    rows = "f 1 0 0 1 0; f 2 0 0 2 0;" + ";".join(
        f"f {at} 1 2 1 {code}" for at, code in enumerate(codes, 3)
    )
    study = read(rows, "Z zygosity\n")
    assert study.people.twin.tolist() == [-1, -1, 2, 3, 2, 3, 3, -1, -1, -1, -1, -1]
    assert "ordinary person: 12 of family f" in study.notes[1]


def test_twins_without_parents_get_the_same_ones(read):
    people = read("f a 0 0 1 MZ; f b 0 0 1 MZ", "Z z\n").people
    assert (people.father.tolist(), people.twin.tolist()) == ([-1, -1, 0, 0], [-1, -1, 2, 2])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "f 1 0 0 1; g 1 0 0 1; f 1 0 0 2",
            "line 3: duplicate ID: 1 of family f is also on line 1",
        ),
        ("f 9 1 2 1; f 1 3 2 1; f 3 1 2 1", r"line 2: .* cycle.*\(1, child of 3, child of 1\)"),
        ("f 1 1 2 1", "line 1: the pedigree has a cycle"),
        ("f 1 0 0 1; f 3 1 1 1", "line 2: 3 of family f has 1 as both father and mother"),
        ("f 1 0 0 2; f 2 0 0 2; f 3 1 2 1", "line 3: 1 is the father .* recorded as female"),
        ("f 3 1 2 1; f 4 5 1 1", "line 2: 1 is the mother of 4 of family f, but is also a father"),
        ("f 0 0 0 1; f 1 0 0 2", "line 1: '0' cannot be an ID"),
        ("f 1 0 0 1; f NA 0 0 1", "line 2: the person's ID is missing"),
    ],
)
def test_impossible_pedigrees(read, rows, message):
    with pytest.raises(ValueError, match=rf"s\.ped, {message}"):
        read(rows)


def test_identical_twins_have_one_sex(read):
    with pytest.raises(ValueError, match=r"line 2: .* differ in sex"):
        read("f 3 1 2 1 MZ; f 4 1 2 2 MZ", "Z z\n")


def test_a_deep_pedigree_listed_backwards(read):
    people = read(";".join(f"f {at} {at + 1} w{at} 1" for at in range(1, 1500))).people
    assert people.id[-1] == "1"
    assert all(people.father < range(len(people)))


@pytest.mark.parametrize(
    ("name", "text"),
    [("s.ped", "f 3 1 2 1"), ("s.fam", "f 3 1 2 1 -9"), ("s.csv", "id,father,mother\n3,1,2")],
)
def test_bare_pedigrees(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert read_families(tmp_path / name).people.id.tolist() == ["1", "2", "3"]
