"""The trait: normal environmental effects, then the parents' alleles in Hardy-Weinberg proportions.

Haseman and Elston (1972), eq. 1 and 2, with Blackwelder's (1977) section 4.1: sib i has the value
x_i = g_i + c + e_i, where c is shared and e_i has half the variance of a difference.
"""

from collections import Counter
from fractions import Fraction
from functools import cache, lru_cache
from itertools import product

from sibkit.derive.algebra.rational import Ratio, total
from sibkit.derive.genetics.inheritance import State, examples
from sibkit.derive.genetics.variables import of_kind

Genotypes = tuple[int, ...]  # each sib's count of the allele T

_A, _D, _P = map(Ratio.symbol, "adp")
GENETIC_VALUE = (-_A, _D, _A)


def over_environment(quantity: Ratio) -> Ratio:
    """The mean of a polynomial over the environmental effects; each x_i gives way to g_i.

    For normal effects of covariance C the mean of f(g + e) is exp(L) f(g), with
    L = 1/2 sum C_ij d^2/dx_i dx_j. The series ends, because L lowers the degree.
    """
    values = of_kind(quantity.names, "x")
    own, shared = Ratio.symbol("sigma_e2") / 2, Ratio.symbol("sigma_c2")
    terms = [quantity]
    while term := terms[-1]:
        slope = total(term.diff(x) for x in values)
        curvature = own * total(term.diff(x).diff(x) for x in values)
        curvature += shared * total(slope.diff(x) for x in values)
        terms.append(curvature * Fraction(1, 2 * len(terms)))
    return total(terms).subs({x: Ratio.symbol(f"g{x[1:]}") for x in values})


@lru_cache(maxsize=256)
def given_genotypes(quantity: Ratio, sibs: tuple[int, ...]) -> dict[Genotypes, Ratio]:
    """The mean of a polynomial in trait values, for each set of genotypes of `sibs`."""
    table: dict[Genotypes, Ratio] = {(): over_environment(quantity)}
    for sib in sibs:
        table = {
            (*genotypes, count): value.subs({f"g{sib}": GENETIC_VALUE[count], f"G{sib}": count})
            for genotypes, value in table.items()
            for count in (2, 1, 0)
        }
    return table


@cache
def genotypes_given_state(sibs: int) -> dict[State, dict[Genotypes, Ratio]]:
    """The distribution of the sibs' genotypes in each IBD state, over the four parental alleles."""

    @cache
    def probability(copies: tuple[tuple[int, int], ...]) -> Ratio:
        return total(ways * _P**k * (1 - _P) ** (4 - k) for k, ways in copies)

    table = {}
    for state, vector in examples(sibs).items():
        copies: dict[Genotypes, Counter[int]] = {}
        for alleles in product((1, 0), repeat=4):
            genotypes = tuple(alleles[father] + alleles[2 + mother] for father, mother in vector)
            copies.setdefault(genotypes, Counter())[sum(alleles)] += 1
        table[state] = {key: probability(tuple(ways.items())) for key, ways in copies.items()}
    return table


def given_states(sibs: int, by_genotypes: dict[Genotypes, Ratio]) -> tuple[Ratio, ...]:
    """From a value for each set of genotypes to its mean in each IBD state."""
    return tuple(
        total(chance * by_genotypes[key] for key, chance in chances.items() if key in by_genotypes)
        for chances in genotypes_given_state(sibs).values()
    )
