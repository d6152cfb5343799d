"""Printed formulas against the derivation, with every verdict confirmed by enumeration."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sibkit.verify.auditing import audit
    from sibkit.verify.checking import check
    from sibkit.verify.errors import ClaimError
    from sibkit.verify.findings import Audit, Finding
    from sibkit.verify.generated_code import Verification, verify_code
    from sibkit.verify.simulated.rerun import rerun

__all__ = [
    "Audit",
    "ClaimError",
    "Finding",
    "Verification",
    "audit",
    "check",
    "rerun",
    "verify_code",
]

_HOMES = {
    "audit": "auditing",
    "check": "checking",
    "ClaimError": "errors",
    "Audit": "findings",
    "Finding": "findings",
    "Verification": "generated_code",
    "verify_code": "generated_code",
    "rerun": "simulated.rerun",
}


def __getattr__(name: str) -> Any:
    """Load on first use, so that importing the enumerator loads nothing of what it checks."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
