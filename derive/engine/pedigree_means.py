"""The mean of a polynomial in the variables of any model.

The layers are taken from the outside in: the normal effects in trait values, then the user's random
draws, then the means along the chromosome. What is left is a polynomial in genotypes and IBD, which
is written as a sum of events on single genes. `gene_tracing` gives the chance of each.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from graphlib import TopologicalSorter
from math import prod

from sibkit.derive.algebra.constants import held
from sibkit.derive.algebra.rational import ONE, ZERO, Ratio, product, total
from sibkit.derive.algebra.values import combine
from sibkit.derive.engine import limits
from sibkit.derive.errors import LimitError, QueryError
from sibkit.derive.genetics import trait
from sibkit.derive.genetics.gene_tracing import (
    EITHER,
    Gene,
    GeneEvent,
    Genetics,
    MappedLocus,
    chance,
)
from sibkit.derive.genetics.identity import genes_of, possible_values, power_as_events
from sibkit.derive.genetics.variables import (
    Variable,
    along_factors,
    canonical,
    of_kind,
    variables_in,
)
from sibkit.derive.language.indexes import split_indexed

GENOTYPE_KINDS = ("G", "g", "pat", "mat")
IBD_KINDS = ("pit", "pim", "ibd", "jacquard")

EventTable = dict[GeneEvent, Ratio]  # a quantity: the sum over events of indicator times value


@dataclass(frozen=True)
class RandomDraw:
    """The distribution of a user's draw, with its variance or its chance."""

    distribution: str
    parameter: Ratio


@dataclass(frozen=True)
class Distribution:
    """The joint distribution of a model's variables. `draw` describes a draw, given its name."""

    genetics: Genetics
    model_key: object  # equal for models whose draws are the same
    draw: Callable[[str], RandomDraw] = field(compare=False)

    def values(self, found: Variable) -> tuple[Fraction, ...] | None:
        """The values that a variable can take, or None if they are not a few known numbers."""
        if found.kind in IBD_KINDS:
            return possible_values(self.genetics, found)
        if found.kind == "draw":
            counts = 2 * (self.draw(found.name).distribution == "Bernoulli")
        elif found.kind in ("G", "pat", "mat"):
            single = self.genetics.is_hemizygous(self.genetics.family.person(found.people[0]))
            counts = {"G": 3 - single, "pat": 2 - single, "mat": 2}[found.kind]
        else:
            counts = 0
        return tuple(map(Fraction, range(counts))) or None


@lru_cache(maxsize=16384)
def pedigree_mean(quantity: Ratio, distribution: Distribution) -> Ratio:
    """The mean of a polynomial in any variables but marker data."""
    genetic = over_effects(quantity, distribution)
    if of_kind(genetic.names, "Along"):
        return _over_chromosome(genetic, distribution.genetics)
    return mean_of_events(as_events(genetic, distribution.genetics), distribution.genetics)


def over_effects(quantity: Ratio, distribution: Distribution) -> Ratio:
    """The mean over environmental effects and random draws, given everybody's genes."""
    if random := variables_in(quantity.denominator.names):
        raise LimitError(f"moments are of polynomials only, and this divides by {random[0].name}")
    limits.require_low_degree(quantity)
    family = distribution.genetics.family
    quantity = trait.over_environment(quantity, lambda who: family.household(family.person(who)))
    while names := of_kind(quantity.names, "draw"):
        quantity = _over_draw(quantity, _outermost(names, distribution), distribution)
    return quantity


def _outermost(names: Sequence[str], distribution: Distribution) -> list[str]:
    """Draws of one definition, on which none of the others depends."""
    needs: dict[str, set[str]] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        inner = set(of_kind(distribution.draw(name).parameter.names, "draw"))
        waiting += inner - needs.keys()
        needs[name] = inner
    stems: dict[str, set[str]] = {}
    for name, inner in needs.items():
        stems.setdefault(_stem(name), set()).update(map(_stem, inner))
    last = list(TopologicalSorter(stems).static_order())[-1]
    return [name for name in names if _stem(name) == last]


def _stem(name: str) -> str:
    return split_indexed(name)[0]


def _over_draw(quantity: Ratio, names: Sequence[str], distribution: Distribution) -> Ratio:
    draws = {name: distribution.draw(name) for name in names}
    if draws[names[0]].distribution == "Bernoulli":
        for name, draw in draws.items():
            without, given = quantity.subs({name: 0}), quantity.subs({name: 1})
            quantity = without + (given - without) * draw.parameter
            limits.require_few_terms(quantity.size)
        return quantity
    people = {found.name: found.people for found in variables_in(tuple(names))}

    def covariance(first: str, second: str) -> Ratio:
        if draws[first].distribution == "Normal":
            return draws[first].parameter if first == second else ZERO
        autosomes = replace(distribution.genetics, x_linked=False)
        pair = Ratio.symbol(
            canonical("ibd", people[first] + people[second], autosomes.loci[0].name)
        )
        return draws[first].parameter * mean_of_events(as_events(pair, autosomes), autosomes)

    covariances = {
        (first, second): covariance(first, second) for first in names for second in names
    }
    return trait.over_normal(quantity, covariances).subs(dict.fromkeys(names, 0))


