"""Work for the tests of the batch runner, in a module that worker processes can import."""

import os
import signal
import time

import numpy as np

from sibkit.numeric.batches import batch_rng
from sibkit.numeric.errors import DataError


def draws(seed, task):
    return {"x": batch_rng(seed, task).random(3), "name": np.array([f"batch {task}"])}


def slow_first(task):
    time.sleep(0.3 * (task == 0))
    return draws(1, task) | {"process": np.array(os.getpid())}


def logged(folder, task):
    """Leaves a line in the log for each batch begun, and fails while the file `stop` exists."""
    if task == 3 and (folder / "stop").exists():
        raise DataError("batch 3 is bad")
    with (folder / "log").open("a") as log:
        print(task, file=log)
    return draws(1, task)


def kills_its_worker_once(folder, task):
    if task == 5 and not (folder / "killed").exists():
        (folder / "killed").write_text(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGKILL)
    return draws(1, task)


def same(left, right):
    """Whether two runs gave the same batches."""
    return [[(k, a[k].tolist()) for k in ("x", "name")] for a in left] == [
        [(k, a[k].tolist()) for k in ("x", "name")] for a in right
    ]
