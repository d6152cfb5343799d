"""Founders' haplotypes in linkage disequilibrium, by the copying model of Li and Stephens (2003).

Each haplotype of a panel is a mosaic of the earlier ones, and each founder's is a mosaic of the
panel. A SNP arises in one of the first few haplotypes, so most SNPs are common, as on an array.
"""

from dataclasses import dataclass

import numpy as np

from sibkit.numeric.simulation.genes import Bits, random_bits
from sibkit.numeric.study import Floats

_PANEL = 200
_RHO = 400.0  # 4Nr in a centimorgan, for a population of 10,000
_OLDEST = 3  # a SNP arises in one of so many haplotypes after the first


@dataclass(frozen=True, eq=False)
class HaplotypePanel:
    """The alleles (haplotypes, SNPs), and the SNPs' places as a `Genome` has them."""

    alleles: Bits
    places: Floats

    @classmethod
    def draw(cls, places: Floats, rng: np.random.Generator) -> "HaplotypePanel":
        alleles = np.empty((_PANEL, len(places)), np.uint8)
        alleles[0] = random_bits((len(places),), 0.5, rng)
        origin = rng.integers(1, _OLDEST + 1, len(places))
        for count in range(1, _PANEL):
            alleles[count] = cls(alleles[:count], places).mosaics(1, rng)[0] ^ (origin == count)
        return cls(alleles, places)

    @property
    def frequencies(self) -> Floats:
        """(SNPs, 2): of the two alleles, in the panel and so in the founders."""
        second = self.alleles.sum(axis=0)
        return np.asarray(np.column_stack([len(self.alleles) - second, second]) / len(self.alleles))

    def mosaics(self, count: int, rng: np.random.Generator) -> Bits:
        """(count, SNPs): haplotypes that each copy one of the panel's, and change now and then."""
        sources, snps = self.alleles.shape
        span = self.places[-1] - self.places[0]
        changes = rng.poisson(count * span * _RHO / sources)
        at = np.searchsorted(self.places, self.places[0] + span * rng.random(changes))
        cells = rng.integers(count, size=changes) * snps + np.minimum(at, snps - 1)
        starts = np.sort(np.append(np.arange(count) * snps, cells))
        offsets = rng.integers(sources, size=len(starts)) * snps
        chosen = offsets.repeat(np.diff(starts, append=count * snps)).reshape(count, snps)
        chosen += np.arange(snps)
        return np.asarray(self.alleles.take(chosen))
