"""Batches on a Dask cluster."""

import pickle
import re
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from sibkit.numeric.batches.batch_types import Arrays, BatchInput, Finished
from sibkit.numeric.batches.fingerprint import versions
from sibkit.numeric.errors import DataError

CONNECT_SECONDS = 10.0
WORKERLESS_SECONDS = 120.0


def on_cluster(
    work: Callable[[BatchInput], Arrays], pending: list[tuple[int, BatchInput]], address: str
) -> Finished:
    """(index, result) of each pending task. The scheduler redoes the batches of a lost worker."""
    client = _connect(address)
    from distributed import KilledWorker

    try:
        yield from _gather(client, work, pending, address)
    except KilledWorker as error:
        raise DataError(
            f"workers of {address} died again and again on one batch; they may need more memory"
        ) from error
    except ImportError as error:
        raise DataError(f"the workers of {address} need sibkit installed: {error}") from error
    except (CancelledError, ConnectionError) as error:
        raise DataError(f"lost the Dask scheduler at {address} in mid-run") from error
    finally:
        client.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise DataError(
            "a scheduler needs Dask, which is not installed: install the extra sibkit[cluster]"
        ) from error
    advice = "an address looks like tcp://HOST:8786"
    parts = re.fullmatch(r"(?:\w+://)?[^/\s]+:(\d{1,5})", address)
    if not parts or not 0 < int(parts[1]) < 2**16:
        raise DataError(f"the scheduler address {address!r} needs a host and a port; {advice}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise DataError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS:g} s"
        ) from error
    except (ValueError, TypeError, RuntimeError) as error:
        raise DataError(f"cannot use the scheduler address {address}: {error}; {advice}") from error


def _gather(
    client: Any,
    work: Callable[[BatchInput], Arrays],
    pending: list[tuple[int, BatchInput]],
    address: str,
) -> Finished:
    from distributed import wait

    # Submitted, not scattered: scattered data would die with the worker that holds it. As bytes,
    # because Dask looks inside tuples and dataclasses for tasks of its own.
    shared = client.submit(_unpack, pickle.dumps(work), versions(), pure=False)
    queue = iter(pending)
    running: dict[Any, int] = {}
    staffed = time.monotonic()
    while True:
        if client.status != "running":
            raise ConnectionError(address)
        threads = sum(client.nthreads().values())
        if threads:
            staffed = time.monotonic()
        elif time.monotonic() - staffed > WORKERLESS_SECONDS:
            raise DataError(f"{address} has had no workers for {WORKERLESS_SECONDS:g} s")
        for index, task in islice(queue, max(0, 4 * max(threads, 4) - len(running))):
            running[client.submit(_run, shared, pickle.dumps(task), pure=False)] = index
        if not running:
            return
        try:
            with client.as_current():
                ready = wait(list(running), timeout=1, return_when="FIRST_COMPLETED").done
        except TimeoutError:
            continue
        for future in ready:
            yield running.pop(future), future.result()


def _unpack(work: bytes, wanted: str) -> object:
    if versions() != wanted:
        raise DataError(f"a worker has {versions()}, but this machine has {wanted}")
    return pickle.loads(work)


def _run(work: Callable[[object], Arrays], task: bytes) -> Arrays:
    return work(pickle.loads(task))
