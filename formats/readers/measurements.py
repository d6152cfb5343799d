"""Traits, covariates and twin codes from columns of text, and files of phenotypes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sibkit.formats.parts.people import Roster
from sibkit.formats.text.cells import Column, Missing, looks_numeric, plain_label
from sibkit.formats.text.files import Notes, counted, error_at, listed, quoted
from sibkit.formats.text.tables import FAMILY_NAMES, TableSchema, heading_key, read_table
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import Floats, Indices

PERSON_NAMES = {
    "family": FAMILY_NAMES + " familyname familyno familynumber famno",
    "id": "iid individualid personid indid individual person ind indiv id subjectid subject "
    "sampleid sample participantid participant memberid member sibid sib pid ego name "
    "individualno personno subjectno childid child",
    "father": "father fatherid fathersid pat patid paternal paternalid dad dadid fa faid fath sire "
    "fatheriid fatherno fathernumber sireid",
    "mother": "mother motherid mothersid mat matid maternal maternalid mom momid mum mumid mo moid "
    "moth dam motheriid motherno mothernumber damid",
    "sex": "sex gender",
    "zygosity": "zygosity zyg twin twins twinstatus",
    "mztwin": "mztwin mztwinid mz twinid",
}
# These mean a parent only beside each other: alone, FID is the family and PID the person.
_PARENT_PAIRS = (("pid", "mid"), ("fid", "mid"), ("pa", "ma"), ("p1", "p2"), ("parent1", "parent2"))
_WITH_LEGEND = re.compile(r"(sex|gender|zygosity)\s*[(\[].*", re.IGNORECASE | re.DOTALL)
_STATUS = {
    **dict.fromkeys(("1", "u", "n", "no", "unaffected"), 0.0),
    **dict.fromkeys(("2", "a", "d", "y", "yes", "affected"), 1.0),
    **dict.fromkeys(("0", "-9"), np.nan),
}


class PersonSchema(TableSchema):
    """A table with a person a row."""

    def roles(self, header: Sequence[str]) -> dict[str, int]:
        header = [bare[1] if (bare := _WITH_LEGEND.fullmatch(cell)) else cell for cell in header]
        keys = [heading_key(cell) for cell in header]
        plain = super().roles(header)
        for father, mother in _PARENT_PAIRS if "father" not in plain else ():
            if father in keys and mother in keys:
                renamed = {father: "father", mother: "mother"}
                roles = super().roles([renamed.get(key, key) for key in keys])
                if "id" in roles and (father in ("fid", "pid") or "mother" not in plain):
                    return roles
        return plain


def _is_phenotype_row(cells: Sequence[str]) -> bool:
    values = [cell for cell in cells[2:] if cell]
    return bool(values) and all(looks_numeric(cell) or cell in Missing() for cell in values)


_PHENOTYPES = PersonSchema("a table of phenotypes", PERSON_NAMES, [("id",)], _is_phenotype_row)


@dataclass
class Measurements:
    """Numbers by name, each with a value for every row of one file."""

    traits: dict[str, Floats] = field(default_factory=dict)
    covariates: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Phenotypes:
    """A phenotype file, with the row of it for each row of the pedigree file (-1 if none)."""

    traits: dict[str, Floats]
    twin_set: list[str] | None
    rows: Indices


def affection(column: Column, missing: Missing) -> Floats:
    """1 for affected and 0 for unaffected, from the 2 and 1 of pedigree files."""
    meaning = {}
    for cell in dict.fromkeys(column.cells):
        word = "0" if cell in missing else plain_label(cell.lower())
        if word not in _STATUS:
            cause = f"{column.name} is {quoted(cell)}, not 1 (unaffected), 2 (affected) or 0"
            raise column.error(column.cells.index(cell), cause)
        meaning[cell] = _STATUS[word]
    return np.array([meaning[cell] for cell in column.cells], np.float64)


def twin_sets(column: Column, missing: Missing, odd_only: bool) -> list[str]:
    """A label shared by identical twins, or "". MERLIN's are MZ or odd; DZ and even are not."""
    meaning = {}
    for cell in dict.fromkeys(column.cells):
        word = plain_label(cell.lower())
        if cell in missing or word in ("0", "no", "false", "sib", "singleton") or word[:2] == "dz":
            meaning[cell] = ""
        elif not odd_only or word[:2] == "mz" or (word.isdecimal() and word[-1] in "13579"):
            meaning[cell] = word
        elif word.isdecimal():
            meaning[cell] = ""
        else:
            cause = f"{column.name} is {quoted(cell)}, not MZ, DZ, 0 or a number (odd for MZ)"
            raise column.error(column.cells.index(cell), cause)
    return [meaning[cell] for cell in column.cells]


