"""Allele frequencies, and phenosets: the genotypes behind each phenotype of a marker."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sibkit.formats.readers.plink_frequencies import plink_report
from sibkit.formats.text.cells import BLANKS, Missing, is_title_word, number, plain_label
from sibkit.formats.text.files import Notes, decoded_lines, error_at, opened, quoted
from sibkit.formats.text.tables import (
    MARKER_NAMES,
    Table,
    TableSchema,
    is_workbook,
    read_table,
    text_table,
    workbook_table,
)

_FREQUENCY_SCHEMA = TableSchema(
    "a table of allele frequencies, or MERLIN's M, F and A lines",
    {
        "marker": MARKER_NAMES,
        "allele": "allele allelename a1 allele1 alt",
        "frequency": "frequency freq allelefrequency allelefreq frq af maf altfreqs p f count",
        "other": "a2 allele2 ref",
    },
    [("marker", "allele", "frequency")],
)
_PHENOSET_SCHEMA = TableSchema(
    "a table of phenosets",
    {
        "marker": MARKER_NAMES,
        "phenotype": "phenotype pheno code phenotypecode type",
        "genotypes": "genotypes genotype phenoset genotypeset",
    },
    [("marker", "phenotype", "genotypes")],
)
_MERLIN_MARKER = re.compile(r"^[ \t]*M[ \t]+\S+([ \t]*$|.*\n\s*[FA]\s)", re.I | re.M)
_Entry = tuple[int, str, str | None, float]  # line, marker, allele (None: the next number), value


@dataclass
class Frequencies:
    """One marker's frequencies as written, and where they start."""

    path: Path
    line: int
    of: dict[str, float] = field(default_factory=dict)


@dataclass
class Phenosets:
    """One marker's phenotypes, each with its genotypes, and where they start."""

    path: Path
    line: int
    of: dict[str, set[tuple[str, str]]] = field(default_factory=dict)


def variant_keys(ids: Sequence[str]) -> Sequence[str]:
    """IDs made distinct, as in "rs1 (2 of 3)", on which two files of the same markers agree."""
    if len(set(ids)) == len(ids):
        return ids
    times, seen, keys = Counter(ids), Counter[str](), []
    for name in ids:
        seen[name] += 1
        keys.append(f"{name} ({seen[name]} of {times[name]})" if times[name] > 1 else name)
    return keys


def read_frequencies(path: Path, notes: Notes) -> dict[str, Frequencies]:
    """MERLIN's .freq in either style, PLINK's reports, or a table of marker, allele and frequency.

    PLINK's markers may share an ID, and are then known by their `variant_keys`.
    """
    markers: dict[str, Frequencies] = {}
    for line, marker, allele, value in _entries(path, notes):
        if marker not in markers:
            markers[marker] = Frequencies(path, line)
        known = markers[marker].of
        label = str(len(known) + 1) if allele is None else plain_label(allele)
        if label in known:
            raise error_at(path, line, f"allele {label} of {marker} is listed twice")
        if value < 0:
            raise error_at(path, line, f"allele {label} of {marker} has a negative frequency")
        known[label] = value
    return markers


def _entries(path: Path, notes: Notes) -> Iterator[_Entry]:
    with opened(path) as file:
        if is_workbook(file):
            return _table_entries(workbook_table(path, file.read(), _FREQUENCY_SCHEMA, notes))
        lines = list(decoded_lines(path, file, notes))
    if _MERLIN_MARKER.search("".join(lines[:20])):
        return _merlin_entries(path, lines, notes)
    if report := plink_report(path, lines):
        keys = variant_keys([marker for _, marker, _ in report])
        return (
            (line, key, allele, value)
            for key, (line, _, values) in zip(keys, report, strict=True)
            for allele, value in values.items()
        )
    return _table_entries(text_table(path, iter(lines), _FREQUENCY_SCHEMA, notes))


def _merlin_entries(path: Path, lines: Sequence[str], notes: Notes) -> Iterator[_Entry]:
    marker = ""
    seen: dict[str, int] = {}
    for line, text in enumerate(lines, 1):
        code, *words = text.split() or ["#"]
        kind = code.upper()
        if kind in ("E", "END"):
            return
        if kind == "M" and words:
            marker = words[0]
            if (first := seen.setdefault(marker, line)) != line:
                raise error_at(path, line, f"duplicate marker: {marker} is also on line {first}")
        elif marker and (kind == "F" or (kind == "A" and len(words) == 2)):
            allele = words.pop(0) if kind == "A" else None
            for word in words:
                if (value := number(word.replace(",", "."))) is None:
                    cause = f"a frequency of {marker} is {quoted(word)}, not a number"
                    raise error_at(path, line, cause)
                yield line, marker, allele, value
        elif kind.startswith("#"):
            continue
        elif not marker and is_title_word(code):
            notes.append(f"{path}, line {line}: skipped, as a title")
        else:
            expected = "`F frequency ...` or `A allele frequency`" if marker else "its frequencies"
            cause = f"expected `M marker` and then {expected}, not {quoted(text.strip())}"
            raise error_at(path, line, cause)


def _table_entries(table: Table) -> Iterator[_Entry]:
    path, other = table.path, table.get("other")
    values = table["frequency"].numbers(Missing() if other else None, hint=False).tolist()
    names = variant_keys(table["marker"].cells) if other else table["marker"].cells
    rows = zip(table.lines, names, table["allele"].cells, values, strict=True)
    for row, (line, marker, allele, value) in enumerate(rows):
        if not marker or not allele:
            raise error_at(path, line, f"the {'allele' if marker else 'marker'} has no name")
        if value == value:  # PLINK writes NA for a marker that nobody is typed for
            yield line, marker, allele, value
            if other:
                yield line, marker, other.cells[row], 1 - value


def read_phenosets(path: Path, notes: Notes) -> dict[str, Phenosets]:
    """A table of marker, phenotype and genotypes, as `ABO, A, A/A A/O`, or a genotype a row."""
    table = read_table(path, _PHENOSET_SCHEMA, notes)
    markers: dict[str, Phenosets] = {}
    columns = (table[role].cells for role in ("marker", "phenotype", "genotypes"))
    for line, marker, phenotype, text in zip(table.lines, *columns, strict=True):
        if not marker or not phenotype:
            raise error_at(path, line, f"the {'phenotype' if marker else 'marker'} has no name")
        if text in BLANKS:
            raise error_at(path, line, f"phenotype {phenotype} of {marker} has no genotypes")
        known = markers.setdefault(marker, Phenosets(path, line)).of
        genotypes = known.setdefault(plain_label(phenotype), set())
        for word in re.findall(r"[^\s,;|{}]+", re.sub(r"\s*/\s*", "/", text)):
            first, _, second = word.partition("/")
            if not first or not second or "/" in second:
                cause = f"{quoted(word)} is not a genotype of two alleles, like A/O"
                raise error_at(path, line, cause)
            low, high = sorted((plain_label(first), plain_label(second)))
            genotypes.add((low, high))
    return markers
