import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from sibkit.formats import read_study, write_plink, write_qtdt
from sibkit.numeric.errors import DataError

PED = """\
f 1 0 0 1 0 x 40 0/0 A/C
f 2 0 0 2 0 0.1234567890123456 x 9/152 C/C
f 3 1 2 1 MZ -1e-30 20 9/9 A/C
f 4 1 2 1 MZ 2 20 9/9 A/C
f 5 1 2 2 0 3 21 9/152 C/C
"""


@pytest.fixture
def study(files):
    freq = "M b\nA A 0.25\nA C 0.75\n"
    return files.qtdt(ped=PED, dat="Z z\nT t\nC age\nM a\nM b\n", map="7 b 0.1\n", freq=freq)


@pytest.mark.parametrize("write", [write_qtdt, write_plink])
def test_a_study_comes_back_the_same(study, content, tmp_path, write):
    assert content(read_study(write(study, tmp_path / "out.v1")[0])) == content(study)


@pytest.mark.skipif(not shutil.which("merlin"), reason="MERLIN is not installed")
def test_merlin_reads_what_we_write_and_we_read_its_ibd(study, tmp_path):
    write_qtdt(study, tmp_path / "o")
    arguments = ["-d", "o.dat", "-p", "o.ped", "-m", "o.map", "-f", "o.freq", "--ibd"]
    subprocess.run(["merlin", *arguments], cwd=tmp_path, check=True, capture_output=True)
    ibd = read_study(tmp_path / "o.ped", ibd=tmp_path / "merlin.ibd").ibd
    (twins,) = np.flatnonzero((ibd.first == 2) & (ibd.second == 3))
    assert ibd.probabilities[ibd.marker.index("b"), twins].tolist() == [0, 0, 1]


def test_a_failure_leaves_the_old_set(study, tmp_path):
    class Failing:
        def block(self, people, markers):
            raise DataError("no more")

    (folder := tmp_path / "out").mkdir()
    write_qtdt(study, folder / "o")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(DataError, match="no more"):
        write_qtdt(replace(study, genotypes=Failing()), folder / "o")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_no_file_of_an_earlier_set_is_left_to_be_read(files, study, tmp_path):
    write_qtdt(study, tmp_path / "o")
    write_qtdt(files.qtdt(freq=None), tmp_path / "o")
    assert np.isnan(read_study(tmp_path / "o.ped").markers.frequencies).all()


def test_what_the_files_cannot_hold(files, tmp_path):
    with pytest.raises(DataError, match="two alleles a marker, but a has 4"):
        write_plink(files.qtdt(), tmp_path / "o")
    with pytest.raises(DataError, match="name with spaces"):
        write_qtdt(files.table(files.csv.replace("\n2,", "\nde Vries,")), tmp_path / "o")
