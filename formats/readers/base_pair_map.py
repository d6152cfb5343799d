"""Maps without markers, which give centimorgans at base pairs, as for snipar and SHAPEIT."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sibkit.formats.readers.maps import GeneticMap, chromosome_names, interpolated
from sibkit.formats.text.files import Notes, listed
from sibkit.formats.text.tables import CHROMOSOME_NAMES, TableSchema, has_heading, read_table
from sibkit.numeric.errors import DataError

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
    if len(names) != 1:
        raise DataError(
            f"{points.path} has no chromosome column, so it serves one chromosome, but the data "
            f"have {listed(names) or 'none'}; join the maps, under the headings chr, pposition "
            "and gposition"
        )
    return replace(points, chromosome=np.full(len(points.position), names[0]))


def placed_by(points: GeneticMap, own: GeneticMap, notes: Notes) -> GeneticMap:
    """A file's own map, with its centimorgans taken from the points."""
    if own.bases is None or points.bases is None:
        raise DataError(f"{points.path} places markers by base pairs, and {own.path} has none")
    position = np.full(len(own.position), np.nan)
    for name in np.unique(points.chromosome).tolist():
        known, rows = points.chromosome == name, (own.chromosome == name) & (own.bases > 0)
        position[rows] = interpolated(own.bases[rows], points.bases[known], points.position[known])
    notes[:] = [note for note in notes if not note.startswith(f"{own.path} has no c")]
    return replace(own, position=position)
