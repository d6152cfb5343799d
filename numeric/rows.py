"""Tables held as arrays, turned into rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def rows_of(columns: Mapping[str, NDArray[Any]]) -> list[dict[str, object]]:
    """Rows from columns that broadcast, with None for NaN and for empty text."""
    cells = (column.ravel().tolist() for column in np.broadcast_arrays(*columns.values()))
    return [
        {name: None if x != x or x == "" else x for name, x in zip(columns, row, strict=True)}
        for row in zip(*cells, strict=True)
    ]
