"""Where the ends of IBD segments lie in centimorgans."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from sibkit.formats.readers.base_pair_map import on_chromosomes, overhang, overhang_notes
from sibkit.formats.readers.maps import (
    BASES_PER_CM,
    NOT_AUTOSOMES,
    GeneticMap,
    chromosome_order,
    interpolated,
)
from sibkit.formats.text.files import error_at, listed, quoted
from sibkit.formats.text.tables import Table
from sibkit.numeric.study import Floats, Indices, Labels


class SegmentPlaces:
    """Places an end by its SNP's name, or else by its base pair among those of the map.

    On a chromosome that is `unmapped`, because the map lacks it or has only its base pairs, a
    megabase stands for a centimorgan.
    """

    def __init__(self, genetic_map: GeneticMap | None) -> None:
        self.unmapped: set[str] = set()
        self._measured: set[str] = set()
        self._beyond: dict[str, float] = {}
        self._map = genetic_map
        self._named: dict[str, dict[str, float]] = {}
        self._points: dict[str, tuple[Floats, Floats]] = {}

    def of(
        self, table: Table, chromosomes: Labels, remember: bool = False
    ) -> Iterator[tuple[str, Indices, Floats]]:
        """Each chromosome, with its rows and their ends (rows, 2).

        With `remember`, these rows' SNPs place those of later tables, where the map lacks them.
        """
        in_bases = "start_coordinate" in table.roles and "stop_coordinate" in table.roles
        roles = ("start_coordinate", "stop_coordinate") if in_bases else ("StartMB", "StopMB")
        bases = np.column_stack([table[role].numbers(hint=False) for role in roles])
        bases *= 1 if in_bases else 1e6
        snps = [table[role].cells for role in ("start_snp", "stop_snp") if role in table.roles]
        for name in np.unique(chromosomes).tolist():
            rows = np.flatnonzero(chromosomes == name)
            named, (known, position) = self._chromosome(name)
            ends = np.full((len(rows), 2), np.nan)
            for side, cells in enumerate(snps if named and len(snps) == 2 else ()):
                chosen = map(cells.__getitem__, rows.tolist())
                ends[:, side] = list(map(named.get, chosen, repeat(np.nan)))
            lacking = np.isnan(ends)
            if name in self.unmapped:
                ends[lacking] = bases[rows][lacking] / BASES_PER_CM
            elif len(known):
                wanted, start = bases[rows][lacking], min(position[0], 0)
                ends[lacking] = interpolated(wanted, known, position).clip(start)
                self._beyond[name] = max(self._beyond.get(name, 0), overhang(wanted, known))
            elif lacking.any():
                assert self._map
                row, side = np.argwhere(lacking)[0]
                what = quoted(snps[side][rows[row]]) if len(snps) == 2 else "the segment's end"
                cause = f"{self._map.path} cannot place {what}, having no such SNP or base pairs"
                raise error_at(table.path, table.lines[rows[row]], cause)
            for side, cells in enumerate(snps if remember and len(snps) == 2 else ()):
                for row, place in zip(rows.tolist(), ends[:, side].tolist(), strict=True):
                    if cells[row] not in ("", "."):
                        named.setdefault(cells[row], place)
            for row in rows[ends[:, 1] < ends[:, 0]][:1].tolist():
                raise error_at(table.path, table.lines[row], "the segment stops before it starts")
            yield name, rows, ends

    def measured(self, name: str) -> None:
        """Record that an unmapped chromosome was placed by the segments' own lengths."""
        self._measured.add(name)

    def notes(self) -> list[str]:
        ways = {
            "their lengths in centimorgans were used": self._measured,
            "base pairs were used, at 1 cM to the megabase": self.unmapped
            - self._measured
            - set(NOT_AUTOSOMES),
        }
        short = overhang_notes(self._map.path, "segments", self._beyond) if self._map else []
        return short + [
            f"no map places the segments on chromosome "
            f"{listed(sorted(names, key=chromosome_order), 25)}; {way}"
            for way, names in ways.items()
            if names
        ]

    def _chromosome(self, name: str) -> tuple[dict[str, float], tuple[Floats, Floats]]:
        if name not in self._named:
            named: dict[str, float] = {}
            points = np.zeros(0), np.zeros(0)
            if given := self._map:
                if not any(given.names):  # base pairs and centimorgans alone
                    given = on_chromosomes(given, [*self._named, name])
                rows = np.flatnonzero((given.chromosome == name) & np.isfinite(given.position))
                for row, place in zip(rows.tolist(), given.position[rows].tolist(), strict=True):
                    # A name that the map has twice places nothing.
                    named[given.names[row]] = np.nan if given.names[row] in named else place
                if given.bases is not None:
                    rows = rows[given.bases[rows] > 0]
                    rows = rows[np.argsort(given.bases[rows], kind="stable")]
                    points = given.bases[rows], np.maximum.accumulate(given.position[rows])
            if not named or (given and name in given.guessed):
                self.unmapped.add(name)
            self._named[name], self._points[name] = named, points
        return self._named[name], self._points[name]


def by_lengths(
    same: NDArray[np.bool_], start: Floats, stop: Floats, length: Floats
) -> tuple[Floats, Floats]:
    """Physical ends as centimorgans from the chromosome's start, by adding up snipar's lengths.

    The segments are in order, and `same` says whether each but the first is of the pair before.
    The short gaps between them get the chromosome's mean rate, and the pairs' sums are averaged.
    """
    first = np.append(True, ~same)
    rate = length.sum() / max((stop - start).sum(), 1e-12)
    gap = rate * (start - np.where(first, start.min(), np.roll(stop, 1)))
    total = np.cumsum(gap + length)
    total -= (total - gap - length)[first][first.cumsum() - 1]
    place = np.unique(np.append(start, stop), return_inverse=True)[1]
    mean = np.bincount(place, np.append(total - length, total)) / np.bincount(place)
    rising = (np.maximum.accumulate(mean) + np.minimum.accumulate(mean[::-1])[::-1]) / 2
    ends = (rising - rising[0]).round(6)[place]
    return ends[: len(start)], ends[len(start) :]
