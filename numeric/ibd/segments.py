"""IBD segments as tables at chosen places, and as each pair's share of a chromosome."""

from collections.abc import Iterator

import numpy as np

from sibkit.numeric.errors import DataError
from sibkit.numeric.ibd.tracks import Loci, grid_along
from sibkit.numeric.memory_limit import require_memory
from sibkit.numeric.study import ChromosomeSegments, Floats, IbdSegments, Markers, PairwiseIbd

_GRID = 1.0  # centimorgans between results, where there are no markers and no grid is asked for
_CELLS = 1 << 21  # loci times pairs in one table
_CHANCES = np.vstack([np.eye(3), np.full(3, np.nan)])  # by state; -1 is unknown


def segment_loci(part: ChromosomeSegments, markers: Markers, grid: float | None) -> Loci:
    """The places with results: on the grid, or else the markers; all within what was examined."""
    own = np.flatnonzero(markers.chromosome == part.name)
    names = np.array([markers.names[at] for at in own.tolist()], np.str_)
    loci = Loci(markers.chromosome[own], markers.position[own], names)
    if grid is not None or not part.covers(loci.position).any():
        ends = part.examined.ravel()[[0, -1]]
        loci = grid_along(
            Loci(np.full(2, part.name), ends, np.full(2, "")), _GRID if grid is None else grid
        )
    inside = part.covers(loci.position)
    return Loci(loci.chromosome[inside], loci.position[inside], loci.marker[inside])


def states_at(part: ChromosomeSegments, places: Floats, pairs: slice) -> Floats:
    """The chances (places, pairs, 3), each 0 or 1, at sorted places. NaN for an unknown pair."""
    known = part.known[pairs]
    low, high = np.searchsorted(part.pair, [pairs.start, pairs.start + len(known)])
    here = (part.start[low:high] <= places[-1]) & (part.stop[low:high] >= places[0])
    rows = low + np.flatnonzero(here)
    pair = part.pair[rows] - pairs.start
    first = np.searchsorted(places, part.start[rows])
    last = np.searchsorted(places, part.stop[rows], side="right")
    # A place where two segments meet belongs to the earlier one.
    first[1:] = np.maximum(first[1:], last[:-1] * (pair[1:] == pair[:-1]))
    steps = np.zeros((len(places) + 1, len(known)), np.int8)
    np.add.at(steps, (first, pair), part.state[rows])
    np.subtract.at(steps, (last, pair), part.state[rows])
    states = np.where(known, steps[:-1].cumsum(axis=0, dtype=np.int8), -1)
    return np.asarray(_CHANCES.take(states, axis=0))


def segment_tables(
    segments: IbdSegments, markers: Markers, grid: float | None, by_pairs: bool = False
) -> Iterator[PairwiseIbd]:
    """Tables of all pairs at a few places or, `by_pairs`, of a few pairs on a whole chromosome."""
    count = len(segments.first)
    for part in segments.chromosomes:
        loci = segment_loci(part, markers, grid)
        width = len(loci) if by_pairs else max(_CELLS // count, 1)
        step = max(_CELLS // len(loci), 1) if by_pairs else count
        for some in (slice(at, at + width) for at in range(0, len(loci), width)):
            where = tuple(loci.marker[some].tolist()), loci.chromosome[some], loci.position[some]
            for pairs in (slice(at, at + step) for at in range(0, count, step)):
                chances = states_at(part, loci.position[some], pairs)
                yield PairwiseIbd(segments.first[pairs], segments.second[pairs], *where, chances)


def whole_table(segments: IbdSegments, markers: Markers, grid: float | None) -> PairwiseIbd:
    """All pairs at all places, if that fits in memory."""
    parts = [(part, segment_loci(part, markers, grid)) for part in segments.chromosomes]
    loci, count = Loci.joined([loci for _, loci in parts]), len(segments.first)
    what = f"the IBD of {count:,} pairs at {len(loci):,} positions"
    require_memory(48 * count * len(loci), what, "ask for a coarser grid")
    chances = np.concatenate([states_at(p, own.position, slice(0, count)) for p, own in parts])
    where = tuple(loci.marker.tolist()), loci.chromosome, loci.position
    return PairwiseIbd(segments.first, segments.second, *where, chances)


def shared_fraction(part: ChromosomeSegments) -> Floats:
    """Each pair's mean proportion IBD over what was examined; NaN for an unknown pair."""
    edges = part.examined.ravel()
    before = np.append(0, np.diff(part.examined).cumsum()).repeat(2)[1:-1]
    lengths = np.interp(part.stop, edges, before) - np.interp(part.start, edges, before)
    shared = np.bincount(part.pair, lengths * part.state, len(part.known))
    return np.where(part.known, shared / (2 * part.length), np.nan)


def refuse_genotype_options(singlepoint: bool, error: float | None, dense: bool) -> None:
    """Refuse what has a meaning only when IBD is computed from genotypes."""
    if singlepoint or error is not None or dense:
        raise DataError(
            "the IBD is taken from --ibd and not from genotypes, so there is no use for --error, "
            "--dense or --singlepoint"
        )
