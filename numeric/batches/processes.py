"""Batches on the cores of this machine."""

import multiprocessing
import os
import pickle
import shutil
import signal
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from sibkit.numeric.batches.batch_types import Arrays, BatchInput, Finished
from sibkit.numeric.errors import DataError


def in_processes(
    work: Callable[[BatchInput], Arrays], pending: list[tuple[int, BatchInput]], processes: int
) -> Finished:
    """(index, result) of each pending task, as it is finished by one of a pool of processes."""
    # Not fork: it is unsafe once a progress bar or a compiled kernel has started threads.
    context = multiprocessing.get_context("spawn")
    queue = iter(pending)
    running: dict[Future[Arrays], int] = {}
    with TemporaryDirectory(prefix="sibkit-") as folder:
        # Through a file, since a large argument to a worker that fails to start blocks for ever.
        parcel = Path(folder, "work")
        parcel.write_bytes(pickle.dumps(work))
        pool = ProcessPoolExecutor(processes, context, _follow_parent, (folder,))
        try:
            while True:
                for index, task in islice(queue, 2 * processes - len(running)):
                    running[pool.submit(_run, parcel, task)] = index
                if not running:
                    return
                ready = wait(running, return_when=FIRST_COMPLETED).done
                for future in sorted(ready, key=lambda each: each.exception() is not None):
                    yield running.pop(future), future.result()
        except BrokenProcessPool as error:
            raise DataError(
                "a worker process ended before its batch was done: it was killed, ran out of "
                'memory, or belongs to a script that lacks `if __name__ == "__main__":`'
            ) from error
        finally:
            pool.shutdown(cancel_futures=True)


@cache
def _unpack(parcel: Path) -> Callable[[object], Arrays]:
    work: Callable[[object], Arrays] = pickle.loads(parcel.read_bytes())
    return work


def _run(parcel: Path, task: object) -> Arrays:
    return _unpack(parcel)(task)


def _follow_parent(folder: str) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            shutil.rmtree(folder, ignore_errors=True)  # it holds the user's data
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
