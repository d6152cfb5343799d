"""Sibships from the relationships that KING infers: its .kin0 and .kin."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from sibkit.formats.parts.matching import PersonFinder
from sibkit.formats.parts.people import SEXES, PersonRows, linked_sets
from sibkit.formats.readers.segments import PAIR_NAMES
from sibkit.formats.text.cells import Missing, plain_label
from sibkit.formats.text.files import Notes, counted, listed, quoted
from sibkit.formats.text.tables import Table, TableSchema, table_pieces
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import Labels

_SCHEMA = TableSchema(
    "KING's table of relationships",
    {**PAIR_NAMES, "InfType": "inftype", "kinship": "kinship", "IBS0": "ibs0"},
    [("id1", "id2", "InfType"), ("id1", "id2", "kinship", "IBS0")],
)
_SIBS, _TWINS, _PARENT = "FS", "DUP/MZ", "PO"
_KINDS = {kind: kind for kind in (_SIBS, _TWINS, _PARENT)} | {"MZ": _TWINS, "DUP": _TWINS}
_KINDS |= dict.fromkeys(("2ND", "3RD", "4TH", "UN"), "")
_FIRST_DEGREE = 2**-2.5, 2**-1.5  # KING's bounds on kinship
_MOST_IBS0 = 0.0012  # between parent and child, in whom only errors give opposite homozygotes

Pairs = set[tuple[int, int]]


def with_king_sibships(rows: PersonRows, paths: Sequence[Path], notes: Notes) -> PersonRows:
    """The same people in the same order, with the families and parents that KING's pairs imply.

    Full sibs and identical twins get common parents. Somebody of known sex who is parent or child
    to two sibs can only be their parent, and is used; other parents are made up.
    """
    count = len(rows.id)
    pairs = _read_pairs(rows, paths, notes)
    if not pairs[_SIBS]:
        raise DataError(f"{listed(paths)} has no pair of full sibs among the people of {rows.path}")
    genome = linked_sets(count, pairs[_TWINS])
    sibship = linked_sets(count, pairs[_SIBS] | pairs[_TWINS])
    members: dict[int, list[int]] = defaultdict(list)
    for person, first in enumerate(sibship):
        members[first].append(person)
    members = {first: sibs for first, sibs in members.items() if sibs[1:]}
    parents = _parents(rows, pairs[_PARENT], sibship, genome, notes)
    links = [*enumerate(sibship), *((first, parent) for (first, _), parent in parents.items())]
    family, ids = _names(rows, linked_sets(count, links))
    columns = ["0"] * count, ["0"] * count
    for first, sibs in members.items():
        for side, role in enumerate(("father", "mother")):
            parent = parents.get((first, side))
            for sib in sibs:
                columns[side][sib] = f"{role}_of_{ids[first]}" if parent is None else ids[parent]
    notes.append(
        f"{listed(paths)}: built {counted(len(members), 'sibship')} of "
        f"{counted(sum(map(len, members.values())), 'person', 'people')}"
    )
    direct = pairs[_SIBS] | pairs[_TWINS]
    if loose := [ids[at] for at, sibs in members.items() if set(combinations(sibs, 2)) - direct]:
        notes.append(
            "some sibs are linked only through a third, and not by a row of their own, in the "
            f"sibships of {listed(loose)}"
        )
    if rows.parents and any(cell not in Missing(("0",)) for cell in set(rows.parents[0])):
        notes.append(f"KING's relationships replace the parents in {rows.path}")
    copies = Counter(genome)
    twins = [str(first) if copies[first] > 1 else "" for first in genome]
    return replace(rows, family=family, id=ids, parents=columns, twin_set=twins)


def _read_pairs(rows: PersonRows, paths: Sequence[Path], notes: Notes) -> dict[str, Pairs]:
    finder = PersonFinder(rows.family, rows.id, range(len(rows.id)))
    pairs: dict[str, Pairs] = {kind: set() for kind in (_SIBS, _TWINS, _PARENT)}
    for path in paths:
        for table in table_pieces(path, _SCHEMA, notes):
            kinds = _kinds(table, notes)
            first, second = finder.pairs(table, wanted=kinds != "")
            used = (first >= 0) & (second >= 0) & (first != second)
            for kind, found in pairs.items():
                both = np.sort([first, second], axis=0)[:, used & (kinds == kind)]
                found.update(zip(*both.tolist(), strict=True))
        finder.note(path, notes)
    return pairs


def _kinds(table: Table, notes: Notes) -> Labels:
    if column := table.get("InfType"):
        for cell in {cell for cell in set(column.cells) if cell.upper() not in _KINDS}:
            cause = f"InfType is {quoted(cell)}, not Dup/MZ, PO, FS, 2nd, 3rd, 4th or UN"
            raise column.error(column.cells.index(cell), cause)
        return np.array([_KINDS[cell.upper()] for cell in column.cells])
    kinship, opposite = (table[role].numbers(Missing(), hint=False) for role in ("kinship", "IBS0"))
    for row in np.flatnonzero(opposite > 1)[:1].tolist():
        raise table["IBS0"].error(row, "IBS0 must be a proportion of the SNPs, and not a count")
    low, high = _FIRST_DEGREE
    notes.append(
        f"{table.path} has no InfType, so full sibs are the pairs with a kinship from {low:.3f} to "
        f"{high:.3f} and an IBS0 over {_MOST_IBS0}; king --related tells them more surely"
    )
    first_degree = np.where(opposite > _MOST_IBS0, _SIBS, _PARENT)
    return np.where(kinship > high, _TWINS, np.where(kinship > low, first_degree, ""))


def _parents(
    rows: PersonRows, pairs: Pairs, sibship: Sequence[int], genome: Sequence[int], notes: Notes
) -> dict[tuple[int, int], int]:
    """For a sibship's first member and a side, 0 for the father's, the parent who is typed."""
    children: dict[tuple[int, int], set[int]] = defaultdict(set)
    for one, other in sorted(pairs):
        for child, parent in ((one, other), (other, one)):
            children[sibship[child], genome[parent]].add(genome[child])
    candidates: dict[tuple[int, int], list[int]] = defaultdict(list)
    for (first, parent), some in children.items():
        if len(some) > 1 and sibship[parent] != first:
            sex = SEXES.get(plain_label(rows.sex[parent].lower()), 0) if rows.sex else 0
            candidates[first, sex - 1].append(parent)
    found = {key: who[0] for key, who in candidates.items() if key[1] >= 0 and not who[1:]}
    if unused := [rows.id[p] for key, who in candidates.items() if key not in found for p in who]:
        notes.append(
            f"{counted(len(unused), 'parent')} of sibs went unused, since {rows.path} does not say "
            f"who is the father and who the mother: {listed(unused)}"
        )
    return found


def _names(rows: PersonRows, root: Sequence[int]) -> tuple[list[str], list[str]]:
    """Each person's family and ID. A family keeps its first member's, if no other has that too."""
    before = rows.family or rows.id
    uses = Counter(before[first] for first in set(root))
    family = [before[r] if uses[before[r]] == 1 else f"{before[r]}_{rows.id[r]}" for r in root]
    times = Counter(zip(family, rows.id, strict=True))
    return family, [
        name if times[kin, name] == 1 or not rows.family else f"{old}_{name}"
        for kin, name, old in zip(family, rows.id, before, strict=True)
    ]
