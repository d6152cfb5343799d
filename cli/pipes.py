"""Standard output and error whose reader may leave, as `head` does, without ending the run."""

import io
import os
import stat
import sys
from typing import Any


class _ForgivingPipe(io.FileIO):
    reader_left = False

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except (BrokenPipeError, ConnectionResetError):
            self.reader_left = True
            return memoryview(data).nbytes


def outlive_readers() -> None:
    """From now on, what nobody reads is dropped, so files are written and the status is true."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None or stream is not getattr(sys, f"__{name}__"):
            continue
        mode = os.fstat(stream.fileno()).st_mode
        if stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode):
            stream.flush()
            pipe = io.BufferedWriter(_ForgivingPipe(stream.fileno(), "w", closefd=False))
            by_line = stream.line_buffering or stream.write_through
            text = io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=by_line)
            setattr(sys, name, text)


def reader_left() -> bool:
    """Whether nobody reads standard output any more, so that a long table may be cut short."""
    pipe = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return isinstance(pipe, _ForgivingPipe) and pipe.reader_left
