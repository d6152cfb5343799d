"""Real processes, stopped by real signals."""

import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil
import pytest

COMMAND = ["simulate", "power", "--h2", "0.3", "--n", "500", "--replicates", "12000"]
# A shell starts background jobs with Ctrl-C ignored, and children inherit that.
MAIN = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
    "from sibkit.cli.main import main; sys.exit(main())"
)


def finished(checkpoint):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{checkpoint}?mode=ro", uri=True)) as database,
    ):
        return database.execute("SELECT count(*) FROM batch").fetchone()[0]
    return 0


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != "zombie"
    return False


@pytest.mark.parametrize(("stop", "jobs"), [(signal.SIGINT, "1"), (signal.SIGKILL, "2")])
def test_an_interrupted_run_resumes_to_the_same_result(sibkit, tmp_path, stop, jobs):
    checkpoint = tmp_path / "run.db"
    command = [*COMMAND, "--format", "json", "--checkpoint", str(checkpoint)]
    with subprocess.Popen(
        [sys.executable, "-c", MAIN, *command, "--jobs", jobs],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as process:
        while (before := finished(checkpoint)) < 3 and process.poll() is None:
            time.sleep(0.005)
        workers = psutil.Process(process.pid).children()
        process.send_signal(stop)
        out, err = process.communicate(timeout=120)
    assert out == "" and "Traceback" not in err
    if stop == signal.SIGINT:
        assert process.returncode == 130 and f"will resume from {checkpoint}" in err
    psutil.wait_procs([worker for worker in workers if alive(worker)], timeout=2)
    assert not any(map(alive, workers)) and not list(tmp_path.glob("sibkit-*/work"))

    resumed = sibkit(*command)
    words = resumed.err.split()
    kept, total = int(words[-4]), int(words[-2])
    assert before <= kept < total
    assert resumed.out == sibkit(*COMMAND, "--format", "json").out
