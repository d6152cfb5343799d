"""Results as text, Markdown, LaTeX, HTML and plots."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sibkit.reports.audit_markdown import write_report
    from sibkit.reports.power_plot import plot_power
    from sibkit.reports.scan_plot import plot_scan
    from sibkit.reports.site.build import write_site

__all__ = ["plot_power", "plot_scan", "write_report", "write_site"]

_HOMES = {
    "write_report": "audit_markdown",
    "plot_power": "power_plot",
    "plot_scan": "scan_plot",
    "write_site": "site.build",
}


def __getattr__(name: str) -> Any:
    """Load on first use, so that writing a table imports no algebra."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
