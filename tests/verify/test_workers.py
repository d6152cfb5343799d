import importlib
import math
import os
import subprocess
import sys
import time

import pytest

from sibkit.reports.audit_rows import audit_rows
from sibkit.verify import audit
from sibkit.verify.workers import shared_out

# The parent's tasks last until a worker has begun one, in which it may be told to die.
WAITING = """
import os, time

def work(task):
    parent, flag, dies, deadline = task
    if os.getpid() != parent:
        flag.touch()
        if dies:
            os._exit(1)
    while not flag.exists() and time.time() < deadline:
        time.sleep(0.01)
    return os.getpid()
"""


@pytest.mark.parametrize("dies", [False, True])
def test_every_task_is_done_once_even_if_a_worker_dies(tmp_path, monkeypatch, dies):
    (tmp_path / f"waiting_{dies}.py").write_text(WAITING)
    monkeypatch.syspath_prepend(tmp_path)
    task = (os.getpid(), tmp_path / "flag", dies, time.time() + 30)
    done = list(shared_out(importlib.import_module(f"waiting_{dies}").work, [task] * 9, 2))
    assert (tmp_path / "flag").exists()
    assert sorted(index for index, _ in done) == list(range(9))
    assert len({process for _, process in done}) == (1 if dies else 2)


def test_the_work_is_done_when_no_worker_can_start(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    assert dict(shared_out(math.factorial, range(5), 3)) == {0: 1, 1: 1, 2: 2, 3: 6, 4: 24}


def test_an_error_in_a_task_reaches_the_caller():
    with pytest.raises(ValueError, match="negative"):
        list(shared_out(math.factorial, [1, 2, -1], 2))


def test_a_script_without_a_main_guard_runs_once_and_gets_the_same_verdicts(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from sibkit.reports.audit_rows import audit_rows\n"
        "from sibkit.verify import audit\n"
        "print(ascii(audit_rows(audit('haseman', jobs=2))))\n"
    )
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert result.stdout == ascii(audit_rows(audit("haseman", jobs=1))) + "\n"
