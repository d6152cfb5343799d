"""LINKAGE's data file, with its pedigree file from before or after makeped."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from sibkit.formats.readers.frequencies import Frequencies
from sibkit.formats.readers.maps import GeneticMap
from sibkit.formats.readers.measurements import Measurements, affection
from sibkit.formats.readers.pedfile import Description, person_lines, read_ped
from sibkit.formats.readers.sources import FileSet, Source
from sibkit.formats.text.cells import number
from sibkit.formats.text.files import Notes, counted, error_at, listed, quoted
from sibkit.numeric.errors import DataError

Lines = Sequence[tuple[int, str]]

_QUANTITATIVE, _AFFECTION, _BINARY_FACTORS, _NUMBERED_ALLELES, _GENEHUNTER_TRAIT = range(5)
_NAME = re.compile(r"#+\s*([^\s#<]+)")
_OLD_NAMES = re.compile(r"\s+Ped:\s*\S+\s+Per:\s*\S+")


@dataclass(frozen=True)
class _Locus:
    name: str
    line: int
    kinds: str  # its columns in the pedigree file, as the letters of a MERLIN .dat
    frequencies: list[float]


class _DataFile:
    """Numbers as LINKAGE reads them: a list may go on over lines, and the rest is a comment."""

    def __init__(self, path: Path, lines: Lines) -> None:
        self.path = path
        numbered = ((line, text, _leading_numbers(text)) for line, text in lines)
        self.rest = [row for row in numbered if row[2]][::-1]
        self.line, self.text = 0, ""

    def take(self, count: int, what: str) -> list[float]:
        found: list[float] = []
        while len(found) < count:
            if not self.rest:
                raise DataError(f"{self.path}, a LINKAGE data file, ends before {what}")
            self.line, self.text, numbers = self.rest.pop()
            found += numbers
        return found[:count]

    def whole(self, count: int, what: str) -> list[int]:
        found = self.take(count, what)
        if not all(value.is_integer() and 0 <= value < 1e7 for value in found):
            raise self.error(f"expected {what}, not {quoted(self.text.strip())}")
        return list(map(int, found))

    def error(self, cause: str) -> DataError:
        return error_at(self.path, self.line, f"in this LINKAGE data file, {cause}")


def _leading_numbers(text: str) -> list[float]:
    words = re.split("[<#]", text, maxsplit=1)[0].replace(",", ".").split()
    return [x for x in takewhile(lambda x: x is not None, map(number, words)) if x is not None]


def read_linkage(files: FileSet, dat: Path, lines: Lines) -> Source:
    """The study, with the map and the allele frequencies that the data file holds."""
    data, notes = _DataFile(dat, lines), files.notes
    count, risk, sex_linked = data.whole(3, "the number of loci")
    if data.take(4, "the mutation rates")[3]:
        raise data.error("haplotype frequencies are given; only allele frequencies can be used")
    order = _order(data, count)
    loci = [_locus(data, at, bool(sex_linked), at == risk) for at in range(1, count + 1)]
    seen: dict[str, int] = {}
    for locus in loci:
        if (first := seen.setdefault(locus.name, locus.line)) != locus.line:
            raise error_at(dat, locus.line, f"duplicate name: {locus.name} is also on line {first}")
    if factors := [locus.name for locus in loci if not locus.kinds.strip("S")]:
        notes.append(
            f"{dat}: set aside the binary factors of {listed(factors)}; to use them, write their "
            "phenotypes in a table, and give --phenosets"
        )
    names = [
        f"{locus.name}.{at + 1}" if locus.kinds.count("T") > 1 else locus.name
        for locus in loci
        for at in range(len(locus.kinds))
    ]
    description = Description(str(dat), "".join(locus.kinds for locus in loci), tuple(names))
    rows = _before_makeped(files.path, list(person_lines(files.path, notes)), description, notes)
    file = read_ped(files.path, rows, description, files.missing)
    measurements = Measurements()
    for kind, column in file.others:
        if kind == "A":
            measurements.covariates[column.name] = affection(column, files.missing)
        elif kind in "TCG":
            values = column.numbers(files.missing)
            if kind == "T" and (zeros := np.count_nonzero(values == 0)):
                values[values == 0] = np.nan
                notes.append(
                    f"0 in {column.name} was read as missing, as in LINKAGE "
                    f"({counted(int(zeros), 'time')})"
                )
            (measurements.covariates if kind == "C" else measurements.traits)[column.name] = values
    markers = [locus for locus in loci if locus.kinds == "M"]
    frequencies = {
        locus.name: Frequencies(
            dat, locus.line, {str(at): f for at, f in enumerate(locus.frequencies, 1)}
        )
        for locus in markers
        if any(locus.frequencies)
    }
    own_map = _map(data, loci, order, bool(sex_linked)) if markers else None
    source = Source.of(file.rows, description.markers, file.observed, own_map)
    return replace(source, measurements=measurements, frequencies=frequencies)


def _order(data: _DataFile, count: int) -> list[int]:
    """The loci along the chromosome. GENEHUNTER leaves its traits out, so there may be fewer."""
    ahead: list[float] = []
    for _, _, numbers in reversed(data.rest):
        ahead += numbers
        if len(ahead) >= count:
            break
    complete = len(ahead) >= count and sorted(ahead[:count]) == list(range(1, count + 1))
    listed_here = count if complete or not data.rest else min(len(data.rest[-1][2]), count)
    order = data.whole(listed_here, "the order of the loci")
    if len(set(order)) < len(order) or not all(1 <= at <= count for at in order):
        raise data.error(f"the order must list the loci 1 to {count}, each once")
    return [at - 1 for at in order]


def _locus(data: _DataFile, at: int, sex_linked: bool, at_risk: bool) -> _Locus:
    kind, alleles = data.whole(2, f"the type and the number of alleles of locus {at}")
    line, name = data.line, match[1] if (match := _NAME.search(data.text)) else f"locus{at}"
    if kind == _GENEHUNTER_TRAIT:
        return _Locus(name, line, "C" if alleles else "G", [])  # G: a trait whose 0 is a value
    if kind > _GENEHUNTER_TRAIT:
        raise data.error(f"locus {at} has the type {kind}, which is not 0 to 4")
    frequencies = data.take(alleles, f"the allele frequencies of {name}")
    if min(frequencies, default=0) < 0:
        raise data.error(f"an allele of {name} has a negative frequency")
    genotypes, kinds = alleles * (alleles + 1) // 2, "M"
    if kind == _QUANTITATIVE:
        (traits,) = data.whole(1, f"the number of traits of {name}")
        data.take(traits * genotypes, f"the genotype means of {name}")
        data.take(traits * (traits + 1) // 2, f"the variances of {name}")
        data.take(1, f"the heterozygotes' multiplier of {name}")
        kinds = "T" * traits
    elif kind == _AFFECTION:
        (classes,) = data.whole(1, f"the number of liability classes of {name}")
        for _ in range(classes):
            data.take(genotypes, f"the penetrances of {name}")
            data.take(alleles * sex_linked, f"the males' penetrances of {name}")
        kinds = "AS" if classes > 1 else "A"
    elif kind == _BINARY_FACTORS:
        (factors,) = data.whole(1, f"the number of factors of {name}")
        data.take(alleles * factors, f"the factors of {name}")
        kinds = "S" * factors
    data.take(at_risk, "the risk allele")
    return _Locus(name, line, kinds, frequencies)


def _map(data: _DataFile, loci: list[_Locus], order: list[int], sex_linked: bool) -> GeneticMap:
    """The first marker is at 0 cM, and free recombination starts another chromosome."""
    is_marker = [locus.kinds == "M" for locus in loci]
    placed = [at for at in order if is_marker[at]]
    steps: list[float] = []
    if len(placed) > 1 and data.rest:
        by_sex = data.whole(2, "the codes for sex difference and interference")[0]
        if data.rest and len(data.rest[-1][2]) == len(placed) - 1:
            order = placed  # the distances are between markers only
        steps = _centimorgans(data, len(order) - 1)
        if by_sex == 1:
            (ratio,) = data.take(1, "the ratio of female to male distances")
            steps = [step * (1 + ratio) / 2 for step in steps]
        elif by_sex == 2:
            female = _centimorgans(data, len(order) - 1)
            steps = [(one + other) / 2 for one, other in zip(steps, female, strict=True)]
    places: dict[int, tuple[str, float]] = {}
    chromosome, position = 1, 0.0
    for at, step in zip(order if steps else placed[:1], [0.0, *steps], strict=False):
        position += step if places else 0
        if is_marker[at]:
            if math.isinf(position):
                chromosome, position = chromosome + 1, 0.0
            places[at] = str(chromosome), position
    markers = [at for at in range(len(loci)) if is_marker[at]]
    found = [places.get(at, ("", math.nan)) for at in markers]
    names = [loci[at].name for at in markers]
    return GeneticMap(
        data.path,
        [loci[at].line for at in markers],
        names,
        names,
        np.array(["X" if sex_linked else name for name, _ in found], np.str_),
        np.array([place for _, place in found], np.float64),
        np.zeros(len(markers), np.bool_),
    )


def _centimorgans(data: _DataFile, count: int) -> list[float]:
    """Recombination fractions by Haldane's map; as in MERLIN, centimorgans if any exceeds 0.5."""
    values = data.take(count, "the recombination fractions")
    if min(values) < 0:
        raise data.error("a recombination fraction is negative")
    if max(values) > 0.5:
        return values
    return [-50 * math.log1p(-2 * theta) if theta < 0.5 else math.inf for theta in values]


