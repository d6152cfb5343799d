"""Genetic maps: MERLIN's .map, PLINK's .map and .bim, or a table with a header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sibkit.formats.text.cells import BLANKS, Column, Missing, looks_numeric, plain_label
from sibkit.formats.text.files import Notes, counted, error_at, listed
from sibkit.formats.text.tables import (
    CHROMOSOME_NAMES,
    MARKER_NAMES,
    Table,
    TableSchema,
    heading_key,
    read_table,
)
from sibkit.numeric.study import Floats, Labels

NOT_AUTOSOMES = ("X", "Y", "XY", "MT", "M", "PAR1", "PAR2", "Z", "W")

_PLINK_CODES = {"23": "X", "24": "Y", "25": "XY", "26": "MT"}
_LONGEST_IN_CM = 10_000  # beyond this, positions can only be base pairs
_BASES_PER_CM = 1e6
_LONGEST_IN_MORGANS = 4
_BASES = {"bases": 1, "kilobases": 1e3, "megabases": 1e6}
_NOT_THE_POSITION = re.compile(r"male|next|prev|interval|gap|spacing|^distance")
_UNITS = {
    "kosambi": r"\bkosambi\b",
    "othercm": r"\bcm\b(?!\s*(/|per))|\bgenetic (pos|dist)(?!.*\(m(organs?)?\))",
    "morgans": r"\(m\)|\bmorgans?\b",
    "bp": r"\bbp\b",
    "kb": r"\bkbp?\b",
    "mb": r"(?<!/)\bmbp?\b",
}
_CHROMOSOME = re.compile(r"(chr)?(\d\d?|X|Y|XY|MT?)", re.IGNORECASE)


def _is_entry(cells: Sequence[str]) -> bool:
    fourth = all(looks_numeric(cell) or cell in BLANKS for cell in cells[3:4])
    return len(cells) >= 3 and len(cells[0]) <= 30 and looks_numeric(cells[2]) and fourth


class _MapSchema(TableSchema):
    """A heading that is not listed is known by its unit, as in "deCODE cM" or "Position (kb)"."""

    def roles(self, header: Sequence[str]) -> dict[str, int]:
        known = {name for names in self.names.values() for name in names.split()}
        by_sex = any("(f)" in cell.lower() for cell in header)  # then (M) is not Morgans

        def renamed(cell: str) -> str:
            text = cell.lower().replace("_", " ")
            other = _NOT_THE_POSITION.search(text) or (by_sex and "(" in text[-3:])
            if other or heading_key(cell) in known:
                return cell
            return next((key for key, unit in _UNITS.items() if re.search(unit, text)), cell)

        return super().roles(list(map(renamed, header)))


_SCHEMA = _MapSchema(
    "a genetic map",
    {
        "marker": MARKER_NAMES,
        "chromosome": CHROMOSOME_NAMES,
        "position": "cm positioncm poscm cmposition locationcm centimorgans centimorgan haldane "
        "haldanecm geneticposition geneticdistance geneticmapcm mapcm sexaveragedpos sexaveraged "
        "othercm position pos location loc distance",
        "kosambi": "kosambi kosambicm",
        "morgans": "morgans morgan",
        "bases": "bp positionbp posbp bpposition basepair basepairs physicalposition position pos",
        "kilobases": "kb",
        "megabases": "mb positionmb",
    },
    [("marker", unit) for unit in ("position", "kosambi", "morgans", *_BASES)],
    _is_entry,
)


@dataclass(frozen=True)
class GeneticMap:
    """The entries of a map, in the file's order. Codes for X, Y and MT are spelled as letters."""

    path: Path
    lines: Sequence[int]
    names: Sequence[str]
    chromosome: Labels  # "" if unknown
    position: Floats  # centimorgans; NaN if unknown
    excluded: NDArray[np.bool_]  # by PLINK's negative base-pair position
    has_bases: bool
    alleles: list[tuple[str, ...]]  # of a .bim


def chromosome_names(cells: Sequence[str], plink: bool) -> Labels:
    """ "chr01" is "1", and 23 is X. PLINK also has codes for Y and MT, and 0 for unknown.

    With more than 26 chromosomes the species is not ours, and all numbers stay as they are.
    """
    names = {}
    for cell in set(cells):
        name = plain_label(cell[3:] if cell[:3].lower() == "chr" and len(cell) > 3 else cell)
        name = name.upper() if name.upper() in NOT_AUTOSOMES else name
        names[cell] = "" if name in BLANKS - {"X"} or (plink and name == "0") else name
    codes = _PLINK_CODES if plink else {"23": "X"}
    if any(name.isdecimal() and 26 < int(name[:3]) < 100 for name in names.values()):
        codes = {}
    return np.array([codes.get(names[cell], names[cell]) for cell in cells], np.str_)


def chromosome_order(name: str) -> tuple[bool, int, str]:
    """A sort key that puts 2 before 10, and numbers before names."""
    return not name.isdecimal(), len(name) if name.isdecimal() else 0, name


