"""Pairwise IBD from other programs: MERLIN's .ibd, or a table such as `sibkit ibd` writes."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from sibkit.formats.parts.people import Roster
from sibkit.formats.readers.maps import (
    NOT_AUTOSOMES,
    GeneticMap,
    chromosome_names,
    chromosome_order,
)
from sibkit.formats.readers.placement import Placement, marker_order, spellings
from sibkit.formats.text.cells import BLANKS, Column, Missing, looks_numeric
from sibkit.formats.text.files import Notes, counted, error_at, listed
from sibkit.formats.text.tables import (
    CHROMOSOME_NAMES,
    FAMILY_NAMES,
    MARKER_NAMES,
    Table,
    TableSchema,
    read_table,
)
from sibkit.numeric.errors import DataError
from sibkit.numeric.ibd.units import inbred_people
from sibkit.numeric.study import Floats, Indices, PairwiseIbd, People

Key = TypeVar("Key", bound=Hashable)

_SCHEMA = TableSchema(
    "a table of pairwise IBD",
    {
        "family": FAMILY_NAMES + " fid1",
        "id1": "id1 iid1 person1 individual1 ind1 sib1 ida",
        "id2": "id2 iid2 person2 individual2 ind2 sib2 idb",
        "chromosome": CHROMOSOME_NAMES,
        "position": "position pos cm positioncm poscm location",
        "marker": MARKER_NAMES,
        **{f"f{k}": f"f{k} p{k} z{k} ibd{k} k{k} pibd{k} prob{k}" for k in range(3)},
        "pihat": "pihat pi",
    },
    [("id1", "id2", shared) for shared in ("f1", "f2", "pihat")],
)
_ROUNDING = 0.02  # three probabilities printed to two places
_SAME_POSITION = 6e-4  # MERLIN prints three places


@dataclass(frozen=True)
class _Locus:
    marker: str
    chromosome: str
    position: float | None


def read_ibd(
    path: Path, people: People, genetic_map: GeneticMap | None, notes: Notes
) -> PairwiseIbd:
    """The table, for those of its pairs that are in the pedigrees. A map places named loci."""
    table = read_table(path, _SCHEMA, notes)
    pihat_only = table.roles.keys().isdisjoint(("f0", "f1", "f2"))
    first, second = _pairs(table, people, notes)
    # Only pihat can show what inbreeding adds, unless it is needed to find f0, f1 and f2.
    shown = "pihat" in table.roles and len(table.roles.keys() & {"f0", "f1", "f2"}) != 1
    inbred = inbred_people(people) & shown
    above_one = inbred[first] | inbred[second] | ((first < 0) & inbred.any())
    probabilities = _probabilities(table, pihat_only, above_one)
    if inbred.any():
        probabilities = np.column_stack([probabilities, _excess(table, probabilities, above_one)])
    loci, locus = _loci(table, genetic_map)
    rows = np.flatnonzero((first >= 0) & ((first != second) | inbred[first]))
    if not (first != second)[rows].any():
        raise DataError(f"{path} has no pair of two people who are in the pedigrees")
    pairs, pair = np.unique(first[rows] * len(people) + second[rows], return_inverse=True)
    values = np.full((len(loci), len(pairs), probabilities.shape[1]), np.nan)
    values[locus[rows], pair] = probabilities[rows]
    for at in np.flatnonzero(
        (np.abs(values[locus[rows], pair] - probabilities[rows]) > 1e-3).any(1)
    ):
        row, same = rows[at], rows[(pair == pair[at]) & (locus[rows] == locus[rows[at]])]
        raise error_at(
            path,
            table.lines[same[-1]],
            f"{table['id1'].cells[row]} and {table['id2'].cells[row]} have other probabilities at "
            f"the same locus on line {table.lines[row]}; if the file has several chromosomes, give "
            "its --map, or use marker names",
        )
    chromosome = np.array([one.chromosome for one in loci], np.str_)
    position = np.array([one.position for one in loci], np.float64)
    names = [one.marker or f"{one.position} cM" for one in loci]
    none = np.zeros(len(loci), np.bool_)
    order = marker_order(names, Placement(chromosome, position, none), none, notes)
    if not len(order):
        raise DataError(f"{path} has no locus on an autosome")
    return PairwiseIbd(
        first=pairs // len(people),
        second=pairs % len(people),
        marker=tuple(loci[at].marker for at in order),
        chromosome=chromosome[order],
        position=position[order],
        probabilities=values[order, :, :3],
        pihat_only=pihat_only,
        inbred_excess=values[order, :, 3] if inbred.any() else None,
    )


def _numbered(keys: Sequence[Key]) -> tuple[list[Key], Indices]:
    """The distinct keys in the order met, and the number of each one."""
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, keys), np.intp, len(keys))


def _unguarded(text: str) -> str:
    """Without the apostrophe that our CSV puts before text that a spreadsheet would run."""
    return text[1:] if text[:1] == "'" and text[1:2] in tuple("=+-@") else text


def _excess(table: Table, probabilities: Floats, inbred: NDArray[np.bool_]) -> Floats:
    """What pihat, which is twice the kinship, has beyond f1/2 + f2 in the `inbred` rows."""
    pihat = table["pihat"].numbers(Missing(), hint=False)
    for row in np.flatnonzero(inbred & ((pihat < -_ROUNDING) | (pihat > 2 + _ROUNDING)))[:1]:
        cause = f"{table['pihat'].name} is {pihat[row]:g}, not between 0 and 2"
        raise error_at(table.path, table.lines[row], cause)
    return np.where(inbred, (pihat - probabilities @ (0, 0.5, 1)).clip(0), 0)


def _probabilities(table: Table, pihat_only: bool, inbred: NDArray[np.bool_]) -> Floats:
    """f0, f1 and f2, from any two among them and pihat = f1/2 + f2."""
    roles = [role for role in ("f0", "f1", "f2", "pihat") if role in table.roles]
    given = {role: table[role].numbers(Missing(), hint=False) for role in roles}
    if pihat_only:
        given["f1"] = np.zeros(len(table.lines))
        given["pihat"] = np.where(inbred, np.minimum(given["pihat"], 1), given["pihat"])
    if len(given) < 2:
        raise DataError(
            f"{table.path} has only {table[next(iter(given))].name}; it needs pihat, or two "
            "of the probabilities f0, f1 and f2"
        )
    if "f1" not in given:
        if "f0" in given and "f2" in given:
            given["f1"] = 1 - given["f0"] - given["f2"]
        else:
            beyond = given["f2"] if "f2" in given else 1 - given["f0"]
            given["f1"] = (2 if "f2" in given else -2) * (given["pihat"] - beyond)
    f1 = given["f1"]
    if "f2" not in given:
        given["f2"] = 1 - given["f0"] - f1 if "f0" in given else given["pihat"] - f1 / 2
    values = np.column_stack([given.get("f0", 1 - f1 - given["f2"]), f1, given["f2"]])
    wrong = (values < -_ROUNDING).any(axis=1) | (np.abs(values.sum(axis=1) - 1) > _ROUNDING)
    for row in np.flatnonzero(wrong)[:1]:
        cause = f"{listed(f'{v:g}' for v in values[row])} are not probabilities that sum to 1"
        if pihat_only:
            cause = f"{table['pihat'].name} is {given['pihat'][row]:g}, not between 0 and 1"
        raise error_at(table.path, table.lines[row], cause)
    values = values.clip(0)
    return np.asarray(values / values.sum(axis=1, keepdims=True), np.float64)


def _pairs(table: Table, people: People, notes: Notes) -> tuple[Indices, Indices]:
    """The lower and higher index of each row's two people; the lower is -1 if one is unknown."""
    ids = people.id.tolist()
    if "family" in table.roles:
        roster = Roster(people.family_names[people.family].tolist(), ids)
        families = table["family"].cells
    else:
        roster, families = Roster([""] * len(ids), ids), [""] * len(table.lines)
        if len(roster.exact) < len(ids):
            raise DataError(f"{table.path} needs a family column, as IDs repeat between families")
    found = []
    strangers: dict[str, None] = {}
    for role in ("id1", "id2"):
        keys, numbers = _numbered(list(zip(families, table[role].cells, strict=True)))
        where = [roster.find(_unguarded(family), _unguarded(name)) for family, name in keys]
        for at, (key, person) in enumerate(zip(keys, where, strict=True)):
            if not key[1] or (not key[0] and "family" in table.roles):
                raise table[role].error(int(np.argmax(numbers == at)), "an ID is missing")
            if person < 0:
                strangers[" ".join(key).strip()] = None
        found.append(np.array(where, np.intp)[numbers])
    roster.note(table.path, notes)
    if strangers:
        notes.append(
            f"{table.path}: ignored the pairs of {counted(len(strangers), 'person', 'people')} "
            f"not in the pedigrees: {listed(strangers)}"
        )
    first, second = np.minimum(*found), np.maximum(*found)
    for row in np.flatnonzero((first >= 0) & (people.family[first] != people.family[second]))[:1]:
        raise error_at(table.path, table.lines[row], "the two people are in different families")
    return first, second


