"""What goes into a batch and what comes out, wherever it runs."""

from collections.abc import Generator
from typing import Any, TypeVar

from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]
BatchInput = TypeVar("BatchInput")
Finished = Generator[tuple[int, Arrays], None, None]