def read_map(path: Path, notes: Notes, plink: bool = False) -> GeneticMap:
    """A map with positions in centimorgans: as given or, failing that, from base pairs."""
    table = read_table(path, _SCHEMA, notes)
    roles = _roles(table)
    if not table.roles and len(table.columns) in (4, 6):
        plink = True
    count = len(table.lines)

    def numbers(role: str) -> Floats:
        return (
            roles[role].numbers(Missing(), hint=False) if role in roles else np.full(count, np.nan)
        )

    if "chromosome" in roles:
        chromosome = chromosome_names(roles["chromosome"].cells, plink)
    else:
        chromosome = np.full(count, "1")
        notes.append(f"{path} has no chromosome column; all its markers were put on chromosome 1")
    position = numbers("position") if "position" in roles else 100 * numbers("morgans")
    physical = next((role for role in _BASES if role in roles), "bases")
    bases = _BASES[physical] * numbers(physical)
    if "kosambi" in roles and "position" not in roles:
        position = _haldane(numbers("kosambi"), chromosome)
        notes.append(f"{path}: Kosambi distances were converted to Haldane's")
    if (position > _LONGEST_IN_CM).any():
        position, bases = np.full(count, np.nan), position
    if (bases > 0).any():
        position = _with_bases(path, chromosome, position, bases, notes)
    elif plink and count > 1 and not position.any():
        position[:] = np.nan
    elif plink and count > 2 and (position < _LONGEST_IN_MORGANS).all():
        notes.append(
            f"{path}: positions were read as centimorgans, but all are under "
            f"{_LONGEST_IN_MORGANS}; if they are PLINK's Morgans, multiply them by 100"
        )
    position[chromosome == ""] = np.nan

    names = list(roles["marker"].cells)
    for row in [row for row, name in enumerate(names) if name in ("", ".")]:
        if not bases[row] > 0:
            raise error_at(path, table.lines[row], "the marker has no name")
        names[row] = f"{chromosome[row]}:{bases[row]:.0f}"
    has_bases = not np.isnan(bases).all()
    alleles = list(zip(*(column.cells for column in table.columns[4:6]), strict=True))
    return GeneticMap(path, table.lines, names, chromosome, position, bases < 0, has_bases, alleles)


def _roles(table: Table) -> dict[str, Column]:
    if table.roles:
        return {role: table[role] for role in table.roles}
    # Five columns are MERLIN's, which end in female and male positions.
    order = ["chromosome", "marker", "position", "bases"][: 3 if len(table.columns) == 5 else 4]
    first, second = (column.cells for column in table.columns[:2])
    if all(map(_CHROMOSOME.fullmatch, second)) and not any(map(_CHROMOSOME.fullmatch, first)):
        # Markers may be numbered, on contigs with names; but then no number comes twice.
        order[:2] = ("marker", "chromosome") if len(set(second)) < len(second) else order[:2]
    return {
        role: replace(column, name=f"the {role}")
        for role, column in zip(order, table.columns, strict=False)
    }


def _haldane(kosambi: Floats, chromosome: Labels) -> Floats:
    """Positions whose Haldane distances give the recombination between neighbours of Kosambi's."""
    position = kosambi.copy()
    for name in np.unique(chromosome):
        rows = np.flatnonzero((chromosome == name) & ~np.isnan(kosambi))
        rows = rows[np.argsort(kosambi[rows])]
        # theta = tanh(2d)/2 = (1 - exp(-2h))/2, in Morgans
        steps = 50 * (np.logaddexp(0, np.diff(kosambi[rows]) / 25) - np.log(2))
        position[rows[1:]] = kosambi[rows[:1]] + np.cumsum(steps)
    return position


def _with_bases(
    path: Path, chromosome: Labels, position: Floats, bases: Floats, notes: Notes
) -> Floats:
    """Use base pairs to tell Morgans from centimorgans and to fill in what is 0 or missing."""
    position = position.copy()
    by_chromosome = {}
    for name in sorted(set(chromosome.tolist()) - {""}, key=chromosome_order):
        rows = np.flatnonzero((chromosome == name) & (bases >= 0))
        zeros = bases[rows] == 0  # one may be the start of the chromosome; more mean unknown
        by_chromosome[name] = rows[~zeros] if zeros.sum() > 1 else rows
    mapped = [rows for rows in by_chromosome.values() if (position[rows] > 0).any()]
    genetic = sum(np.ptp(np.nan_to_num(position[rows])) for rows in mapped)
    expected = sum(np.ptp(bases[rows]) for rows in mapped) / _BASES_PER_CM
    if expected >= 5 and 0.002 < genetic / expected < 0.05 and np.nanmax(position) < 10:
        position *= 100
        notes.append(f"{path}: going by the base pairs, positions are in Morgans; read as such")
    guessed, filled = [], 0
    for name, rows in by_chromosome.items():
        rows = rows[np.argsort(bases[rows], kind="stable")]
        given = np.nan_to_num(position[rows]) != 0
        if not given.any():
            position[rows] = bases[rows] / _BASES_PER_CM
            if len(rows) and name not in NOT_AUTOSOMES:
                guessed.append(name)
                position[np.setdiff1d(np.flatnonzero(chromosome == name), rows)] = np.nan
            continue
        # Zeros at the start of a chromosome are real; later ones are placeholders.
        given |= (position[rows] == 0) & (np.cumsum(position[rows] > 0) == 0)
        known, gaps = rows[given], rows[~given]
        beyond = bases[gaps] - bases[gaps].clip(bases[known[0]], bases[known[-1]])
        between = np.interp(bases[gaps], bases[known], position[known])
        position[gaps] = between + beyond / _BASES_PER_CM
        filled += len(gaps)
    if guessed:
        notes.append(
            f"{path} has no centimorgan positions on chromosome {listed(guessed, 25)}; "
            "base pairs were used, at 1 cM to the megabase"
        )
    if filled:
        notes.append(
            f"{path}: {counted(filled, 'marker')} without a centimorgan position got one from "
            "the base pairs and the neighbouring markers"
        )
    return position
