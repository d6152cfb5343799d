"""IBD segments as snipar and KING write them, read a piece at a time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sibkit.formats.parts.matching import PersonFinder
from sibkit.formats.readers.maps import (
    NOT_AUTOSOMES,
    GeneticMap,
    chromosome_names,
    chromosome_order,
)
from sibkit.formats.readers.segment_places import SegmentPlaces, by_lengths
from sibkit.formats.text.cells import Column, plain_label
from sibkit.formats.text.files import (
    Notes,
    companion,
    counted,
    error_at,
    listed,
    quoted,
    unpacked_name,
)
from sibkit.formats.text.tables import (
    CHROMOSOME_NAMES,
    Table,
    TableSchema,
    has_heading,
    read_table,
    table_pieces,
)
from sibkit.numeric.errors import DataError
from sibkit.numeric.ibd.dense.sib_pairs import all_sib_pairs
from sibkit.numeric.ibd.marker import Flags
from sibkit.numeric.ibd.units import pair_keys, typed
from sibkit.numeric.study import ChromosomeSegments, Floats, IbdSegments, Indices, Study

PAIR_NAMES = {
    "family1": "fid1 fid",
    "id1": "id1 iid1",
    "family2": "fid2",
    "id2": "id2 iid2",
}
_ENDS = {
    "chromosome": CHROMOSOME_NAMES,
    "start_coordinate": "startcoordinate",
    "stop_coordinate": "stopcoordinate",
    "StartMB": "startmb",
    "StopMB": "stopmb",
    "start_snp": "startsnp",
    "stop_snp": "stopsnp",
}
_UNITS = (("start_coordinate", "stop_coordinate"), ("StartMB", "StopMB"))
_SEGMENTS = TableSchema(
    "a file of IBD segments",
    {**PAIR_NAMES, "IBDType": "ibdtype", **_ENDS, "length": "length"},
    [("id1", "id2", "IBDType", "chromosome", *ends) for ends in _UNITS],
)
_EXAMINED = TableSchema("KING's list of all segments", _ENDS, [("chromosome", *_UNITS[1])])
_STATES = {f"{prefix}{state}": state for prefix in ("", "IBD") for state in range(3)}
_ROW = np.dtype(
    [
        *[("key", "i8"), ("start", "f8"), ("stop", "f8"), ("length", "f4")],
        *[("line", "u4"), ("file", "u2"), ("state", "i1")],
    ]
)
_ROUNDING = 0.005  # centimorgans by which neighbours may overlap; KING prints kilobases
_POINT = 1e-6  # centimorgans that stand for a chromosome whose segments have no length

Rows = NDArray[np.void]


def is_segment_file(path: Path) -> bool:
    """Whether the file is named as snipar's and KING's are, or has their column IBDType."""
    return unpacked_name(path).lower().endswith(".segments") or has_heading(path, "ibdtype")


@dataclass
class _Collected:
    """What the files say of one chromosome."""

    rows: list[Rows]
    examined: list[Floats]  # from KING's list


def read_segments(
    paths: Sequence[Path],
    study: Study,
    finder: PersonFinder,
    genetic_map: GeneticMap | None,
    notes: Notes,
) -> IbdSegments:
    """The segments of the pairs that are in one family of the study, placed in centimorgans."""
    places = SegmentPlaces(genetic_map)
    found: dict[str, _Collected] = defaultdict(lambda: _Collected([], []))
    keys, family, lists_zero = np.zeros(0, np.intp), study.people.family, False
    for number, path in enumerate(paths):
        stem = unpacked_name(path).removesuffix(".segments")
        if beside := companion(path.parent, stem, "allsegs.txt"):
            table = read_table(beside, _EXAMINED, notes)
            for name, _, ends in places.of(table, _chromosomes(table), remember=True):
                found[name].examined.append(ends)
        unrelated, own = 0, [keys]
        for table in table_pieces(path, _SEGMENTS, notes):
            first, second = finder.pairs(table)
            known = (first >= 0) & (second >= 0)
            used = known & (family[first] == family[second]) & (first != second)
            unrelated += int((known & ~used).sum())
            piece = np.zeros(len(used), _ROW)
            piece["key"], piece["state"] = pair_keys(first, second), _states(table["IBDType"])
            piece["line"], piece["file"] = table.lines, number
            in_centimorgans = {"length", "start_coordinate"} <= table.roles.keys()
            piece["length"] = table["length"].numbers(hint=False) if in_centimorgans else np.nan
            lists_zero |= not piece["state"].all()
            for name, rows, ends in places.of(table, _chromosomes(table)):
                piece["start"][rows], piece["stop"][rows] = ends.T
                found[name].rows.append(piece[rows[used[rows]]])
            own.append(np.unique(piece["key"][used]))
        keys = np.unique(np.concatenate(own))
        finder.note(path, notes)
        if unrelated:
            notes.append(
                f"{path}: ignored {counted(unrelated, 'segment')} of pairs who are not two members "
                "of one family"
            )
    if aside := [name for name in NOT_AUTOSOMES if found.pop(name, None)]:
        notes.append(f"set aside the segments on {listed(aside)}: the tests are for autosomes")
    names = sorted((n for n in found if sum(map(len, found[n].rows))), key=chromosome_order)
    if not names:
        raise DataError(
            f"{listed(paths)} has no autosomal segment of two members of one family; if the study "
            "does not say who is related, give --pedigree or --king"
        )
    parts = [
        _chromosome(name, found.pop(name), keys, lists_zero, places, paths, notes) for name in names
    ]
    notes += places.notes()
    if not lists_zero:
        notes.append(f"{listed(paths, 2)} lists no IBD 0, so a pair shares nothing where unlisted")
        keys, parts = _with_unlisted_sibs(study, keys, parts, notes)
    return IbdSegments(keys >> 32, keys & 0xFFFFFFFF, tuple(parts))


def _chromosomes(table: Table) -> NDArray[np.str_]:
    column = table["chromosome"]
    names = chromosome_names(column.cells, plink=True)
    for row in np.flatnonzero(names == "")[:1].tolist():
        raise column.error(row, "the segment has no chromosome")
    return names


def _states(column: Column) -> list[int]:
    meaning = {cell: _STATES.get(plain_label(cell.upper()), -1) for cell in set(column.cells)}
    states = list(map(meaning.__getitem__, column.cells))
    if -1 in meaning.values():
        row = states.index(-1)
        raise column.error(
            row, f"IBDType is {quoted(column.cells[row])}, not 0, 1, 2, IBD1 or IBD2"
        )
    return states


def _chromosome(
    name: str,
    found: _Collected,
    keys: Indices,
    lists_zero: bool,
    places: SegmentPlaces,
    paths: Sequence[Path],
    notes: Notes,
) -> ChromosomeSegments:
    rows = np.concatenate(found.rows)
    rows = rows[np.lexsort((rows["stop"], rows["start"], rows["key"]))]
    pair = np.searchsorted(keys, rows["key"]).astype(np.int32)
    start, stop, same = rows["start"].copy(), rows["stop"].copy(), pair[1:] == pair[:-1]
    for at in np.flatnonzero(same & (start[1:] < stop[:-1] - _ROUNDING))[:1].tolist():
        (file, line), (other, later) = sorted(rows[["file", "line"]][at : at + 2].tolist())
        where = f"line {line}" + f" of {paths[file]}" * (file != other)
        raise error_at(
            paths[other], later, f"the segment overlaps one of the same pair, on {where}"
        )
    if name in places.unmapped and lists_zero and rows["length"].sum() > 0:
        start, stop = by_lengths(same, start, stop, rows["length"].astype(np.float64))
        places.measured(name)
    stop = np.where(stop.max() > start.min(), stop, stop + _POINT)
    # snipar's segments end at SNPs, and the change of state lies somewhere between two.
    meet = np.flatnonzero(same & (lists_zero | (start[1:] < stop[:-1])))
    stop[meet] = start[meet + 1] = (stop[meet] + start[meet + 1]) / 2
    if found.examined:
        examined = _union(*np.concatenate(found.examined).T)
    elif lists_zero or len(keys) < 100:
        examined = np.array([[start.min(), stop.max()]])
    else:  # among so many relatives, some share at every place that KING looked at
        examined = _union(start, stop)
    if not np.diff(examined).any():
        examined = np.array([[start.min(), stop.max()]])
    known = np.full(len(keys), not lists_zero)
    if lists_zero:
        listed_length = np.bincount(pair, stop - start, len(keys))
        known = listed_length >= 0.9 * np.diff(examined).sum()
        if partial := int((~known & (np.bincount(pair, minlength=len(keys)) > 0)).sum()):
            notes.append(
                f"chromosome {name} is unknown for {counted(partial, 'pair')} whose segments cover "
                "under 90% of it"
            )
        start[np.append(True, ~same)], stop[np.append(~same, True)] = (
            examined[0, 0],
            examined[-1, 1],
        )
    kept = rows["state"] > 0
    return ChromosomeSegments(
        name, examined, known, pair[kept], start[kept], stop[kept], rows["state"][kept]
    )


def _union(start: Floats, stop: Floats) -> Floats:
    """The stretches (count, 2) that these cover, in order."""
    order = np.argsort(start)
    start, stop = start[order], np.maximum.accumulate(stop[order])
    apart = start[1:] > stop[:-1]
    return np.column_stack([start[np.append(True, apart)], stop[np.append(apart, True)]])


def _with_unlisted_sibs(
    study: Study, keys: Indices, parts: list[ChromosomeSegments], notes: Notes
) -> tuple[Indices, list[ChromosomeSegments]]:
    """Sibs with no row share nothing, if chance explains their number; else they were not typed."""
    sibs = all_sib_pairs(study.people)[:, 2:]
    absent: Flags = ~np.isin(pair_keys(*sibs.T), keys)
    compared = np.ones(len(sibs), np.bool_)
    if len(study.markers) and absent.any():
        has = typed(study.genotypes, np.arange(len(study.people)), 0, len(study.markers))
        if has[sibs[~absent]].all():  # otherwise these are not the genotypes behind the segments
            compared &= has[sibs].all(axis=1)
    absent &= compared
    if not (count := int(absent.sum())):
        return keys, parts
    expected = compared.sum() * math.prod(math.exp(-part.length / 25) / 4 for part in parts)
    if count > 2 * expected + 3 * math.sqrt(expected):
        notes.append(
            f"{counted(count, 'pair')} of sibs with no segment at all are left out: so many cannot "
            "share nothing by chance, so they are untyped or not sibs"
        )
        return keys, parts
    notes.append(f"{counted(count, 'pair')} of sibs with no segment at all share nothing")
    every = np.union1d(keys, pair_keys(*sibs[absent].T))
    place, known = np.searchsorted(every, keys).astype(np.int32), np.ones(len(every), np.bool_)
    return every, [replace(part, known=known, pair=place[part.pair]) for part in parts]
