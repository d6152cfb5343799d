"""Refusing at once what could not fit in memory, rather than failing after a long wait."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from sibkit.numeric.errors import DataError

_SMALL = 1 << 28  # bytes that are not worth a question
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_memory() -> int:
    """The bytes that this process could have: the least of the machine's and of any limit set."""
    limits = [sys.maxsize]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(name).read_text()))
    if sys.platform != "win32":
        import resource

        limits += (resource.getrlimit(k)[0] for k in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min(limit for limit in limits if limit > 0)


def peak_memory() -> int:
    """The most bytes that this process has held so far, or 0 if the system does not say."""
    if sys.platform == "win32":
        return 0
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def require_memory(needed: int, what: str, advice: str) -> None:
    """Refuse work that needs more than three quarters of the usable memory.

    Args:
        needed: An estimate, in bytes.
        what: The subject of the error's sentence.
        advice: How to ask for less.

    Raises:
        DataError: With the estimate and the limit.
    """
    if needed > _SMALL and needed > (limit := usable_memory() * 3 // 4):
        raise DataError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, and the limit here is "
            f"{limit / 1e9:,.1f} GB; {advice}"
        )
