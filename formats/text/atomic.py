"""Output files that appear whole or not at all. Every file that sibkit writes goes through here."""

import os
import signal
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sibkit.common.output_guard import descriptor_of, is_stream, scratch_for, why_unwritable
from sibkit.numeric.errors import DataError

_STOPPING_SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)
]
_unfinished: set[Path] = set()


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that becomes `path` if the block succeeds.

    A file that is replaced keeps its mode and, where that is allowed, its owner. A pipe or a device
    is written directly, and its reader may leave early.

    Raises:
        DataError: If the file cannot be written, or is one that the running command reads.
    """
    target = Path(path)
    if cause := why_unwritable(target):
        raise DataError(f"cannot write {target}: {cause}")
    try:
        if is_stream(target):
            with suppress(BrokenPipeError), _streaming(target) as stream:
                yield stream
            return
        scratch, target = scratch_for(target), target.resolve()
        with _removed_at_the_end(scratch):
            before = target.stat() if target.exists() else None
            scratch.touch(0o600 if before else 0o666)
            yield scratch
            if before:
                with suppress(PermissionError, AttributeError):
                    os.chown(scratch, -1, before.st_gid)
                    os.chown(scratch, before.st_uid, -1)
                with suppress(PermissionError):  # some file systems have no modes
                    scratch.chmod(stat.S_IMODE(before.st_mode))
            scratch.replace(target)
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror or error}") from error


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text to `path`, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def _streaming(target: Path) -> Iterator[Path]:
    """Opening /dev/stdout anew would empty a file behind it, so that is written by descriptor."""
    sys.stdout.flush()
    number = descriptor_of(target)
    if number is None or stat.S_ISFIFO(os.fstat(number).st_mode):
        yield target
        return
    import shutil
    import tempfile

    handle, name = tempfile.mkstemp(prefix="sibkit-")
    with _removed_at_the_end(Path(name)), os.fdopen(handle, "rb") as written:
        yield Path(name)
        with os.fdopen(number, "wb", closefd=False) as stream:
            shutil.copyfileobj(written, stream)


@contextmanager
def _removed_at_the_end(scratch: Path) -> Iterator[None]:
    """Also when a signal ends the process, which by default runs no `finally`."""
    can_handle = threading.current_thread() is threading.main_thread()
    fatal = [s for s in _STOPPING_SIGNALS if can_handle and signal.getsignal(s) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, _clean_up_and_stop)
    _unfinished.add(scratch)
    try:
        yield
    finally:
        scratch.unlink(missing_ok=True)
        _unfinished.discard(scratch)
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


def _clean_up_and_stop(number: int, _frame: object) -> None:
    for scratch in list(_unfinished):
        scratch.unlink(missing_ok=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
