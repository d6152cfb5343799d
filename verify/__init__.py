"""Printed formulas against the derivation, with every verdict confirmed by enumeration."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sibkit.verify.auditing import audit
    from sibkit.verify.checking import check
    from sibkit.verify.errors import ClaimError
    from sibkit.verify.findings import Audit, Finding

__all__ = ["Audit", "ClaimError", "Finding", "audit", "check"]

_HOMES = {"audit": "auditing", "check": "checking", "ClaimError": "errors"}


def __getattr__(name: str) -> Any:
    """Load on first use, so that importing the enumerator loads nothing of what it checks."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'findings')}"), name)


def __dir__() -> list[str]:
    return __all__
