import numpy as np
import pytest

from sibkit.formats import read_study

MERLIN = """\
FAMILY ID1 ID2 MARKER P0 P1 P2
1 3 3 0.000  0.0 0.0 1.0
1 4 3 0.000  0.5 0.25 0.25
1 4 3 12.500  0.0 1.0 0.0
2 4 3 0.000  0.125 0.375 0.5
"""
ROWS = ["1,3,4,{a}0.5,0.25,0.25,0.375", "1,3,4,{b}0,1,0,0.5", "2,3,4,{a}0.125,0.375,0.5,0.6875"]
OURS = "family,id1,id2,chromosome,position,marker,f0,f1,f2,pihat\n" + "\n".join(ROWS).format(
    a="1,0.0,a,", b="1,12.5,b,"
)


def without(*names):
    rows = [line.split(",") for line in OURS.splitlines()]
    kept = [at for at, name in enumerate(rows[0]) if name not in names]
    return "\n".join(",".join(row[at] for at in kept) for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        MERLIN,
        MERLIN.replace("0.000", "a").replace("12.500", "b"),
        OURS,
        OURS.replace(",", ";").replace(".", ","),
        without("chromosome", "position"),
        without("marker"),
        *(without(*pair) for pair in [("f0", "f1"), ("f0", "f2"), ("f1", "f2"), ("f1", "pihat")]),
    ],
)
def test_ways_to_write_pairwise_ibd(files, text):
    ibd = files.qtdt(ibd_gz=text).ibd
    assert (ibd.first.tolist(), ibd.second.tolist()) == ([2, 6], [3, 7])
    assert (ibd.marker, ibd.chromosome.tolist()) == (("a", "b"), ["1", "1"])
    assert ibd.position.tolist() == [0, 12.5]
    expected = [[[0.5, 0.25, 0.25], [0.125, 0.375, 0.5]], [[0, 1, 0], [np.nan] * 3]]
    np.testing.assert_array_equal(ibd.probabilities, expected)


def test_merlins_positions_on_several_chromosomes(files):
    rows = [f"{f} 4 3 0.000 {p} {1 - p} 0\n" for p in (0.25, 0.5, 1) for f in (1, 2)]
    text = MERLIN.splitlines(True)[0] + "".join(rows)
    ibd = files.qtdt(ibd=text, map="10 a 0\n2 b 0\nX c 0\n").ibd
    assert (ibd.marker, ibd.chromosome.tolist()) == (("b", "a"), ["2", "10"])
    assert ibd.probabilities[:, :, 0].tolist() == [[0.25, 0.25], [0.5, 0.5]]
    assert "several chromosomes" in files.error("qtdt", ibd=text, map=None)


def test_ibd_needs_no_genotypes(files):
    study = files.read("csv", csv="family,id,t\n1,3,1\n1,4,2\n", ibd=MERLIN)
    assert study.people.id[study.ibd.first].tolist() == ["3"]
    assert "not in the pedigrees: 2 4, 2 3" in study.notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MERLIN.replace("0.5 0.25", "0.9 0.25"), "line 3: 0.9, 0.25, 0.25 are not probabilities"),
        (without("f0", "f1", "pihat"), "has only f2"),
        (
            without("f0", "f1", "f2").replace("0.375", "1.375"),
            "line 2: pihat is 1.375, not between",
        ),
        (without("family"), "needs a family column"),
        (OURS.replace(",3,4,", ",8,9,"), "no pair of two people"),
    ],
)
def test_unusable_ibd_tables(files, text, message):
    assert message in files.error("qtdt", ibd=text)


def test_merlins_own_file(shared):
    stem = shared / "data" / "pedigrees" / "pedigrees"
    study = read_study(stem.with_suffix(".ped"), ibd=stem.with_suffix(".ibd"))
    assert study.ibd.marker == study.markers.names
    sizes = np.diff(study.people.family_start)[:6]
    assert len(study.ibd.first) == (sizes * (sizes - 1) // 2).sum()
    assert not np.isnan(study.ibd.probabilities).any()
