"""Finding the people of one file in another, which may write their names in another way."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from sibkit.formats.parts.people import PersonRows, Roster
from sibkit.formats.text.files import Notes, counted, error_at, listed
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import Indices


def match_people(pedigree: PersonRows, other: PersonRows, notes: Notes) -> Indices:
    """For each row of the pedigrees, that person's row in the other file, or -1.

    People are matched by family and ID. Where that fails for most of them, one other way is used
    for the whole file: by ID alone, or with family and ID joined, as PLINK does for a VCF.

    Raises:
        DataError: If nobody is found, or somebody twice.
    """
    if "" in other.id:
        raise error_at(other.path, other.lines[other.id.index("")], "the person's ID is missing")
    if other.id == pedigree.id and other.family in (None, pedigree.family):
        if other.family is None and len(set(other.id)) < len(other.id):
            notes.append(f"{other.path} has no families; its people were matched by their order")
        return np.arange(len(other.id))
    found, roster = _by_name(pedigree, other)
    usual = _count(found)
    if 2 * usual < min(len(pedigree.id), len(other.id)):
        way, best = max(_other_ways(pedigree, other), key=lambda w: _count(w[1]), default=("", []))
        if _count(best) > 2 * usual:
            found = best
            roster.respelled.clear()
            notes.append(f"{other.path}: people were matched to {pedigree.path} by {way}")
    if not _count(found):
        if not other.family and len(set(pedigree.id)) < len(pedigree.id):
            raise DataError(
                f"{other.path} needs a family column, or names like FAMILY_ID, since IDs repeat "
                f"between the families of {pedigree.path}"
            )
        raise DataError(
            f"{other.path} names nobody of the pedigrees; it has {listed(_names(other), 3)}, and "
            f"{pedigree.path} has {listed(_names(pedigree), 3)}"
        )
    rows = [-1] * len(pedigree.id)
    for row, person in enumerate(found):
        if person >= 0 and rows[person] >= 0:
            cause = f"duplicate ID: {other.id[row]} is also on line {other.lines[rows[person]]}"
            raise error_at(other.path, other.lines[row], cause)
        if person >= 0:
            rows[person] = row
    roster.note(other.path, notes)
    if strangers := [name for name, at in zip(_names(other), found, strict=True) if at < 0]:
        notes.append(
            f"{other.path}: ignored {counted(len(strangers), 'person', 'people')} not in the "
            f"pedigrees: {listed(strangers)}"
        )
    return np.array(rows, np.intp)


def _count(found: list[int]) -> int:
    return len(found) - found.count(-1)


def _names(rows: PersonRows, joint: str = " ") -> list[str]:
    if not rows.family:
        return list(rows.id)
    return list(map(joint.join, zip(rows.family, rows.id, strict=True)))


def _by_name(pedigree: PersonRows, other: PersonRows) -> tuple[list[int], Roster]:
    if pedigree.family and other.family:
        roster = Roster(pedigree.family, pedigree.id)
        return list(map(roster.find, other.family, other.id)), roster
    roster = Roster([""] * len(pedigree.id), pedigree.id)
    found = [roster.find("", name) for name in other.id]
    times = Counter(pedigree.id)
    if any(at >= 0 and times[pedigree.id[at]] > 1 for at in found):
        return [-1] * len(found), roster
    return found, roster


def _other_ways(pedigree: PersonRows, other: PersonRows) -> Iterator[tuple[str, list[int]]]:
    """Each way that tells people apart, with the person that it finds for each of the others."""
    ways = [("ID alone", list(pedigree.id), list(other.id))]
    for joint in "_-:. ":
        way = f"names like FAMILY{joint}ID"
        ways.append((way, _names(pedigree, joint), list(other.id)))
        ways.append((way, list(pedigree.id), _names(other, joint)))
    ways.append(("names like ID_ID", [f"{name}_{name}" for name in pedigree.id], list(other.id)))
    ways.append(("names like 0_ID", [f"0_{name}" for name in pedigree.id], list(other.id)))
    for way, ours, theirs in ways:
        places = {name: at for at, name in enumerate(ours)}
        both = [name for name in theirs if name in places]
        times = Counter(ours)
        if len(set(both)) == len(both) and all(times[name] == 1 for name in both):
            yield way, [places.get(name, -1) for name in theirs]
