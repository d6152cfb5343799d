"""Markers that have a column for each allele."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from sibkit.formats.text.cells import Column, Missing
from sibkit.formats.text.files import Notes, listed

NAME_MARKERS = "if they are genotypes, name their markers in --map or --freq"

_ONE_ALLELE = re.compile(r"(.+?)[ ._-]?(?:allele|a)?[ ._-]?([12ab])", re.IGNORECASE)


def join_allele_columns(
    columns: Sequence[Column], markers: Collection[str], missing: Missing, notes: Notes
) -> list[Column]:
    """Make one column of each two like D1S1_1 and D1S1_2, or of two under one heading.

    Two readings of a trait are named so too, so the marker must be known from another file, or
    have bases for alleles.
    """
    folded = {name.casefold() for name in markers}
    joined: dict[int, Column | None] = {}
    doubtful: list[str] = []
    numbered = False
    for stem, one, other in _pairs(columns, folded, missing):
        first, second = columns[one], columns[other]
        labels = _labels(first, missing) | _labels(second, missing)
        if one in joined or other in joined:
            continue
        whole = bool(labels) and all(map(str.isdecimal, labels))
        if stem.casefold() in folded or (labels and labels <= set("ACGTN")):
            both = zip(first.cells, second.cells, strict=True)
            cells = [f"{_or_blank(a, missing)}/{_or_blank(b, missing)}" for a, b in both]
            joined[one], joined[other] = replace(first, name=stem, cells=cells), None
            numbered |= whole
        elif whole:
            doubtful += filter(None, (first.name, second.name))
    if numbered and doubtful:
        notes.append(f"{columns[0].path}: read as traits: {listed(doubtful)}; {NAME_MARKERS}")
    return [kept for at, column in enumerate(columns) if (kept := joined.get(at, column))]


def _pairs(
    columns: Sequence[Column], folded: Collection[str], missing: Missing
) -> Iterator[tuple[str, int, int]]:
    """The columns whose headings pair them, each with the name of its marker if it is one."""
    halves: dict[str, list[int]] = {}
    for at, column in enumerate(columns):
        if column.name.casefold() in folded:
            unclaimed = at > 0 and column.name == columns[at - 1].name
        else:
            halves.setdefault(_marker_of(column.name, folded), []).append(at)
            unclaimed = at > 0
        # R and pandas add .1 to a heading that comes twice.
        if unclaimed and (name := columns[at - 1].name) and column.name in (name, "", f"{name}.1"):
            first, second = _labels(columns[at - 1], missing), _labels(column, missing)
            if first & second and all(a.isdecimal() or len(a) == 1 for a in first | second):
                yield name, at - 1, at
    for stem, pair in halves.items():
        if stem and len(pair) == 2:
            yield stem, pair[0], pair[1]


def _labels(column: Column, missing: Missing) -> set[str]:
    return set(column.cells) - missing.words - {"0"}


def _marker_of(heading: str, folded: Collection[str]) -> str:
    for end in range(len(heading) - 1, 0, -1):
        match = _ONE_ALLELE.fullmatch("M" + heading[end:])
        if match and match[1] == "M" and heading[:end].casefold() in folded:
            return heading[:end]
    match = _ONE_ALLELE.fullmatch(heading)
    return match[1] if match else ""


def _or_blank(allele: str, missing: Missing) -> str:
    return "." if missing.is_no_allele(allele) else allele
