"""Kernels give the same results when the usual way to compile or keep them is closed."""

import os
import subprocess
import sys
from pathlib import Path

import llvmlite.binding as llvm
import pytest

from sibkit.numeric import native
from sibkit.numeric.kernels import compiler
from sibkit.numeric.linkage import ranks

DATA = [0, 3, 0, 2, 0, 1, 0, 4], [0, 0.5, 1, 0.25]


def fail(*arguments):
    raise RuntimeError("not on this system")


def kendall_afresh(monkeypatch):
    """Run Kendall's test as a new process would, and return what the user is told."""
    monkeypatch.setattr(ranks, "_kendall_rows", native.Kernel("ranks", "kendall_rows"))
    told = []
    with native.announcing(told.append):
        assert ranks.kendall(*DATA).estimate == pytest.approx(-2 / 3, rel=1e-15)
    return " ".join(told)


@pytest.mark.parametrize("step", ["import", "compile", "link"])
def test_plain_numba_takes_over(monkeypatch, tmp_path, step):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    if step == "import":
        monkeypatch.setattr(compiler, "_unpacker", lambda _: __import__("numba.np.moved"))
    elif step == "compile":
        monkeypatch.setitem(compiler._OPTIONS, "_withdrawn_option", False)
    else:
        monkeypatch.setattr(compiler, "object_code", lambda *_: (b"code", None))
        monkeypatch.setattr(llvm.ObjectFileRef, "from_data", fail)
    assert "Numba compiles it in every run" in kendall_afresh(monkeypatch)


def test_kendall_survives_a_truncated_cache_file(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert "compiling" in kendall_afresh(monkeypatch)
    (file,) = tmp_path.glob("sibkit/*")
    file.write_bytes(file.read_bytes()[:-100])
    assert "compiling" in kendall_afresh(monkeypatch)
    assert kendall_afresh(monkeypatch) == ""


def test_kendall_runs_in_a_read_only_install_with_no_home(monkeypatch, tmp_path):
    for source in native._KERNELS.glob("*.py"):
        (tmp_path / source.name).write_bytes(source.read_bytes())
    (tmp_path / "__pycache__").touch()  # a file in the way stops even the superuser
    monkeypatch.setattr(native, "_KERNELS", tmp_path)
    monkeypatch.setattr(Path, "home", fail)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    assert "compiling" in kendall_afresh(monkeypatch)


def test_disabling_numbas_jit_changes_nothing(tmp_path):
    script = f"from sibkit.numeric import kendall; print(float(kendall(*{DATA}).p))"
    settings = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=settings, capture_output=True)
    assert float(done.stdout) == ranks.kendall(*DATA).p, done.stderr
    assert list(tmp_path.glob("sibkit/*.kernel"))
