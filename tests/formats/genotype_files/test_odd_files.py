"""Files of genotypes that need no other program to make."""

import gzip

import pytest

from sibkit.formats import read_study
from sibkit.numeric.errors import DataError


@pytest.mark.parametrize("ending", [".gz", ".bgz"])
def test_a_packed_psam_is_not_taken_for_a_fam(tmp_path, ending):
    people = "#FID IID PAT MAT SEX height\n1 a 0 0 1 1.5\n1 b 0 0 2 2.5\n"
    (tmp_path / f"s.psam{ending}").write_bytes(gzip.compress(people.encode()))
    (tmp_path / "s.bim").write_text("1 m 1 1000 A G\n")
    (tmp_path / "s.bed").write_bytes(b"\x6c\x1b\x01\x0e")
    assert read_study(tmp_path / "s.bed").traits.names == ("height",)


def test_bimbam_without_its_line_of_ids_is_refused_there(tmp_path):
    (tmp_path / "s.recode.geno.txt").write_text("2\n1\n,,\nm,AG,AA\n")
    with pytest.raises(DataError, match="line 3: expected IND"):
        read_study(tmp_path / "s.recode.geno.txt")
