import io
import os
import sqlite3
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from batch_work import draws, kills_its_worker_once, logged, same, slow_first

from sibkit.numeric.batches import Runner, batch_rng, run_batches
from sibkit.numeric.batches.fingerprint import fingerprint
from sibkit.numeric.errors import DataError

EXPECTED = [draws(1, task) for task in range(8)]


def run(work, count=8, **options):
    return list(run_batches(work, range(count), Runner(**options)))


def test_other_processes_give_the_same_batches_in_the_same_order():
    seen = []
    results = run(slow_first, jobs=2, progress=lambda *counts: seen.append(counts))
    assert same(results, EXPECTED)
    assert os.getpid() not in {int(result["process"]) for result in results}
    assert seen == [(done, 8) for done in range(9)]


def test_streams_differ_by_seed_and_by_key():
    keys = [(1,), (2,), (1, 0), (1, 1), (1, 0, 1), (1, 1, 0), (2, 0)]
    assert len({batch_rng(*key).random() for key in keys}) == len(keys)


def test_a_killed_process_is_reported_and_the_run_can_be_resumed(tmp_path):
    work, checkpoint = partial(kills_its_worker_once, tmp_path), tmp_path / "run.db"
    with pytest.raises(DataError, match="a worker process ended"):
        run(work, jobs=2, checkpoint=checkpoint)
    seen = []
    assert same(run(work, checkpoint=checkpoint, progress=lambda *x: seen.append(x)), EXPECTED)
    assert seen[0][0] >= 2


def test_resuming_repeats_no_finished_batch(tmp_path):
    work, checkpoint = partial(logged, tmp_path), tmp_path / "run.db"
    (tmp_path / "stop").touch()
    with pytest.raises(DataError, match="batch 3 is bad"):
        run(work, checkpoint=checkpoint)
    (tmp_path / "stop").unlink()
    assert same(run(work, checkpoint=checkpoint), EXPECTED)
    assert same(run(work, checkpoint=checkpoint), EXPECTED)
    assert (tmp_path / "log").read_text().split() == list("01234567")


@pytest.mark.parametrize(("seed", "count"), [(2, 8), (1, 9)])
def test_the_checkpoint_of_another_run_is_refused_and_left_alone(tmp_path, seed, count):
    checkpoint = tmp_path / "run.db"
    run(partial(draws, 1), checkpoint=checkpoint)
    before = checkpoint.read_bytes()
    with pytest.raises(DataError, match="belongs to another run"):
        run(partial(draws, seed), count, checkpoint=checkpoint)
    assert checkpoint.read_bytes() == before


def test_other_files_are_not_taken_for_checkpoints(tmp_path):
    (tmp_path / "notes.txt").write_text("results")
    with closing(sqlite3.connect(tmp_path / "other.db")) as database:
        database.execute("CREATE TABLE people (id)")
    for name, message in [
        ("notes.txt", "not a sibkit checkpoint"),
        ("other.db", "not a sibkit checkpoint"),
        (".", "is a folder"),
        ("absent/run.db", "no folder"),
    ]:
        with pytest.raises(DataError, match=message):
            run(partial(draws, 1), checkpoint=tmp_path / name)
    assert (tmp_path / "notes.txt").read_text() == "results"


def test_a_checkpoint_that_holds_a_pickle_or_is_damaged_is_refused(tmp_path):
    checkpoint = tmp_path / "run.db"
    run(partial(draws, 1), checkpoint=checkpoint)
    pickled = io.BytesIO()
    np.savez(pickled, x=np.array([{}], dtype=object))
    for blob in (pickled.getvalue(), pickled.getvalue()[:40], b""):
        with closing(sqlite3.connect(checkpoint)) as database, database:
            database.execute("UPDATE batch SET arrays = ? WHERE number = 2", (blob,))
        with pytest.raises(DataError, match="damaged at batch 2"):
            run(partial(draws, 1), checkpoint=checkpoint)
    checkpoint.write_bytes(checkpoint.read_bytes()[:2000])
    with pytest.raises(DataError, match="cannot use the checkpoint"):
        run(partial(draws, 1), checkpoint=checkpoint)


def test_fingerprints_follow_contents(tmp_path):
    array = np.arange(6.0).reshape(2, 3)
    assert fingerprint([array, array]) == fingerprint([array.copy(), np.asfortranarray(array)])
    unlike = [array, array.reshape(3, 2), array + 1e-15, ("ab", "c"), ("a", "bc"), 1, 1.0, "1"]
    unlike += [Runner(), Runner(jobs=2), draws, logged, {"a": 1}, {"a": 2}, {1, 2}, {1, 3}]
    assert len(set(map(fingerprint, unlike))) == len(unlike)
    (tmp_path / "data").write_text("1")
    before = fingerprint(tmp_path / "data")
    (tmp_path / "data").write_text("2")
    assert fingerprint(tmp_path / "data") != before
    with pytest.raises(DataError, match="module-level"):
        fingerprint(lambda: 0)


@pytest.mark.parametrize("options", [{"jobs": -1}, {"jobs": 2, "scheduler": "127.0.0.1:1"}])
def test_impossible_runners(options):
    with pytest.raises(DataError, match="jobs"):
        Runner(**options)
