"""Files that have been through a spreadsheet, R or a text editor."""

import re

import pytest

PEDS = {
    "commas": lambda t: t.replace(" ", ","),
    "semicolons": lambda t: "A study; 1999\n;;;\n" + t.replace(" ", ";").replace(".", ","),
    "empty cells": lambda t: re.sub("x|0/0", "", t.replace(" ", ";")) + ";;;\nend;;;\n",
    "quoted decimal commas": lambda t: re.sub(r"(\d)\.(\d+)", r'"\1,\2"', t.replace(" ", ",")),
    "quotes": lambda t: re.sub(r"\S+", r'"\g<0>"', t),
    "quoted genotypes": lambda t: re.sub(r"(\d)/(\d)", r'"\1 \2"', t),
}
MAPS = {
    "end": lambda t: t + "end\n",
    "end below tabs": lambda t: t.replace(" ", "\t") + "END\n",
    "comments": lambda t: t + "# the end\n# of a map that was made in 2003\n",
    "a title like an entry": lambda t: "Genetic map 2003\n\n" + t,
    "a title and no header": lambda t: "Marshfield map 2003 version 2\n" + t.partition("\n")[2],
    "markers first": lambda t: "a 1 0\nb 1 12.5\n",
}
TABLES = {
    "a heading twice": lambda t: t.replace("a,b", "a,a,b,b").replace("/", ","),
    "blank headings": lambda t: t.replace("a,b", "a,,b,").replace("/", ","),
    "R's headings": lambda t: t.replace("a,b", "a,a.1,b,b.1").replace("/", ","),
    "two digits": lambda t: t.replace("/", ""),
    "guarded genotypes": lambda t: re.sub(r"\d/\d", r"'\g<0>", t),
    "a legend": lambda t: t.replace("sex", "Sex (1=M 2=F)"),
    "numbered parents": lambda t: t.replace("father,mother", "Father no.,Mother no."),
    "pa and ma": lambda t: t.replace("father,mother", "Pa,Ma"),
    "end": lambda t: t + "end,,\n",
}


@pytest.mark.parametrize("rewrite", PEDS)
def test_pedigree_files(files, content, clean, rewrite):
    assert content(files.qtdt(ped=PEDS[rewrite](files.ped))) == clean


@pytest.mark.parametrize("rewrite", MAPS)
def test_maps(files, content, clean, rewrite):
    assert content(files.qtdt(map=MAPS[rewrite](files.map))) == clean


@pytest.mark.parametrize("rewrite", TABLES)
def test_tables(files, content, clean, rewrite):
    assert content(files.table(TABLES[rewrite](files.csv))) == clean


def test_titles_and_remarks_in_data_and_frequency_files(files, content, clean):
    study = files.qtdt(
        dat="Columns of study 7\n" + files.dat.replace("height", "height # in metres"),
        freq="Allele frequencies (CEPH)\n" + files.freq.replace("\nF", " from CEPH\nF"),
    )
    assert content(study) == clean
    assert sum("line 1: skipped, as a title" in note for note in study.notes) == 2
    assert "line 1: a line must start with" in files.error("qtdt", dat="Q" + files.dat[1:])


def test_what_follows_the_end_of_a_map_is_reported(files):
    study = files.qtdt(map=files.map.replace("1 b", "end\n1 b"))
    assert "ignored 1 line after `end`" in study.notes[0]


def test_parents_under_unknown_headings_do_not_become_sibs(files):
    message = files.error("table", csv=files.csv.replace("father,mother", "Vater,Mutter"))
    assert "'Vater' and 'Mutter' hold the IDs of relatives" in message


def test_a_heading_twice_is_an_error_unless_it_is_a_marker_of_two_alleles(files):
    for csv in (files.csv.replace("a,b", "a,a"), files.csv.replace("height", "sex")):
        assert "line 1: two columns are named" in files.error("table", csv=csv)


def test_genotypes_that_the_map_forgot_are_not_silently_traits(files):
    alleles = "family,id,a_1,a_2,c_1,c_2\nf,1,1,2,3,4\nf,2,1,1,3,3\n"
    counts = "family,id,a,c,smoker\nf,1,0,0,1\nf,2,1,1,0\nf,3,1,2,0\n"
    for csv, names in ((alleles, "c_1, c_2"), (counts, "c")):
        notes = files.table(csv, freq=None).notes
        assert any(f"read as traits: {names}; if they are genotypes" in note for note in notes)


@pytest.mark.parametrize(
    ("header", "start", "end"),
    [
        ("bp,deCODE cM", "5000,0", "90000,12.5"),
        ("Position,Genetic Pos", "5000,0", "9000,12.5"),
        ("Rate (cM/Mb),Female cM,Average cM", "1,0,0", "2,15,12.5"),
        ("Position (M)", "0", "0.125"),
        ("Genetic position (Morgans)", "0", "0.125"),
        ("Position (M),Position (F),Position", "0,0,0", "10,15,12.5"),
        ("Position,To next (cM)", "0,12.5", "12.5,0"),
        ("Position (kb)", "0", "12500"),
        ("Start_Mbp", "0", "12.5"),
    ],
)
def test_a_map_s_headings_give_its_unit(files, content, clean, header, start, end):
    text = f"Linkage group,Marker,{header}\n1,a,{start}\n1,b,{end}\n"
    assert content(files.qtdt(map=text)) == clean


def test_what_may_be_morgans_gets_a_warning(files):
    def warned(last):
        notes = files.qtdt(map=f"1 a 0 0\n1 b 0.125 0\n1 c {last} 0\n").notes
        return any("if they are PLINK's Morgans" in note for note in notes)

    assert warned(1.5)
    assert not warned(15)
