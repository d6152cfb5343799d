"""A digest of everything that a run depends on, to tell its checkpoint from any other."""

import dataclasses
import hashlib
from collections.abc import Mapping
from enum import Enum
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from types import BuiltinFunctionType, FunctionType

import numpy as np

from sibkit.numeric.errors import DataError


def fingerprint(value: object) -> str:
    """The same for equal contents in any process, which a digest of a pickle is not.

    A function counts by its name, and a path by the contents of its file.
    """
    return _digest((versions(), value), {}).hex()


def versions() -> str:
    """The releases on which the random numbers and the results depend."""
    try:
        release = version("sibkit")
    except PackageNotFoundError:
        release = "(not installed)"
    return f"sibkit {release} and NumPy {np.__version__}"


def _digest(value: object, files: dict[Path, bytes]) -> bytes:
    digest = hashlib.sha256(type(value).__qualname__.encode() + b"\0")
    if isinstance(value, str | bytes | int | float | slice | range | Enum | np.generic | None):
        digest.update(ascii(value).encode())
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        digest.update(f"{value.dtype.str}{value.shape}".encode())
        digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
    elif isinstance(value, Path) and value.is_file():
        if value not in files:
            with value.open("rb") as file:
                files[value] = hashlib.file_digest(file, "sha256").digest()
        digest.update(files[value])
    elif isinstance(value, set | frozenset):
        digest.update(b"".join(sorted(_digest(member, files) for member in value)))
    else:
        for part in _parts(value):
            digest.update(_digest(part, files))
    return digest.digest()


def _parts(value: object) -> list[object]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, FunctionType | BuiltinFunctionType | type):
        if "<" in value.__qualname__:
            raise DataError(f"a checkpoint needs module-level functions, not {value.__qualname__}")
        return [value.__module__, value.__qualname__]
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
    reduced = value.__reduce_ex__(4)
    return [reduced] if isinstance(reduced, str) else list(reduced[:3])
