"""A real Dask cluster, which these tests start on the loopback interface."""

import socket
import sys
import threading
from contextlib import contextmanager
from functools import partial

import dask
import psutil
import pytest
from batch_work import draws, kills_its_worker_once, logged, same
from distributed import LocalCluster

from sibkit.numeric.batches import Runner, cluster, run_batches
from sibkit.numeric.errors import DataError


@contextmanager
def local_cluster(workers):
    no_pages = {f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")}
    with (
        dask.config.set(no_pages),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=100,
        ) as started,
    ):
        yield started


@pytest.fixture(scope="module")
def address():
    with local_cluster(2) as started:
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [each for process in family for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        yield started.scheduler_address


def test_a_worker_killed_in_mid_run_changes_nothing(address, tmp_path):
    work = partial(kills_its_worker_once, tmp_path)
    results = list(run_batches(work, range(60), Runner(scheduler=address)))
    victim = int((tmp_path / "killed").read_text())
    assert not psutil.pid_exists(victim) or psutil.Process(victim).status() == "zombie"
    assert same(results, [draws(1, task) for task in range(60)])


def test_the_cluster_gives_the_power_and_the_empirical_p_values_of_one_core(
    address, sibkit, tmp_path
):
    sibkit("simulate", "study", tmp_path / "s", "--families", 40, "--sibs", 3, "--markers", 4)
    for command in (
        ["simulate", "power", "--test", "he,sham", "--h2", 0.6, "--n", 50, "--replicates", 2200],
        ["scan", tmp_path / "s.ped", "--test", "he,sham", "--replicates", 250],
    ):
        here = sibkit(*command, "--format", "json")
        there = sibkit(*command, "--format", "json", "--scheduler", address)
        assert (there.status, there.out) == (0, here.out)


def test_a_batch_that_fails_on_a_worker_gives_its_own_error(address, tmp_path):
    (tmp_path / "stop").touch()
    with pytest.raises(DataError, match="batch 3 is bad"):
        list(run_batches(partial(logged, tmp_path), range(6), Runner(scheduler=address)))


def test_workers_with_another_release_are_refused(address, monkeypatch):
    monkeypatch.setattr(cluster, "versions", lambda: "sibkit 0.0")
    with pytest.raises(DataError, match=r"this machine has sibkit 0\.0"):
        list(run_batches(partial(draws, 1), range(2), Runner(scheduler=address)))


def test_a_cluster_with_no_workers(monkeypatch):
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 0.2)
    with local_cluster(0) as empty, pytest.raises(DataError, match="has had no workers"):
        list(run_batches(partial(draws, 1), range(2), Runner(scheduler=empty.scheduler_address)))


def test_a_scheduler_lost_in_mid_run(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    with local_cluster(0) as doomed:
        address, gather = doomed.scheduler_address, cluster._gather
        closing = threading.Timer(0.5, doomed.close)
        monkeypatch.setattr(cluster, "_gather", lambda *given: closing.start() or gather(*given))
        with pytest.raises(DataError, match=f"lost the Dask scheduler at {address}"):
            list(run_batches(partial(draws, 1), range(2), Runner(scheduler=address)))
        closing.join()


def test_an_address_that_does_not_answer(sibkit, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # ours, so no one else's, but not listening
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        run = sibkit("simulate", "power", "--h2", 0.5, "--scheduler", address)
    assert (run.status, run.out) == (2, "")
    assert run.err == f"error: no Dask scheduler answered at {address} within 0.3 s\n"


@pytest.mark.parametrize(
    "address", ["", "8786", "tcp://:8786", "tcp://127.0.0.1", "127.0.0.1:99999"]
)
def test_a_malformed_address_is_refused_before_any_connection(sibkit, monkeypatch, address):
    monkeypatch.setattr("distributed.Client", lambda *_, **__: pytest.fail("tried to connect"))
    run = sibkit("simulate", "power", "--h2", 0.5, "--scheduler", address)
    assert run.status == 2 and "needs a host and a port" in run.err


def test_without_dask_the_message_names_the_extra(sibkit, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = sibkit("simulate", "power", "--h2", 0.5, "--scheduler", "127.0.0.1:1")
    assert run.status == 2 and "sibkit[cluster]" in run.err
