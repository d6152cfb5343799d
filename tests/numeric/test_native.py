"""The cache of compiled kernels."""

import subprocess
import sys

import numpy as np
import pytest

from sibkit.numeric import native
from sibkit.numeric.kernels import compiler
from sibkit.numeric.native import Kernel, announcing


def run_afresh():
    """Link the smallest kernel as a new process would; say whether it had to be compiled."""
    message, told = np.eye(8)[:1].copy(), []
    nothing, none = np.zeros((0, 1, 8)), np.array([0, 0])
    with announcing(told.append):
        Kernel("chain", "sweep")(
            message, np.empty(1), nothing, nothing, none, none, np.array([0.5]), 0, none[:0], 1
        )
    assert message.tolist() == [[0.5 ** v.bit_count() for v in range(8)]]
    assert all("compiling" in message for message in told)
    return bool(told)


@pytest.fixture(scope="module")
def compile_once():
    compile_, done = compiler.object_code, []

    def remembered(*arguments):
        if not done:
            done.append(compile_(*arguments))
        return done[0]

    return remembered


@pytest.fixture(autouse=True)
def quick_compiler(monkeypatch, compile_once):
    monkeypatch.setattr(compiler, "object_code", compile_once)


def test_a_kernel_is_compiled_once_and_again_if_its_file_is_damaged(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert [run_afresh(), run_afresh()] == [True, False]
    (file,) = tmp_path.glob("sibkit/*")
    file.write_bytes(file.read_bytes()[:-100])
    assert [run_afresh(), run_afresh()] == [True, False]


def test_a_read_only_install_uses_the_users_cache_or_none(monkeypatch, tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    for source in native._KERNELS.glob("*.py"):
        (package / source.name).write_bytes(source.read_bytes())
    (package / "__pycache__").touch()  # a file in the way stops even the superuser
    monkeypatch.setattr(native, "_KERNELS", package)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert [run_afresh(), run_afresh()] == [True, False]
    with (package / "lanes.py").open("a") as file:
        file.write("# changed\n")
    assert run_afresh()
    monkeypatch.setenv("XDG_CACHE_HOME", str(package / "__pycache__"))
    assert [run_afresh(), run_afresh()] == [True, True]


def test_an_array_out_of_order_is_refused():
    with pytest.raises(TypeError, match="C order"):
        Kernel("chain", "sweep")(np.eye(8).T)


def test_a_warm_scan_imports_nothing_heavy(monkeypatch):
    script = (
        "import sys; from sibkit.cli.main import main;"
        "assert main(['scan', '--example', '--test', 'he,sham,vc', '--format', 'csv']) == 0;"
        "print({'numba', 'scipy', 'sympy', 'matplotlib', 'dask'} & set(sys.modules))"
    )
    for _ in range(2):  # the first run may compile
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.endswith("set()\n"), done.stderr


def test_code_that_cannot_stand_alone_is_run_but_not_kept(monkeypatch, tmp_path, compile_once):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiler, "object_code", lambda *given: (b"", compile_once(*given)[1]))
    assert [run_afresh(), run_afresh()] == [True, True]