def _before_makeped(
    path: Path, lines: Lines, description: Description, notes: Notes
) -> Iterator[tuple[int, str]]:
    """The rows without the four columns that makeped adds, and with its broken loops closed."""
    width = 9 + len(description.kinds) + len(description.markers)
    if len(_OLD_NAMES.sub("", lines[0][1]).replace("/", " ").split()) != width:
        return iter(lines)
    notes.append(f"{path} has the columns that makeped adds, and was read as its output")
    rows = [(line, _OLD_NAMES.sub("", text).split()) for line, text in lines]
    marked: dict[tuple[str, str], list[list[str]]] = defaultdict(list)
    for line, row in rows:
        if len(row) < 9:
            raise error_at(path, line, f"the row has {counted(len(row), 'column')}, not {width}")
        marked[row[0], row[8]].append(row)
    # The two copies of a person who breaks a loop share a code from 2; a proband keeps the code 1.
    same: dict[tuple[str, str], str] = {}
    for (family, code), copies in marked.items():
        if code not in ("0", "1"):
            copies = copies + marked.get((family, "1"), []) * (len(copies) == 1)
            kept = max(copies, key=lambda row: row[2] != "0")
            same |= {(family, row[1]): kept[1] for row in copies if row[2] == "0" and row != kept}
    if same:
        who = (f"{copy} = {kept} of family {family}" for (family, copy), kept in same.items())
        notes.append(f"{path}: closed the loops that makeped broke, taking {listed(who)}")
    return (
        (line, " ".join([*row[:2], *parents, row[7], *row[9:]]) + "\n")
        for line, row in rows
        if (row[0], row[1]) not in same
        for parents in [[same.get((row[0], parent), parent) for parent in row[2:4]]]
    )
