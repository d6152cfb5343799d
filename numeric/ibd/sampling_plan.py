"""The tables by which a pedigree's inheritance is sampled: how to peel it, and which moves to try.

Their columns are described in `kernels/peeling.py` and `kernels/meiosis_blocks.py`.
"""

from dataclasses import dataclass

import numpy as np

from sibkit.numeric.ibd.marker import Flags
from sibkit.numeric.ibd.pedigree import Pedigree
from sibkit.numeric.study import Indices

Moved = list[tuple[int, int, int]]  # gene, partner and mask

_MANY_CHILDREN = 12


@dataclass(frozen=True, eq=False)
class PeelingOrder:
    """The pedigree as a tree of couples. Nodes are the people, then copies that cut the loops."""

    couples: Indices
    children: Indices
    original: Indices  # the person that each node is


def peeling_order(pedigree: Pedigree, preference: Indices) -> PeelingOrder:
    """Loops are cut at the people who come last in `preference`, which ranks everyone."""
    sibships, original = _sibships(pedigree), list(range(len(pedigree)))
    members = [[*couple, *sibs] for couple, sibs in sibships.items()]
    leader = list(range(len(members) + len(pedigree)))  # of the couples, and then of the founders
    home = {child: k for k, sibs in enumerate(sibships.values()) for child in sibs}

    def find(k: int) -> int:
        while leader[k] != k:
            leader[k] = leader[leader[k]]
            k = leader[k]
        return k

    marriages = [(k, side) for k in range(len(members)) for side in (0, 1)]
    for k, side in sorted(marriages, key=lambda place: preference[members[place[0]][place[1]]]):
        person = members[k][side]
        above = find(home.get(person, len(members) + person))
        if above == find(k):
            members[k][side] = len(original)
            original.append(person)
        leader[above] = find(k)
    families_of: dict[int, list[int]] = {}
    for k, nodes in enumerate(members):
        for node in nodes:
            families_of.setdefault(node, []).append(k)
    pivots, waiting = {}, [members[0][0]]
    for node in waiting:
        for k in families_of[node]:
            if k not in pivots:
                pivots[k] = node
                waiting += [other for other in members[k] if other != node]
    couples, children = [], list[int]()
    for k, pivot in reversed(pivots.items()):
        first = len(children)
        children += members[k][2:]
        couples.append([*members[k][:2], pivot, first, len(children)])
    return PeelingOrder(np.array(couples), np.array(children), np.array(original))


@dataclass(frozen=True, eq=False)
class MoveBlocks:
    """The blocks of moves. After the `early` ones, the `prolific` people's alleles are held.

    Without that, the move of each child in a large sibship would visit all the others.
    """

    blocks: Indices
    moved: Indices
    seeds: Indices
    early: int
    prolific: Indices


def move_blocks(pedigree: Pedigree, typed: Flags) -> MoveBlocks:
    """The moves for a family whose genotypes are there where `typed` (markers, people) says."""
    parent, passed = pedigree.parents.ravel().tolist(), passed_genes(pedigree)
    share = np.bincount(pedigree.genome, typed.mean(axis=0), len(pedigree))
    prolific = {person for person, genes in enumerate(passed) if len(genes) > _MANY_CHILDREN}
    found: list[tuple[bool, int, bool, Moved, list[int]]] = []

    def add(moved: Moved, *, early: bool, swaps: bool = False, neutral: bool = False) -> None:
        """A `neutral` block changes no marker's likelihood, so it needs no seeds."""
        genes = [gene for gene, _, _ in moved]
        seeds = [*genes, *(2 * parent[gene] + side for gene in genes for side in (0, 1))]
        moves = 8 if swaps else 2 * max(mask for _, _, mask in moved)
        found.append((early, moves, swaps, moved, [] if neutral else list(dict.fromkeys(seeds))))

    def flips(genes: list[int], mask: int) -> Moved:
        return [(gene, gene, mask) for gene in genes]

    def own(child: int, mask: int) -> Moved:
        return flips([2 * child], mask) + flips([2 * child + 1], 2 * mask)

    for founder in pedigree.founders:  # a founder's phase
        if passed[founder]:
            add(flips(passed[founder], 1), early=True, neutral=True)
    for couple, sibs in _sibships(pedigree).items():
        if share[list(couple)].min() < 0.5:  # the two parents' phases, and which parent is which
            moved = [(2 * c + side, 2 * c + 1 - side, 1 + side) for c in sibs for side in (0, 1)]
            moved += flips([gene for child in sibs for gene in passed[child]], 4)
            alike = all(
                parent[2 * p] < 0 == share[p] and len(passed[p]) == len(sibs) for p in couple
            )
            add(moved, early=bool(prolific & {*couple, *sibs}), swaps=True, neutral=alike)
        for child in sibs:  # a person's two meioses, and phase
            add(own(child, 1) + flips(passed[child], 4), early=child in prolific)
    found.sort(key=lambda block: not block[0])
    blocks, all_moved, all_seeds = [], Moved(), list[int]()
    for _, moves, swaps, moved, seeds in found:
        rows, entries = len(all_moved), len(all_seeds)
        all_moved += moved
        all_seeds += seeds
        blocks.append([moves, swaps, rows, len(all_moved), entries, len(all_seeds)])
    return MoveBlocks(
        np.array(blocks, np.intp),
        np.array(all_moved, np.intp),
        np.array(all_seeds, np.intp),
        sum(block[0] for block in found),
        np.array(sorted(prolific), np.intp),
    )


def passed_genes(pedigree: Pedigree) -> list[list[int]]:
    """For each person, the genes of their children that come from them."""
    meioses = (pedigree.transmissions.get(person, []) for person in range(len(pedigree)))
    return [[2 * child + side for child, side in own] for own in meioses]


def _sibships(pedigree: Pedigree) -> dict[tuple[int, ...], list[int]]:
    sibships: dict[tuple[int, ...], list[int]] = {}
    for child in pedigree.children:
        sibships.setdefault(tuple(pedigree.parents[child].tolist()), []).append(child)
    return sibships
