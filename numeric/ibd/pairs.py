"""IBD of chosen pairs in all families, a window of loci at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from sibkit.numeric.ibd.pair_moments import Expectation, ibd_expectation
from sibkit.numeric.ibd.sibship import nuclear_ibd
from sibkit.numeric.ibd.tracks import Track
from sibkit.numeric.ibd.units import PedigreeGroup
from sibkit.numeric.ibd.walk import Walk, by_parents, families_at_once
from sibkit.numeric.study import Floats, Genotypes, Indices, Selection
from sibkit.numeric.threads import Threads


def sorted_keys(keys: Sequence[Indices]) -> Indices:
    """These keys in order, each once, and without -1."""
    every = np.sort(np.concatenate([np.zeros(0, np.intp), *(k.ravel() for k in keys)]))
    return np.asarray(every[np.diff(every, prepend=-1) > 0])


def places_in(keys: Indices, sought: Indices) -> Indices:
    """Where each sought key is among the sorted `keys`; `len(keys)` where it is not."""
    place = np.searchsorted(keys, sought)
    return np.where(np.append(keys, -1)[place] == sought, place, len(keys))


def as_slice(places: Indices) -> Selection:
    """The same places as a slice if they are consecutive, since a slice is copied much faster."""
    consecutive = len(places) and (np.diff(places) == 1).all()
    return slice(places[0], places[-1] + 1) if consecutive else places


def blanked(walk: Walk) -> Indices:
    """Rows of (child, marker of the track) for the children of families with a Mendelian error."""
    errors = np.concatenate([np.zeros((0, 2), np.intp), *walk.errors])
    children = walk.people[errors[:, 0]][:, np.array(walk.pedigree.father) >= 0]
    return np.column_stack([children.ravel(), errors[:, 1].repeat(children.shape[1])])


class PairWindows:
    """Iterates over arrays (loci, keys + 1, 3) of f0, f1 and f2, of `width` loci but for the last.

    A pair that is in no one pedigree has NaN, as has the last column.
    """

    def __init__(
        self,
        groups: Sequence[PedigreeGroup],
        genotypes: Genotypes,
        first_marker: int,
        track: Track,
        keys: Indices,
        width: int,
    ) -> None:
        self.loci, self.width, self.pairs = len(track.loci), min(width, len(track.loci)), len(keys)
        self.streams: list[_Stream] = []
        self.absent = np.ones(len(keys) + 1, np.bool_)
        for group in groups:
            pedigree = group.pedigree
            if len(pedigree) == 1:
                continue
            first, second, present = group.pairs()
            places = places_in(keys, present)
            used = (places < len(keys)).any(axis=0)
            first, second, places = first[used], second[used], places[:, used]
            self.absent[places[places < len(keys)]] = False
            source: Callable[[Walk], Iterator[Floats]]
            if by_parents(pedigree, track):
                source = partial(_by_parents, first=first, second=second, width=self.width)
                step = families_at_once(4 * len(first) + 8, self.width)
            else:
                expect = ibd_expectation(pedigree, first, second)
                most = 1 << 30 if self.width == self.loci else self.width
                source = partial(Walk.posteriors, reduce=partial(_reduce, expect), most=most)
                step = families_at_once(pedigree.vectors, self.width)
            # Pausing between windows holds messages, which for a large pedigree outweigh results.
            eager = not by_parents(pedigree, track) and 8 * pedigree.vectors > self.loci * len(
                first
            )
            for start in range(0, len(places), step):
                some = slice(start, start + step)
                walk = Walk(pedigree, group.people[some], genotypes, first_marker, track)
                self.streams.append(_Stream(walk, source(walk), places[some], eager))

    def windows(self, threads: Threads, tick: Callable[[float], None]) -> Iterator[Floats]:
        """`tick` is told each share of the whole that is done."""
        for start in range(0, self.loci, self.width):
            window = np.empty((min(self.width, self.loci - start), self.pairs + 1, 3))
            fill = partial(_Stream.fill, window=window, last=start + self.width >= self.loci)
            for _ in threads.map(fill, self.streams):
                tick(len(window) / self.loci / len(self.streams))
            window[:, self.absent] = np.nan
            yield window

    def blanked(self) -> Indices:
        """As `blanked`, in all families, at least as far as the last window given."""
        found = (blanked(stream.walk) for stream in self.streams if stream.walk.errors)
        return np.concatenate([np.zeros((0, 2), np.intp), *found])


class _Stream:
    """One batch of families, which can pause between windows."""

    def __init__(self, walk: Walk, pieces: Iterator[Floats], places: Indices, eager: bool) -> None:
        self.walk, self.pieces, self.eager = walk, pieces, eager
        self.places = as_slice(places.ravel())
        self.rest: Floats | None = None

    def fill(self, window: Floats, last: bool) -> None:
        if self.eager and not last:
            self.pieces, self.eager = iter(list(self.pieces)), False
        while len(window):
            piece = next(self.pieces) if self.rest is None else self.rest
            count = min(len(piece), len(window))
            window[:count, self.places] = piece[:count].reshape(count, piece[0].size // 3, 3)
            window, self.rest = window[count:], piece[count:] if count < len(piece) else None
        if last:
            for _ in self.pieces:  # markers beyond the last locus may still hold errors
                pass


def _reduce(expect: Expectation, posterior: Floats) -> Floats:
    chances = expect(posterior.reshape(-1, posterior.shape[2]))
    return chances.reshape(*posterior.shape[:2], chances.shape[1] // 3, 3)


def _by_parents(walk: Walk, first: Indices, second: Indices, width: int) -> Iterator[Floats]:
    markers = len(walk.track.loci)
    step = max(min(width, (1 << 20) // (walk.people.size * len(walk.pedigree))), 1)
    for start in range(0, markers, step):
        stop = min(start + step, markers)
        codes, catalogue = walk.codes(start, stop), walk.track.catalogue[start:stop]
        ibd, impossible = nuclear_ibd(walk.pedigree, codes, catalogue, first, second)
        walk.report(start, impossible)
        yield ibd
