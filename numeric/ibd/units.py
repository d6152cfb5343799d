"""From a study's families to pedigrees that can be analysed exactly, grouped by shape."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sibkit.numeric.errors import DataError
from sibkit.numeric.ibd.marker import Flags
from sibkit.numeric.ibd.pair_moments import pairs_of
from sibkit.numeric.ibd.pedigree import MOST_BITS, Pedigree
from sibkit.numeric.study import Genotypes, Indices, People

BITS = 20


@dataclass(frozen=True, eq=False)
class PedigreeGroup:
    """Connected pedigrees of one shape.

    Splitting puts some people in several pedigrees, and `own` is true in just one of them. A
    pedigree that is nobody's own is a bridge, there for the pairs across the parts of a sibship.
    """

    pedigree: Pedigree
    people: Indices  # (families, members)
    own: Flags
    exclusion_bits: (
        Indices  # bits; two members with a bit in common get their IBD elsewhere, or not at all
    )

    @property
    def disjoint(self) -> Indices:
        """The `people` of the pedigrees that are not bridges, and so have no meiosis in common."""
        return self.people[self.own.any(axis=1)]

    def pairs(self) -> tuple[Indices, Indices, Indices]:
        """Every two members, and their `pair_keys` in each family; -1 if they share a camp."""
        first, second = pairs_of(range(len(self.pedigree)))
        keys = pair_keys(self.people[:, first], self.people[:, second])
        return (
            first,
            second,
            np.where(self.exclusion_bits[:, first] & self.exclusion_bits[:, second], -1, keys),
        )


def pair_keys(first: Indices, second: Indices) -> Indices:
    """One number for each pair of people, whichever is named first. Keys sort as pairs do."""
    return np.asarray(np.minimum(first, second) << 32 | np.maximum(first, second))


@dataclass(frozen=True)
class Limit:
    """What can be analysed whole."""

    objection: Callable[[Pedigree], str]  # why not; empty if it can
    sibs: int | None = None  # the largest sibship


def ibd_limit(bits: int, singlepoint: bool) -> Limit:
    if not 2 <= bits <= MOST_BITS:
        raise DataError(f"the limit in bits is {bits}, and must be from 2 to {MOST_BITS}")

    def objection(pedigree: Pedigree) -> str:
        if pedigree.inbred:
            return "inbred"
        fits = pedigree.bits <= bits or (singlepoint and pedigree.nuclear)
        return "" if fits else f"over the limit of {bits} bits"

    return Limit(objection, None if singlepoint else bits // 2 + 1)


def typed(genotypes: Genotypes, people: Indices, start: int, stop: int) -> Flags:
    """Whether each of these people has a genotype at any of these markers."""
    found, step = np.zeros(len(people), np.bool_), 16
    while start < stop and not found.all():
        markers, open_ = slice(start, min(start + step, stop)), np.flatnonzero(~found)
        for first in range(0, len(open_), 4096):
            some = open_[first : first + 4096]
            found[some] = genotypes.block(people[some], markers).any(axis=1)
        start, step = start + step, 4096
    return found


def needed_people(people: People, genotypes: Genotypes, measured: Flags) -> Flags:
    """Who must stay in the pedigree for what is known of the `measured` to be exact."""
    needed = measured.copy()
    needed[people.father[people.father >= 0]] = needed[people.mother[people.mother >= 0]] = True
    for doubtful in (~needed, needed & ~measured):  # parents matter only once a leaf has gone
        asked = np.flatnonzero(doubtful)
        needed[asked] = typed(genotypes, asked, 0, genotypes.shape[1])
        if needed.all():
            break
    return needed


def distinct_rows(rows: NDArray[Any]) -> list[Indices]:
    """The numbers of the rows, gathered into one array for each distinct row."""
    keys = np.ascontiguousarray(rows).view(f"S{rows.shape[1] * rows.itemsize}").ravel()
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(keys[order][1:] != keys[order][:-1]) + 1)


def listed(names: Sequence[str], most: int = 10) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def plan(
    people: People, needed: Flags, limit: Limit, *, first: Flags, keep_all: bool = False
) -> tuple[list[PedigreeGroup], list[str]]:
    """The groups, and notes on whatever was split.

    People who are not `needed`, nor ancestors of anyone who is, are left out; with `keep_all`,
    only where that avoids a split. A sibship that must be cut keeps its `first` people together.
    """
    parts: dict[Pedigree, list[tuple[NDArray[Any], ...]]] = {}
    told: dict[str, list[str]] = {}

    def add(pedigree: Pedigree, members: Indices, own: Any = True, exclusion_bits: Any = 0) -> None:
        parts.setdefault(pedigree, []).append(
            tuple(np.broadcast_arrays(members, own, exclusion_bits))
        )

    def tell(what: str, person: int) -> None:
        family = np.searchsorted(people.family_start, person, side="right") - 1
        told.setdefault(what, []).append(str(people.family_names[family]))

    for starts, family, wanted in _kinds(people, needed):
        for order in _connected(family, [True] * len(family) if keep_all else wanted):
            pedigree, members = _part(family, order), starts[:, None] + order
            if not (objection := limit.objection(pedigree)):
                add(pedigree, members)
                continue
            pieces = _connected(pedigree, [wanted[i] for i in order]) if keep_all else []
            if pieces and not any(limit.objection(_part(pedigree, piece)) for piece in pieces):
                for piece in pieces:
                    add(_part(pedigree, piece), members[:, piece])
                for start in starts:
                    tell(f"{objection}, so untyped people with no typed issue are left out", start)
                continue
            for row in members:
                if not pedigree.nuclear:
                    tell(f"{objection}, so split into nuclear families taken as unrelated", row[0])
                for piece, own, exclusion_bits in _split(
                    pedigree, people.id[row], first[row], limit
                ):
                    add(_nuclear(pedigree, piece), row[None, piece], own, exclusion_bits)
                    if not any(own):
                        tell(_CUT.format(limit.sibs), row[0])
    groups = []
    for pedigree, found in parts.items():
        members, owned, sides = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
        ascending = np.argsort(members[:, -1], kind="stable")
        groups.append(
            PedigreeGroup(pedigree, members[ascending], owned[ascending], sides[ascending])
        )
    notes = []
    for what, found_in in told.items():
        names = list(dict.fromkeys(found_in))
        notes.append(f"{'families' if names[1:] else 'family'} {listed(names)}: {what}")
    return groups, notes


_CUT = (
    "a sibship of more than {} is over the limit in bits, so it is split: each pair's multipoint"
    " IBD uses only some of the other sibs, and sham and vc take the parts as unrelated"
)


def _kinds(people: People, needed: Flags) -> Iterator[tuple[Indices, Pedigree, list[bool]]]:
    """Families alike in every entry: where they start, their pedigree and who is needed."""
    sizes = np.diff(people.family_start)
    for size in sorted(set(sizes.tolist()) - {0}):
        starts = people.family_start[:-1][sizes == size, None]
        members = starts + np.arange(size)
        links = (people.father[members], people.mother[members], people.twin[members])
        rows = np.stack([*(np.maximum(x - starts, -1) for x in links), needed[members]], axis=1)
        for alike in distinct_rows(rows.astype(np.int32).reshape(len(rows), -1)):
            father, mother, twin, wanted = rows[alike[0]].tolist()
            yield starts[alike, 0], Pedigree(tuple(father), tuple(mother), tuple(twin)), wanted


def _connected(family: Pedigree, wanted: Sequence[bool]) -> list[list[int]]:
    """The connected parts of the wanted and their ancestors; founders just before their child."""
    kept, leader = list(wanted), list(range(len(family)))

    def find(person: int) -> int:
        while leader[person] != person:
            leader[person] = leader[leader[person]]
            person = leader[person]
        return person

    for child in reversed(range(len(family))):
        if kept[child] and family.father[child] >= 0:
            for parent in (family.father[child], family.mother[child]):
                kept[parent] = True
                leader[find(parent)] = find(child)
    order: dict[int, None] = {}
    for child, (father, mother) in enumerate(zip(family.father, family.mother, strict=True)):
        if kept[child] and father >= 0:
            order.update(dict.fromkeys((father, mother, child)))
    order.update(dict.fromkeys(person for person in family.founders if kept[person]))
    parts: dict[int, list[int]] = {}
    for person in order:
        parts.setdefault(find(person), []).append(person)
    return list(parts.values())


def _twins(genomes: Sequence[int]) -> tuple[int, ...]:
    firsts: dict[int, int] = {}
    twin = tuple(firsts.setdefault(genome, place) for place, genome in enumerate(genomes))
    return twin if len(firsts) < len(twin) else ()


def _part(family: Pedigree, order: Sequence[int]) -> Pedigree:
    place = {person: i for i, person in enumerate(order)} | {-1: -1}
    return Pedigree(
        tuple(place[family.father[person]] for person in order),
        tuple(place[family.mother[person]] for person in order),
        _twins([family.genome[person] for person in order]),
    )


def _nuclear(family: Pedigree, order: Sequence[int]) -> Pedigree:
    shape = Pedigree.sibship(len(order) - 2)
    twin = _twins([-1, -2, *(family.genome[child] for child in order[2:])])
    return Pedigree(shape.father, shape.mother, twin)


def _split(
    family: Pedigree, ids: NDArray[np.str_], first: Flags, limit: Limit
) -> Iterator[tuple[list[int], list[bool], list[int]]]:
    """Nuclear families and bridges, each as members, `own` and `exclusion_bits`.

    Every choice goes by ID, so the order of the rows in the file changes nothing.
    """
    sibships: dict[tuple[int, int], dict[int, list[int]]] = {}
    for child in sorted(range(len(family)), key=lambda i: (not first[i], ids[i])):
        if family.father[child] >= 0:
            sibs = sibships.setdefault((family.father[child], family.mother[child]), {})
            sibs.setdefault(family.genome[child], []).append(child)
    unplaced = set(family.founders)
    for parents, sibs in sibships.items():
        kin = int(family.inbred and family.relationship[parents] > 0)
        most = limit.sibs or len(sibs)
        parts = _runs(list(sibs.values()), most)
        for part in parts:
            children = list(chain(*part))
            own = [parent in unplaced for parent in parents] + [True] * len(children)
            unplaced -= set(parents)
            yield [*parents, *children], own, [kin, kin] + [0] * len(children)
        for one, other in combinations(parts, 2):
            for halves in product(_runs(one, most // 2), _runs(other, most // 2)):
                left, right = (list(chain(*half)) for half in halves)
                exclusion_bits = [3, 3] + [1] * len(left) + [2] * len(right)
                yield [*parents, *left, *right], [False] * len(exclusion_bits), exclusion_bits


def _runs(genomes: list[list[int]], length: int) -> list[list[list[int]]]:
    return [genomes[start : start + length] for start in range(0, len(genomes), length)]