def table_twins(
    mztwin: Column | None, zygosity: Column | None, missing: Missing
) -> list[str] | None:
    """Twin sets from a table. Of two columns, one says who are twins and the other which kind."""
    kinds = twin_sets(zygosity, missing, odd_only=True) if zygosity else None
    sets = twin_sets(mztwin, missing, odd_only=False) if mztwin else None
    if kinds and sets:
        return [kind and (label or kind) for kind, label in zip(kinds, sets, strict=True)]
    return kinds or sets


def numeric_columns(columns: Iterable[Column], missing: Missing, notes: Notes) -> dict[str, Floats]:
    """The columns of numbers. One that is mostly numbers must be so throughout."""
    traits, ignored = {}, []
    for column in columns:
        distinct = set(column.cells) - missing.words
        numbers = set(filter(looks_numeric, distinct))
        others = distinct - numbers
        mostly = len(numbers) > len(others) or (
            sum(cell in numbers for cell in column.cells) > sum(c in others for c in column.cells)
        )
        if column.name and mostly:
            traits[column.name] = column.numbers(missing)
        elif column.name or distinct:
            ignored.append((column.path, column.name or "a column with no name"))
    if ignored:
        names = listed(name for _, name in ignored)
        notes.append(f"{ignored[0][0]}: not used, having neither numbers nor genotypes: {names}")
    return traits


def read_phenotypes(
    path: Path, families: Sequence[str] | None, ids: Sequence[str], missing: Missing, notes: Notes
) -> Phenotypes:
    """A table of family, person and values, whose header may be left out as PLINK allows."""
    table = read_table(path, _PHENOTYPES, notes)
    roles = table.roles or {"family": 0, "id": 1}
    columns = [column for at, column in enumerate(table.columns) if at not in roles.values()]
    if not table.roles:
        columns = [
            replace(column, name=column.name or f"pheno{number}")
            for number, column in enumerate(columns, 1)
        ]
    traits = numeric_columns(columns, missing, notes)
    if not traits:
        raise DataError(f"{path} has no column of numbers")
    names = table.columns[roles["id"]].cells
    if families and "family" in roles:
        roster, kin = Roster(families, ids), table.columns[roles["family"]].cells
    else:
        roster, kin = Roster([""] * len(ids), ids), [""] * len(names)
        if len(roster.exact) < len(ids) and families:
            raise DataError(f"{path} needs a family column, since IDs repeat between families")
    rows = [-1] * len(ids)
    strangers = []
    for row, (family, name) in enumerate(zip(kin, names, strict=True)):
        if not name:
            raise error_at(path, table.lines[row], "the person's ID is missing")
        if (person := roster.find(family, name)) < 0:
            strangers.append(f"{family} {name}".strip())
        elif rows[person] >= 0:
            cause = f"duplicate ID: {name} is also on line {table.lines[rows[person]]}"
            raise error_at(path, table.lines[row], cause)
        else:
            rows[person] = row
    if len(strangers) == len(names):
        raise DataError(f"{path} names nobody of the pedigrees; it has {listed(strangers, 3)}")
    roster.note(path, notes)
    if strangers:
        notes.append(
            f"{path}: ignored {counted(len(strangers), 'person', 'people')} not in the pedigrees: "
            f"{listed(strangers)}"
        )
    twins = table_twins(table.get("mztwin"), table.get("zygosity"), missing)
    return Phenotypes(traits, twins, np.array(rows, np.intp))