def _loci(table: Table, genetic_map: GeneticMap | None) -> tuple[list[_Locus], Indices]:
    """The distinct loci, and each row's. MERLIN puts names or positions in its MARKER column."""
    blank = Column(table.path, "", [""] * len(table.lines), table.lines)
    marker, position = table.get("marker") or blank, table.get("position") or blank
    mapped = {name: row for row, name in enumerate(genetic_map.names)} if genetic_map else {}
    named = set(marker.cells)
    if position is blank and all(
        looks_numeric(name) and not name.isdecimal() and name not in mapped for name in named
    ):
        marker, position = blank, marker
    places = position.numbers(Missing(), hint=False)
    if "chromosome" in table.roles:
        chromosomes = chromosome_names(table["chromosome"].cells, plink=False).tolist()
    elif marker is blank and genetic_map:
        chromosomes = _chromosomes_by_order(table, places, genetic_map)
    else:
        chromosomes = blank.cells
    centimorgans = [None if place != place else place for place in places.tolist()]
    keys, numbers = _numbered(list(zip(marker.cells, chromosomes, centimorgans, strict=True)))
    names = ["" if name in BLANKS - {"x", "X"} else _unguarded(name) for name, _, _ in keys]
    placed = {name for name, _, place in keys if place is not None}
    for at, (name, _, place) in enumerate(keys):
        if place is None and name in placed:
            raise position.error(int(np.argmax(numbers == at)), "the locus has no position")
    loci = []
    for name, same, (_, chromosome, place) in zip(
        names, spellings(names, mapped), keys, strict=True
    ):
        if genetic_map and same:
            chromosome = chromosome or str(genetic_map.chromosome[mapped[same]])
            place = float(genetic_map.position[mapped[same]]) if place is None else place
        elif genetic_map and not name and place is not None:
            near = np.abs(genetic_map.position - place) < _SAME_POSITION
            for row in np.flatnonzero(near & (genetic_map.chromosome == chromosome))[:1]:
                name, place = genetic_map.names[row], float(genetic_map.position[row])
        loci.append(_Locus(name, chromosome, place))
    return loci, numbers


def _chromosomes_by_order(table: Table, places: Floats, genetic_map: GeneticMap) -> Sequence[str]:
    """Chromosomes for a file of bare positions, which MERLIN writes chromosome by chromosome.

    A new one begins where a family comes round again, or its positions start afresh.
    """
    family = table.get("family") or table["id1"]
    _, numbers = _numbered(family.cells)
    starts: NDArray[np.bool_] = np.r_[True, (np.diff(numbers) != 0) | (np.diff(places) < 0)]
    seen: Counter[int] = Counter()
    rounds = []
    for number in numbers[starts].tolist():
        rounds.append(seen[number])
        seen[number] += 1
    part = np.maximum.accumulate(rounds)[np.cumsum(starts) - 1]
    every = sorted(set(genetic_map.chromosome.tolist()) - {""}, key=chromosome_order)
    for names in (every, [name for name in every if name not in NOT_AUTOSOMES]):
        if len(names) in (1, part[-1] + 1):
            return [names[min(at, len(names) - 1)] for at in part.tolist()]
    return [""] * len(places)
