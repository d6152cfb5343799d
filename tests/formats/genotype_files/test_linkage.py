import math

import pytest

DAT = """\
5 0 0 5 << NO. OF LOCI, RISK LOCUS, SEXLINKED (IF 1), PROGRAM
0 0.0 0.0 0 << MUT LOCUS, MUT MALE, MUT FEM, HAP FREQ (IF 1)
1 4 2 3 5
1 2 # ill
0.9 0.1 << GENE FREQUENCIES
2 << NO. OF LIABILITY CLASSES
0 0 1
0 0 1
3 2 # k1
.25 .75
3 3 << ALLELE NUMBERS, NO. OF ALLELES
.5 .25
.25
3 2 #k3
.5 .5
0 2 # y
0.5 0.5
1
0 1 2
1
1
0 0 << SEX DIFFERENCE, INTERFERENCE
0.1 0.2 0.3 0.05
1 0.1 0.45
"""
DATA = ["1 1 1 2 1 3 1 2 0.0", "1 2 1 2 1 2 0 0 1.5", "2 1 1 1 1 2 1 2 -1", "0 2 1 1 3 2 2 2 2.2"]
PRE = ["K 1 0 0 1", "K 2 0 0 2", "K 3 1 2 1", "K 4 1 2 2"]
POST = ["K 1 0 0 3 0 0 1 1", "K 2 0 0 3 0 0 2 0", "K 3 1 2 0 4 4 1 0", "K 4 1 2 0 0 0 2 0"]


def ped(heads, end=""):
    return "".join(f"{head} {data}{end}\n" for head, data in zip(heads, DATA, strict=True))


def places(study):
    markers = study.markers
    return dict(zip(markers.names, markers.position.round(3).tolist(), strict=True))


@pytest.mark.parametrize("text", [ped(PRE), ped(POST), ped(POST, "  Ped: 12  Per: 7")])
def test_before_and_after_makeped(files, content, text):
    study = files.read("ped", ped=text, dat=DAT)
    found = content(study)
    assert found["K", "1"] == {"sex": 0, "ill": 0, "k1": "1/2", "locus3": "1/3", "k3": "1/2"}
    assert found["K", "4"] == {
        "father": "1", "mother": "2", "sex": 1, "y": 2.2, "k1": "1/1", "locus3": "2/3", "k3": "2/2",
    }  # fmt: skip
    assert found["locus3"][2] == {"1": 0.5, "2": 0.25, "3": 0.25}
    assert places(study) == {"k3": 0, "k1": 25.541, "locus3": 71.356}  # as MERLIN has them
    assert "0 in y was read as missing" in " ".join(study.notes)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("0.1 0.2 0.3 0.05", "0.1 5 10 0.3", [0, 5, 15]),
        ("0.1 0.2 0.3 0.05", "0.5 0.5 0.1 0.5", [0, 0, -50 * math.log(0.8)]),
        ("0.1 0.2 0.3 0.05", "5 10", [0, 5, 15]),
        ("0 0 << SEX DIFFERENCE, INTERFERENCE\n", "2 0\n1 4 8 1\n", [0, 14.771, 41.678]),
    ],
)
def test_distances(files, old, new, expected):
    study = files.read("ped", ped=ped(PRE), dat=DAT.replace(old, new))
    assert list(places(study).values()) == pytest.approx(expected, abs=1e-3)


def test_a_map_and_frequencies_come_before_the_data_files(files, content):
    study = files.read("ped", ped=ped(PRE), dat=DAT, map="4 k1 3\n", freq="M k1\nF .5 .5\n")
    assert content(study)["k1"] == ("4", 3, {"1": 0.5, "2": 0.5})


@pytest.mark.parametrize(("original", "copy"), [(2, 2), (1, 2)])
def test_a_loop_that_makeped_broke_is_closed(files, content, original, copy):
    rows = [
        "1 0 0 3 0 0 1 0",
        "2 0 0 3 0 0 2 0",
        f"3 1 2 0 4 4 1 {original}",
        "4 1 2 5 0 0 2 0",
        "5 6 4 0 0 0 1 0",
        f"6 0 0 5 0 0 1 {copy}",
    ]
    dat = "1 0 0 5\n0 0 0 0\n1\n3 2 # m\n.5 .5\n0 0\n"
    found = content(files.read("ped", ped="".join(f"1 {row} 1 2\n" for row in rows), dat=dat))
    assert found["1", "5"]["father"] == "3" and ("1", "6") not in found


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 4 2 3 5", "1 4 4 3 5", "line 3: .* each once"),
        ("3 2 # k1", "7 2 # k1", "line 9: .* the type 7"),
        ("#k3", "#k1", "line 14: duplicate name"),
        ("0.0 0.0 0 <<", "0.0 0.0 1 <<", "haplotype frequencies"),
    ],
)
def test_errors_name_the_line(files, old, new, message):
    with pytest.raises(ValueError, match=message):
        files.read("ped", ped=ped(PRE), dat=DAT.replace(old, new))
