import gzip
from pathlib import Path

import pytest

from sibkit.formats import read_study
from sibkit.numeric.errors import DataError

MEMBERS = [("dad", 0, 0), ("mum", 0, 0), ("a", 1, 2), ("b", 1, 2), ("c", 1, 2)]
WIDTHS = "5 IBDID,6 FIBDID,6 MIBDID,2 SEX,4 MZTWIN,6 PEDNO,6 GEN,1 BLANK,3 FAMID,3 ID"


@pytest.fixture(autouse=True)
def solar(tmp_path, monkeypatch):
    """A working folder as SOLAR lays it out, whose two loci have the sibs numbered 3, 4 and 5."""
    monkeypatch.chdir(tmp_path)
    Path("p.csv").write_text("famid,id,fa,mo\n" + "".join(f"fam,{k},dad,mum\n" for k in "abc"))
    rows = (
        f"{at:5} {father:5} {mother:5} 1   0     1     1 fam{name:3}\n"
        for at, (name, father, mother) in enumerate(MEMBERS, 1)
    )
    Path("pedindex.out").write_text("".join(rows))
    fields = (f"{width} TEXT {name} I\n" for width, name in map(str.split, WIDTHS.split(",")))
    Path("pedindex.cde").write_text("pedindex.out\n" + "".join(fields))
    Path("mibd").mkdir()
    Path("mibd/mibdrel.ped").write_text("not a matrix")
    for name, rows in {"2.10": "4 3 0.75 0.25\n5 4 -1 -1\n", "2.5": "5 3 0.5 0.25\n"}.items():
        text = "3 3 .8123456789\n4 4 1 1\n5 5 1 1\n" + rows
        Path(f"mibd/mibd.{name}.gz").write_bytes(gzip.compress(text.encode()))


def pihat(study):
    ids, ibd = study.people.id, study.ibd
    values = (ibd.probabilities @ (0, 0.5, 1)).T.tolist()
    return {ids[i] + ids[j]: str(v) for i, j, v in zip(ibd.first, ibd.second, values, strict=True)}


@pytest.mark.parametrize("given", ["mibd", ["mibd/mibd.2.10.gz", "mibd/mibd.2.5.gz"]])
def test_numbered_people_absent_pairs_and_unknown_sharing(given):
    study = read_study("p.csv", ibd=given)
    assert (study.ibd.chromosome.tolist(), study.ibd.position.tolist()) == (["2", "2"], [5, 10])
    assert pihat(study) == {"ab": "[0.0, 0.75]", "ac": "[0.5, 0.0]", "bc": "[0.0, nan]"}
    assert study.ibd.pihat_only and "share nothing" in study.notes[-1]


def test_a_markers_matrix_is_placed_by_the_map():
    Path("ibd.D2S1.csv").write_text("id1,id2,matrix1\nchecksum,checksum,812345\na,b,0.25\n")
    Path("p.map").write_text("2 D2S1 33\n")
    study = read_study("p.csv", ibd="ibd.D2S1.csv")
    assert (study.ibd.marker, study.ibd.position.tolist()) == (("D2S1",), [33])
    assert pihat(study) == {"ab": "[0.25]"}


def test_two_files_must_not_disagree():
    Path("mibd/mibd.2.5.csv").write_text("id1,id2,matrix1\na,c,1\n")
    with pytest.raises(DataError, match=r"mibd.2.5.gz, line 4: .* line 2 of mibd/mibd.2.5.csv"):
        read_study("p.csv", ibd="mibd")


def test_solars_numbers_are_never_taken_for_ids():
    Path("pedindex.out").unlink()
    with pytest.raises(DataError, match=r"needs SOLAR's pedindex\.out"):
        read_study("p.csv", ibd="mibd")
