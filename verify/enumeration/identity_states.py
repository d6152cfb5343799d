"""Which of a few genes at one locus are IBD, in a pedigree too wide to be listed whole.

In place of one table of all living haplotypes there is a small table for each set of a few genes,
with the chance of every way to part them into IBD classes. A child's tables are means of those of
its parents' gametes, so they are filled from the founders down.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import product
from math import prod
from operator import itemgetter

from sibkit.verify.enumeration.expressions import TooManyOutcomesError
from sibkit.verify.enumeration.heredity import Lineage, Weights, whole_weights
from sibkit.verify.enumeration.readers import Reader

MOST_GENES = 6
_MOST_CELLS = 8_000_000  # in all tables together; a few seconds
_GAMETE = 2  # beside a person's two haplotypes: either of them, by a meiosis of its own
_Genes = tuple[int, ...]  # each is 3*genome + side, and the youngest comes first
_Table = Sequence[int]  # a weight for each partition, and then a zero
_Lift = Callable[[_Table], _Table]


@cache
def _partitions(size: int) -> list[tuple[int, ...]]:
    """Each gene is labelled by the first of its class."""
    if not size:
        return [()]
    return [(*x, last) for x in _partitions(size - 1) for last in (*sorted(set(x)), size - 1)]


@cache
def _lift(size: int, sources: tuple[int, ...]) -> _Lift:
    """From a table of `size` genes to that of their copies. A source below 0 is a founder's."""
    index = {}
    for k, partition in enumerate(_partitions(size)):
        labels = [partition[source] if source >= 0 else source for source in sources]
        index[tuple(map(labels.index, labels))] = k
    return itemgetter(*(index.get(each, -1) for each in _partitions(len(sources))), -1)


def _origins(lineage: Lineage, genes: _Genes) -> list[tuple[_Genes, _Lift]]:
    """The equally likely sets of earlier genes of which these are copies."""
    genome = genes[0] // 3
    own = [gene % 3 for gene in genes if gene >= 3 * genome]
    others, gametes = genes[len(own) :], [3 * x + _GAMETE for x in lineage.sources(genome)]
    found = []
    for sides in product(*[lineage.sides(genome) if x == _GAMETE else (x,) for x in own]):
        new = {side: gametes[side] for side in sides} if gametes else {}
        earlier = sorted([*others, *new.values()], reverse=True)
        # A new gamete takes the first of the places of its like, and the others follow.
        taken = {side: earlier.index(gamete) for side, gamete in new.items()}
        rest = [k for k in range(len(earlier)) if k not in taken.values()]
        sources = (*[taken.get(side, -1 - side) for side in sides], *rest)
        found.append((tuple(earlier), _lift(len(earlier), sources)))
    return found


@lru_cache(maxsize=256)
def _partition_weights(lineage: Lineage, wanted: _Genes) -> _Table | None:
    """None, which is remembered too, if there are too many tables."""
    origins: dict[_Genes, list[tuple[_Genes, _Lift]]] = {}
    waiting = [wanted]
    while waiting:
        if (genes := waiting.pop()) and genes not in origins:
            origins[genes] = _origins(lineage, genes)
            waiting += [earlier for earlier, _ in origins[genes]]
            if len(origins) * (len(_partitions(len(wanted))) + 10) > _MOST_CELLS:
                return None
    depths: list[int] = []
    for genome in range(wanted[0] // 3 + 1):
        depths.append(1 + max((depths[each] for each in lineage.sources(genome)), default=0))
    tables: dict[_Genes, _Table] = {(): (2 ** (len(wanted) * max(depths)), 0)}
    for genes in sorted(origins):
        lifted = [lift(tables[earlier]) for earlier, lift in origins[genes]]
        tables[genes] = [sum(weights) // len(lifted) for weights in zip(*lifted, strict=True)]
    return tables[wanted]


def outcomes_at_one_locus(lineage: Lineage, freq: Fraction, readers: Sequence[Reader]) -> Weights:
    """Every outcome of variables that need at most `MOST_GENES` genes between them."""
    numbers = [[3 * gene.genome + gene.side for gene in each.genes] for each in readers]
    genes = tuple(sorted({number for each in numbers for number in each}, reverse=True))
    if (weights := _partition_weights(lineage, genes)) is None:
        raise TooManyOutcomesError
    chances: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
    for partition, weight in zip(_partitions(len(genes)), weights, strict=False):
        label, classes = dict(zip(genes, partition, strict=True)), sorted(set(partition))
        for alleles in product((0, 1), repeat=len(classes)):
            allele = dict(zip(classes, alleles, strict=True))
            outcome = []
            for (needed, read), places in zip(readers, numbers, strict=True):
                labels = zip(needed, map(label.__getitem__, places), strict=True)
                outcome.append(read(tuple(x if gene.is_label else allele[x] for gene, x in labels)))
            chances[tuple(outcome)] += weight * prod(freq if x else 1 - freq for x in alleles)
    return whole_weights(chances)