def as_events(quantity: Ratio, genetics: Genetics) -> EventTable:
    """A polynomial in genotypes and IBD, as a sum over events on genes."""
    found = variables_in(quantity.names)
    by_genes: dict[tuple[Gene, Gene], list[Variable]] = {}
    for each in found:
        if each.kind in GENOTYPE_KINDS:
            by_genes.setdefault(genes_of(genetics, each.people[0], each.locus), []).append(each)
    limits.require_few_genotypes(quantity, [[x.name for x in group] for group in by_genes.values()])
    table = {GeneEvent(): quantity}
    for measure in (each for each in found if each.kind in IBD_KINDS):
        table = _refined(table, [measure], lambda x, m=measure: _by_identity(x, m, genetics))  # type: ignore[misc]
    for genes, group in by_genes.items():
        table = _refined(table, group, lambda x, s=genes, g=group: _by_alleles(x, s, g))  # type: ignore[misc]
    return table


def _refined(
    table: EventTable,
    variables: Sequence[Variable],
    split: Callable[[Ratio], Iterator[tuple[GeneEvent, Ratio]]],
) -> EventTable:
    """The same quantity, with these variables given up for events."""
    names = {each.name for each in variables}
    parts: dict[GeneEvent, list[Ratio]] = {}
    known: dict[Ratio, list[tuple[GeneEvent, Ratio]]] = {}
    for event, value in table.items():
        if value not in known:
            known[value] = list(split(value)) if names & value.symbols else [(GeneEvent(), value)]
        for more, part in known[value]:
            parts.setdefault(event.also(more), []).append(part)
        limits.require_few_events(len(parts))
    return {event: value for event, terms in parts.items() if (value := total(terms))}


def _by_identity(
    quantity: Ratio, measure: Variable, genetics: Genetics
) -> Iterator[tuple[GeneEvent, Ratio]]:
    for (power,), coefficient in quantity.coefficients([measure.name]).items():
        for event, weight in power_as_events(genetics, measure, power).items():
            yield event, coefficient * weight


def _by_alleles(
    quantity: Ratio, genes: tuple[Gene, Gene], variables: Sequence[Variable]
) -> Iterator[tuple[GeneEvent, Ratio]]:
    """f(pat, mat) = f(0,0) + pat*(f(1,0) - f(0,0)) + mat*(f(0,1) - f(0,0)) + pat*mat*(the rest)."""
    single = genes[0] == genes[1]

    def at(pat: int, mat: int) -> Ratio:
        value = trait.GENETIC_VALUE[2 * mat if single else pat + mat]
        meanings: dict[str, Ratio | int] = {"pat": pat, "mat": mat, "G": pat + mat, "g": value}
        return quantity.subs({each.name: meanings[each.kind] for each in variables})

    def carrying(*carriers: Gene) -> GeneEvent:
        return GeneEvent(frozenset(carriers))

    neither, maternal = at(0, 0), at(0, 1)
    yield carrying(), neither
    if single:
        yield carrying(genes[1]), maternal - neither
        return
    paternal = at(1, 0) if any(each.kind in ("pat", "mat") for each in variables) else maternal
    if paternal == maternal:  # the two genes together count as twice one drawn at random
        yield carrying(genes[0]._replace(side=EITHER)), 2 * (maternal - neither)
    else:
        yield carrying(genes[0]), paternal - neither
        yield carrying(genes[1]), maternal - neither
    yield carrying(*genes), at(1, 1) - paternal - maternal + neither


def mean_of_events(table: EventTable, genetics: Genetics) -> Ratio:
    """The mean of a quantity that is a sum over events."""
    by_chance: dict[Ratio, list[Ratio]] = {}
    for event in sorted(table, key=lambda event: -len(event.genes)):  # any refusal comes first
        by_chance.setdefault(chance(genetics, event), []).append(table[event])
    return total(weight * total(values) for weight, values in by_chance.items() if weight)


def _over_chromosome(quantity: Ratio, genetics: Genetics) -> Ratio:
    """The mean of a polynomial of degree 2 in means along the chromosome.

    At two places x Morgans apart, Haldane's map has 1 - 2r = exp(-2x), and the mean of a product
    is a polynomial in that. Each power is then averaged over all pairs of places.
    """
    names = of_kind(quantity.names, "Along")
    if others := [each.name for each in variables_in(quantity.names) if each.kind != "Along"]:
        raise QueryError(
            f"Along cannot be in one moment with {others[0]}, since the model's loci have no "
            "place on the chromosome"
        )
    recombination = (1 - Ratio.symbol("_link")) / 2
    places = (MappedLocus("here", ONE), MappedLocus("there", ONE, recombination, recombination))
    terms = []
    for key, coefficient in quantity.coefficients(names).items():
        if sum(key) > 2:
            raise LimitError("the limit is two factors Along in a product: means and covariances")
        factors = [name for name, power in zip(names, key, strict=True) for _ in range(power)]
        terms.append(coefficient * product(map(_at_place, factors, ("here", "there"))))
    pair = replace(genetics, loci=places)
    by_power = mean_of_events(as_events(total(terms), pair), pair).coefficients(["_link"])
    length = Ratio.symbol("length")
    decay = held(combine("exp", -2 * length))
    return total(
        value * ((2 * k * length - 1 + decay**k) / (2 * k**2 * length**2) if k else ONE)
        for (k,), value in by_power.items()
    )


def _at_place(along: str, place: str) -> Ratio:
    """The product of IBD variables that is averaged by an `Along`, at one place."""
    powers = along_factors(along)
    return prod(
        (
            Ratio.symbol(canonical("jacquard" if x.kind == "jacquard" else "ibd", x.people, place))
            ** powers[x.name]
            for x in variables_in(tuple(powers))
        ),
        start=ONE,
    )
