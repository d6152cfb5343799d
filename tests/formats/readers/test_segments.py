"""IBD segments in and out, KING's relationships, and a file for each chromosome."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sibkit.formats import read_study, write_plink
from sibkit.numeric import DataError, ibd_table
from sibkit.numeric.ibd.segments import shared_fraction
from sibkit.numeric.simulation import StudyDesign, Trait, even_map, sibship, simulate_study

SNIPAR = "ID1 ID2 IBDType Chr start_coordinate stop_coordinate startSNP stopSNP length\n"
KING = "FID1 ID1 FID2 ID2 IBDType Chr StartMB StopMB StartSNP StopSNP N_SNP Length\n"


@pytest.fixture(autouse=True)
def people(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("people.txt", "FID IID y\na a 1\nb b 2\nc c 4\nd d 3\ne e 5\n")
    write("k.kin0", "FID1 ID1 FID2 ID2 InfType\na a b b FS\nd d c c FS\na a e e 2nd\n")


def write(name, text):
    Path(name).write_text(text)


def segments(text):
    write("k.segments", text)
    return read_study("people.txt", king="k.kin0", ibd="k.segments")


def test_snipars_segments_are_placed_by_their_lengths():
    study = segments(
        SNIPAR + "a b 2 1 1 1000 s t 10\nb a 0 1 1000 9000 t u 30\nc d 1 1 1 9000 s u 40"
    )
    assert shared_fraction(study.segments.chromosomes[0]) == pytest.approx([0.25, 0.5])
    states = ibd_table(study, grid=20).pairs.probabilities.argmax(axis=2)
    assert states.tolist() == [[2, 1], [0, 1], [0, 1]]


def test_kings_segments_count_within_what_it_examined():
    write("kallsegs.txt", "Segment Chr StartMB StopMB\n1 1 0 10\n2 1 30 60\n")
    study = segments(KING + "a a b b IBD2 1 0 10 s t 9 10\nc c d d IBD1 1 40 60 u v 9 20\n")
    assert shared_fraction(study.segments.chromosomes[0]) == pytest.approx([0.25, 0.25])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a b 3 1 10 20 s t 1", "IBDType is '3'"),
        ("a b 1 1 30 20 s t 1", "stops before it starts"),
        ("b a 1 1 5000 900000 s t 1", "overlaps one of the same pair, on line 2"),
    ],
)
def test_a_bad_segment_is_named(row, cause):
    with pytest.raises(DataError, match=f"line 3: .*{cause}"):
        segments(f"{SNIPAR}a b 0 1 1 800000 s t 1\n{row}\n")


@pytest.mark.parametrize("flags", [(), ("--dense",)])
def test_segments_and_genotypes_by_chromosome_give_the_same_study(sibkit, flags):
    trait = Trait(polygenic=1)
    design = StudyDesign(((sibship(3), 60),), trait, even_map(300, 60, 2), realised=True)
    study = simulate_study(design)
    write_plink(study, "all")
    for number, run in ((1, slice(0, 300)), (2, slice(300, 600))):
        columns = ("names", "chromosome", "position", "alleles", "frequencies")
        markers = replace(study.markers, **{k: getattr(study.markers, k)[run] for k in columns})
        genotypes = study.genotypes.subset(slice(None), run)
        write_plink(replace(study, markers=markers, genotypes=genotypes), f"chr_{number}")

    def rows(*arguments):
        run = sibkit("heritability", *arguments, "--by-chromosome", "--format", "json")
        assert run.status == 0, run.err
        return json.loads(run.out)

    whole = rows("all.bed", *flags)
    assert list(whole[0])[:7] == ["trait", "method", "n", "h2", "h2_se", "c2", "c2_se"]
    assert [row["chromosome"] for row in whole[::2]] == ["all", "1", "2"]
    assert rows("chr_@", *flags) == rows("chr_2.bed", "chr_1.bed", *flags) == whole
    assert sibkit("ibd", "chr_*.bed", *flags, "--segments", "s@.segments.gz").status == 0
    again = rows("all.bed", "--ibd", "s@", "--plot", "h2.png")
    assert again[0]["h2"] == pytest.approx(whole[0]["h2"], abs=0.03)
    direct = ibd_table(read_study("all.bed"), dense=bool(flags)).pairs
    read = ibd_table(read_study("all.bed", ibd="s@")).pairs
    sibs = np.isin(direct.first << 32 | direct.second, read.first << 32 | read.second)
    assert (read.probabilities.argmax(2) == direct.probabilities[:, sibs].argmax(2)).all()
