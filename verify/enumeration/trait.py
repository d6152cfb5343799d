"""The trait locus: every mating and set of gametes, and the moments of the sibs' trait values."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from math import comb, lcm, prod

from sibkit.verify.enumeration.arithmetic import NO_POWERS, Powers
from sibkit.verify.enumeration.expressions import Variable
from sibkit.verify.enumeration.sibships import (
    across_recombination,
    alleles_shared,
    inheritances,
    matings,
)

Counts = tuple[int, ...]  # of each variable: copies of the allele of frequency p, or alleles shared
_Families = dict[tuple[int, ...], Counter[int]]  # the sibs' genotypes -> inheritance -> weight


@lru_cache(maxsize=128)
def trait_outcomes(
    sibs: int, p: Fraction, variables: tuple[Variable, ...]
) -> dict[Counts, _Families]:
    """The families that give each possible outcome of the variables."""
    outcomes: dict[Counts, _Families] = defaultdict(lambda: defaultdict(Counter))
    for alleles, weight in matings((1 - p, p)):
        for inheritance, gametes in enumerate(inheritances(sibs)):
            genotypes = tuple(
                alleles[paternal] + alleles[maternal] for paternal, maternal in gametes
            )
            counts = tuple(
                alleles_shared(gametes, *each.sibs)
                if each.kind == "pit"
                else genotypes[each.sibs[0]]
                for each in variables
            )
            outcomes[counts][genotypes][inheritance] += weight
    return dict(outcomes)


@cache
def _standard_normal_moment(order: int) -> int:
    return 0 if order % 2 else prod(range(1, order, 2))


def _normal_moment(mean: int, variance: int, order: int) -> int:
    return sum(
        comb(order, k) * mean ** (order - k) * variance ** (k // 2) * _standard_normal_moment(k)
        for k in range(0, order + 1, 2)
    )


@lru_cache(maxsize=100_000)
def _joint_moment(sibs: tuple[tuple[int, int], ...], own: int, common: int) -> int:
    """E of the product of (g + c + e)**power over sibs (g, power); Var e = own, Var c = common."""
    in_c = [1]  # given c the sibs are independent, and each one's moment is a polynomial in c
    for g, power in sibs:
        factor = [comb(power, k) * _normal_moment(g, own, power - k) for k in range(power + 1)]
        longer = [0] * (len(in_c) + power)
        for i, left in enumerate(in_c):
            for j, right in enumerate(factor):
                longer[i + j] += left * right
        in_c = longer
    return sum(factor * _normal_moment(0, common, k) for k, factor in enumerate(in_c))


@dataclass(frozen=True)
class TraitLocus:
    """A trait locus at recombination fraction `theta` from the marker, in whole numbers.

    Trait values are measured in units of 1/`scale`.
    """

    sibs: int
    theta: Fraction
    outcomes: dict[Counts, _Families]
    scale: int
    genetic_values: tuple[int, int, int]
    own_variance: int
    common_variance: int
    _sums: dict[tuple[Counts, Powers], list[int]] = field(default_factory=dict)

    @cached_property
    def weight(self) -> int:
        """Of all outcomes together, which is the same for each inheritance at the marker."""
        return sum(self.sums(counts, NO_POWERS)[0] for counts in self.outcomes)

    def sums(self, counts: Counts, powers: Powers) -> list[int]:
        """For each inheritance at the marker, the weighted sum of a monomial over one outcome."""
        if (counts, powers) not in self._sums:
            sums = [0] * len(inheritances(self.sibs))
            present = [(sib, power) for sib, power in enumerate(powers) if power]
            for genotypes, weights in self.outcomes[counts].items():
                factors = sorted((self.genetic_values[genotypes[i]], power) for i, power in present)
                moment = _joint_moment(tuple(factors), self.own_variance, self.common_variance)
                for inheritance, weight in weights.items():
                    sums[inheritance] += weight * moment
            self._sums[counts, powers] = across_recombination(sums, self.sibs, self.theta)
        return self._sums[counts, powers]


@lru_cache(maxsize=128)
def trait_locus(sibs: int, variables: tuple[Variable, ...], *parameters: Fraction) -> TraitLocus:
    """The locus with parameters p, theta, a, d, sigma_e2 and sigma_c2."""
    p, theta, a, d, sigma_e2, sigma_c2 = parameters
    own = sigma_e2 / 2  # sigma_e2 is the variance of the difference of two sibs' own effects
    scale = lcm(a.denominator, d.denominator, own.denominator, sigma_c2.denominator)
    values = (int(-a * scale), int(d * scale), int(a * scale))
    outcomes = trait_outcomes(sibs, p, variables)
    return TraitLocus(
        sibs, theta, outcomes, scale, values, int(own * scale**2), int(sigma_c2 * scale**2)
    )
