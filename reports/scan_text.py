"""A scan as a person reads it: the peaks first."""

import numpy as np

from sibkit.numeric.scanning.results import Scan
from sibkit.reports.tables import render

MOST_PEAKS = 10
_EMPIRICAL = ("p_empirical", "p_scan")


def peaks_text(scan: Scan) -> str:
    """The strongest peaks: at least ten if there are so many, and each one with a LOD of 2."""
    peaks = scan.peaks()
    if not peaks:
        return "Peaks: none, as no test gave a result.\n"
    strong = sum(isinstance(peak["lod"], float) and peak["lod"] >= 2 for peak in peaks)
    shown = peaks[: max(MOST_PEAKS, strong, len(scan.tests))]
    for peak in shown:
        for name, digits in {"estimate": 4, "se": 4, "lod": 3, "p": 3}.items():
            if isinstance(value := peak[name], float):
                peak[name] = float(f"{value:.{digits}g}")
        peak["marker"] = peak["marker"] or _nearest(scan, peak["chromosome"], peak["position"])
    names = ["trait", "test", "chromosome", "position", "marker", "n", "estimate", "se", "lod", "p"]
    names += [name for name in _EMPIRICAL if name in scan.extras] + ["warning"]
    names = [name for name in names if any(peak.get(name) is not None for peak in shown)]
    title = "Peaks" if len(shown) == len(peaks) else f"Peaks ({len(shown)} of {len(peaks)})"
    return f"{title}\n{render(shown, 'text', names)}"


def _nearest(scan: Scan, chromosome: object, position: object) -> str | None:
    markers = scan.markers
    here = np.flatnonzero((markers.chromosome == (chromosome or "")) & (markers.marker != ""))
    if not len(here) or not isinstance(position, float):
        return None
    distance = np.nan_to_num(abs(markers.position[here] - position), nan=np.inf)
    return f"near {markers.marker[here[distance.argmin()]]}"
