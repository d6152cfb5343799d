"""Plain records that are quick to define.

Defining a frozen dataclass compiles four to six methods, and a scan loads dozens of classes, which
would take a tenth of a small one's time. Classes that users hold are frozen dataclasses.
"""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

_Record = TypeVar("_Record")


def _shown(self: Any) -> str:
    parts = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__name__}({', '.join(parts)})"


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[_Record]) -> type[_Record]:
    """Make a dataclass that compares by identity, and that mypy forbids to change.

    >>> @record
    ... class Gap:
    ...     length: float = 2.0
    >>> Gap(), Gap() == Gap()
    (Gap(length=2.0), False)
    """
    cls.__repr__ = _shown  # type: ignore[method-assign]
    return dataclass(eq=False, repr=False)(cls)
