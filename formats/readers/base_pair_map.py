"""Maps without markers, which give centimorgans at base pairs, as for snipar and SHAPEIT."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sibkit.formats.readers.maps import GeneticMap, chromosome_names, interpolated
from sibkit.formats.text.files import Notes, listed
from sibkit.formats.text.tables import CHROMOSOME_NAMES, TableSchema, has_heading, read_table
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import Floats

_NEAR = 10_000  # base pairs beyond a map that need no note; KING rounds to kilobases
_SCHEMA = TableSchema(
    "a map of base pairs",
    {"pposition": "pposition", "gposition": "gposition", "chromosome": CHROMOSOME_NAMES},
    [("pposition", "gposition")],
)


def is_base_pair_map(path: Path) -> bool:
    return has_heading(path, "gposition")


def read_base_pair_map(path: Path, notes: Notes) -> GeneticMap:
    """The points in order of base pairs. Without a column for it, their chromosome is ""."""
    table = read_table(path, _SCHEMA, notes)
    bases, position = (table[role].numbers(hint=False) for role in ("pposition", "gposition"))
    cells = table["chromosome"].cells if "chromosome" in table.roles else [""] * len(bases)
    chromosome = chromosome_names(cells, plink=True)
    order = np.lexsort((position, bases, chromosome))
    bases, position, chromosome = bases[order], position[order], chromosome[order]
    for at in np.flatnonzero((np.diff(position) < 0) & (chromosome[1:] == chromosome[:-1]))[:1]:
        raise table["gposition"].error(order[at + 1], "gposition falls where pposition rises")
    names, lines = [""] * len(bases), [table.lines[row] for row in order]
    return GeneticMap(path, lines, names, names, chromosome, position, bases < 0, True, (), bases)


def on_chromosomes(points: GeneticMap, names: Sequence[str]) -> GeneticMap:
    """The map, which must be for the data's one chromosome unless it names its own."""
    if (points.chromosome != "").any():
        return points
    if len(names) > 1:
        raise DataError(
            f"{points.path} has no chromosome column, so it serves one chromosome, but the data "
            f"have {listed(names)}; give a map for each, as in --map map_@.txt, or join them "
            "under the headings chr, pposition and gposition"
        )
    return replace(points, chromosome=np.full(len(points.position), names[0] if names else "1"))


def as_markers(points: GeneticMap, notes: Notes) -> GeneticMap:
    """A map with a marker at each point."""
    points = on_chromosomes(points, [])
    assert points.bases is not None
    places = zip(points.chromosome.tolist(), points.bases.tolist(), strict=True)
    names = [f"{chromosome}:{base:.0f}" for chromosome, base in places]
    notes.append(f"{points.path} names no markers, so each point is one, such as {names[0]}")
    return replace(points, ids=names, names=names)


def placed_by(points: GeneticMap, own: GeneticMap, notes: Notes) -> GeneticMap:
    """A file's own map, with its centimorgans taken from the points."""
    if own.bases is None or points.bases is None:
        raise DataError(f"{points.path} places markers by base pairs, and {own.path} has none")
    position, names = np.full(len(own.position), np.nan), np.unique(points.chromosome).tolist()
    chromosome, beyond = own.chromosome, {}
    if (chromosome == "").all():
        if names[1:]:
            raise DataError(
                f"{own.path} names no chromosome, and {points.path} has {listed(names)}; give the "
                "map of its chromosome alone"
            )
        chromosome = np.full(len(position), names[0])
        notes.append(f"{own.path} names no chromosome; its markers were put on {names[0]}")
    for name in names:
        known, rows = points.chromosome == name, (chromosome == name) & (own.bases > 0)
        position[rows] = interpolated(own.bases[rows], points.bases[known], points.position[known])
        beyond[name] = overhang(own.bases[rows], points.bases[known])
    notes += overhang_notes(points.path, "markers", beyond)
    notes[:] = [note for note in notes if not note.startswith(f"{own.path} has no c")]
    return replace(own, chromosome=chromosome, position=position, guessed=frozenset())


def overhang(bases: Floats, known: Floats) -> float:
    """The most base pairs by which any of these lies beyond the sorted `known` ones."""
    return float(np.abs(bases - bases.clip(known[0], known[-1])).max(initial=0))


def overhang_notes(path: Path, what: str, beyond: Mapping[str, float]) -> Notes:
    """That the map is too short, from each chromosome's `overhang`."""
    far = [f"{name} (by {bases / 1e6:.3g} Mb)" for name, bases in beyond.items() if bases > _NEAR]
    note = (
        f"{what} reach beyond the ends of {path} on chromosome {listed(far, 25)}; there, a "
        "megabase counts as 1 cM"
    )
    return [note] * bool(far)
