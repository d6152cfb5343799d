"""Genotypes along a map, dropped through the people of a study a block of families at a time."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.batches import batch_rng
from sibkit.numeric.simulation import genes
from sibkit.numeric.study import (
    Codes,
    Floats,
    GenotypeArray,
    Indices,
    Markers,
    People,
    Selection,
    genotype_code,
)

_BLOCK_GENOTYPES = 2**21


@dataclass(frozen=True, eq=False)
class TraitLocus:
    """A trait locus, already dropped, that the markers must be linked to."""

    dropped: genes.Locus  # with the axes (person of the study, paternal or maternal)
    p: float
    chromosome: str
    position: float
    disequilibrium: float  # with the nearest marker

    def nearest(self, markers: Markers) -> int:
        """The marker that is nearest on the same chromosome."""
        here = np.flatnonzero(markers.chromosome == self.chromosome)
        return int(here[np.nanargmin(np.abs(markers.position[here] - self.position))])


@dataclass(frozen=True, eq=False)
class DroppedGenotypes:
    """The `Genotypes` of a simulated study, made when asked for and the same every time.

    Without a `locus`, the markers are independent of everything else in the study.
    """

    people: People
    markers: Markers
    seed: int
    stream: tuple[int, ...]  # the key of these random numbers, to which each block adds its own
    locus: TraitLocus | None = None
    untyped: NDArray[np.bool_] | None = None  # people who have no genotypes
    missing: float = 0.0  # the chance that any other genotype is missing
    _latest: dict[int, Codes] = field(default_factory=dict, repr=False, compare=False)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.people), len(self.markers)

    @property
    def dtype(self) -> np.dtype[Any]:
        last = self.markers.frequencies.shape[1] - 1
        return np.min_scalar_type(int(genotype_code(last, last)))

    def block(self, people: Selection, markers: Selection) -> Codes:
        rows = np.arange(len(self.people))[people]
        starts = self.people.family_start
        window = starts[:-1] // max(_BLOCK_GENOTYPES // len(self.markers), 1)
        edges = np.append(starts[np.unique(window, return_index=True)[1]], starts[-1])
        owner = np.searchsorted(edges, rows, side="right") - 1
        codes = np.empty((len(rows), len(np.arange(len(self.markers))[markers])), self.dtype)
        for number in np.unique(owner).tolist():
            if number not in self._latest:
                self._latest.clear()
                self._latest[number] = self._drop(edges[number], edges[number + 1])
            wanted = owner == number
            codes[wanted] = self._latest[number][rows[wanted] - edges[number]][:, markers]
        return codes

    def subset(self, people: Selection, markers: Selection) -> GenotypeArray:
        return GenotypeArray(self.block(people, markers))

    def _drop(self, start: int, stop: int) -> Codes:
        rng = batch_rng(self.seed, *self.stream, int(start))
        span = slice(start, stop)
        parents = np.column_stack([self.people.father[span], self.people.mother[span]]) - start
        parents = np.maximum(parents, -1)
        founders = np.flatnonzero(parents[:, 0] < 0)
        frequencies = self.markers.frequencies
        drawn = genes.random_alleles(frequencies, (len(founders), 2, len(self.markers)), rng)
        if self.locus and self.locus.disequilibrium:
            marker = self.locus.nearest(self.markers)
            founding = self.locus.dropped.alleles[span][founders]
            drawn[:, :, marker] = genes.associated_alleles(
                founding, self.locus.p, frequencies[marker], self.locus.disequilibrium, rng
            )
        alleles = np.empty((stop - start, 2, len(self.markers)), drawn.dtype)
        alleles[founders] = drawn
        meioses = self._meioses(span, rng)
        genes.descend(parents, self.people.twin[span] - start, alleles, meioses)
        codes = genes.genotype_codes(alleles, self.dtype)
        if self.missing:
            codes *= 1 - genes.random_bits(codes.shape, self.missing, rng)
        if self.untyped is not None:
            codes[self.untyped[span]] = 0
        return codes

    def _meioses(self, span: slice, rng: np.random.Generator) -> genes.Bits:
        chromosome, position = self.markers.chromosome, self.markers.position
        people = span.stop - span.start
        if self.locus is None:
            return genes.meioses_along(_gaps(chromosome, position), people, rng)
        here = np.flatnonzero(chromosome == self.locus.chromosome)
        at = int(here[0] + (position[here] < self.locus.position).sum())
        gaps = _gaps(
            np.insert(chromosome, at, self.locus.chromosome),
            np.insert(position, at, self.locus.position),
        )
        meioses = genes.meioses_along(gaps, people, rng)
        # Flipping a whole gamete keeps its crossovers, and makes it agree at the trait locus.
        flip = meioses[:, :, at] ^ self.locus.dropped.meioses[span]
        linked: genes.Bits = np.delete(meioses, at, axis=2) ^ flip[:, :, None]
        return linked


def _gaps(chromosome: NDArray[np.str_], position: Floats) -> Floats:
    """Centimorgans from each locus back to the one before; NaN or infinite if unlinked."""
    gaps = np.diff(position, prepend=-np.inf)
    changes: Indices = np.flatnonzero(chromosome[1:] != chromosome[:-1]) + 1
    gaps[changes] = np.inf
    return gaps
