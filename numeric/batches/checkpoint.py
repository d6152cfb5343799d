"""Finished batches on disk: one SQLite file of plain arrays, so reading it can run no code."""

import io
import sqlite3
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sibkit.numeric.batches.batch_types import Arrays
from sibkit.numeric.errors import DataError

_APPLICATION = int.from_bytes(b"sibk")


@dataclass(frozen=True)
class Checkpoint:
    """An open checkpoint. Each batch is one transaction, so it is there whole or not at all."""

    path: Path
    database: sqlite3.Connection

    def finished(self) -> set[int]:
        return {number for (number,) in self.database.execute("SELECT number FROM batch")}

    def save(self, number: int, arrays: Arrays) -> None:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        self.database.execute("REPLACE INTO batch VALUES (?, ?)", (number, buffer.getvalue()))

    def load(self, number: int) -> Arrays:
        query = "SELECT arrays FROM batch WHERE number = ?"
        (blob,) = self.database.execute(query, (number,)).fetchone()
        try:
            with np.load(io.BytesIO(blob), allow_pickle=False) as archive:
                return dict(archive)
        except (ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise DataError(
                f"the checkpoint {self.path} is damaged at batch {number}: delete it to start again"
            ) from error


@contextmanager
def open_checkpoint(path: Path, run: str) -> Iterator[Checkpoint]:
    """The checkpoint of the run with this fingerprint, new if need be. Other files are refused."""
    if path.is_dir():
        raise DataError(f"the checkpoint {path} is a folder: name a file")
    if not path.parent.is_dir():
        raise DataError(f"cannot write the checkpoint {path}: there is no folder {path.parent}")
    if path.exists() and path.stat().st_size and not _is_ours(path):
        raise DataError(f"{path} is not a sibkit checkpoint: name another file")
    try:
        with closing(sqlite3.connect(path.resolve(), isolation_level=None)) as database:
            database.execute("BEGIN IMMEDIATE")
            if not database.execute("SELECT name FROM sqlite_master").fetchall():
                database.execute(f"PRAGMA application_id = {_APPLICATION}")
                database.execute("CREATE TABLE run (fingerprint TEXT)")
                database.execute("CREATE TABLE batch (number INTEGER PRIMARY KEY, arrays BLOB)")
                database.execute("INSERT INTO run VALUES (?)", (run,))
            database.execute("COMMIT")
            if database.execute("SELECT fingerprint FROM run").fetchall() != [(run,)]:
                raise DataError(
                    f"the checkpoint {path} belongs to another run (other data, options, seed or "
                    "version): repeat that run's command, or name another file"
                )
            yield Checkpoint(path, database)
    except sqlite3.Error as error:
        raise DataError(f"cannot use the checkpoint {path}: {error}") from error


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(72)
    return header.startswith(b"SQLite format 3\0") and header[68:] == _APPLICATION.to_bytes(4)
