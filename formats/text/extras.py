"""The libraries that only some formats need, which are installed as extras."""

import importlib
from pathlib import Path
from typing import Any

from sibkit.numeric.errors import DataError


def library_for(path: Path, module: str, extra: str) -> Any:
    """The module that reads this file, or an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DataError(
            f"reading {path} needs {module}: install it with pip install 'sibkit[{extra}]', or "
            "'sibkit[all]'"
        ) from error
