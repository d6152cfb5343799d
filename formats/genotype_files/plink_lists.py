"""PLINK's formats that name a person beside each genotype: .lgen, .list and .rlist."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from sibkit.formats.genotype_files.fields import field_lines, of_width
from sibkit.formats.parts.marker_rows import MarkerRows
from sibkit.formats.readers.maps import GeneticMap, map_of
from sibkit.formats.readers.pedfile import read_fam
from sibkit.formats.readers.sources import FileSet, Source, samples
from sibkit.formats.text.files import counted, error_at, listed, quoted
from sibkit.numeric.errors import DataError

Person = tuple[str, str]
Call = tuple[int, Person, str, str]  # the line, who, and their two alleles
Calls = tuple[str, list[Call]]  # of one marker, with its ID

_RLIST_KINDS = ("HET", "HOM", "NIL")


def read_lgen(files: FileSet) -> Source:
    """A genotype a line. With a .ref beside it, those not listed are two reference alleles."""
    path, (people, genetic_map) = files.path, _fam_and_map(files)
    references: dict[str, deque[str]] = defaultdict(deque)
    if reference := files.beside(".ref"):
        for line, fields in field_lines(reference, files.notes):
            if len(fields) < 2:
                raise error_at(reference, line, "expected a marker and its reference allele")
            references[fields[0]].append(fields[1])
    calls = _by_marker(path, _lgen_runs(files, _places(people)), genetic_map)
    usual = []
    for name, here in zip(genetic_map.ids, calls, strict=True):
        # PLINK writes no reference for a marker at which nobody is typed.
        untyped = len(here) == len(people.rows.id) and all(call[2] == "0" for call in here)
        usual.append(references[name].popleft() if references[name] and not untyped else None)
    return _filled(files, people, genetic_map, calls, usual)


def read_rlist(files: FileSet) -> Source:
    """Those who are not listed have two of the commoner allele, which a HET line has second."""
    path, (people, genetic_map) = files.path, _fam_and_map(files)
    runs: list[Calls] = []
    last = len(_RLIST_KINDS)
    for line, fields in field_lines(path, files.notes):
        if len(fields) < 4 or len(fields) % 2 or fields[1] not in _RLIST_KINDS:
            cause = "expected a marker, HET, HOM or NIL, two alleles, and pairs of family and ID"
            raise error_at(path, line, cause)
        kind = _RLIST_KINDS.index(fields[1])
        if kind <= last or runs[-1][0] != fields[0]:
            runs.append((fields[0], []))
        last = kind
        runs[-1][1].extend((line, who, fields[2], fields[3]) for who in _pairs(fields[4:]))
    calls = _by_marker(path, runs, genetic_map)
    usual = [
        _commoner_allele(files, name, c) for name, c in zip(genetic_map.ids, calls, strict=True)
    ]
    return _filled(files, people, genetic_map, calls, usual)


def read_list(files: FileSet) -> Source:
    """Four lines a marker, one for each genotype, with the chromosome but no position."""
    path = files.path
    markers: list[Calls] = []
    chromosomes, lines_so_far = [], 0
    for line, fields in field_lines(path, files.notes):
        if len(fields) < 3 or len(fields) % 2 == 0 or len(fields[2]) != 2:
            cause = (
                "expected a chromosome, a marker, a genotype like AG, and pairs of family and ID"
            )
            raise error_at(path, line, cause)
        if lines_so_far in (0, 4) or markers[-1][0] != fields[1]:
            markers.append((fields[1], []))
            chromosomes.append(fields[0])
            lines_so_far = 0
        lines_so_far += 1
        markers[-1][1].extend((line, who, fields[2][0], fields[2][1]) for who in _pairs(fields[3:]))
    everyone = list(dict.fromkeys(call[1] for _, calls in markers for call in calls))
    who = samples(path, 0, [name for _, name in everyone], [family for family, _ in everyone])
    ids = [name for name, _ in markers]
    own_map = map_of(path, ids, chromosomes, [np.nan] * len(ids), files.notes)
    people = Source.untyped(who)
    return _filled(files, people, own_map, [calls for _, calls in markers], [None] * len(ids))


def _pairs(fields: Sequence[str]) -> Iterator[Person]:
    return zip(fields[0::2], fields[1::2], strict=True)


def _fam_and_map(files: FileSet) -> tuple[Source, GeneticMap]:
    fam = files.beside(".fam") or files.pedigree or files.needed(".fam")
    if not files.described.genetic_map:
        raise DataError(f"{files.path} has no {files.stem}.map beside it; give one as --map")
    return Source.untyped(*read_fam(fam, files.missing, files.notes)), files.described.genetic_map


def _places(people: Source) -> dict[Person, int]:
    families = people.rows.family or ["0"] * len(people.rows.id)
    return {who: at for at, who in enumerate(zip(families, people.rows.id, strict=True))}


def _lgen_runs(files: FileSet, places: dict[Person, int]) -> Iterator[Calls]:
    """The runs of lines that have one marker's ID, and people in the order of the .fam."""
    lines = (
        (line, [*fields[:3], *fields[3]] if len(fields) == 4 and len(fields[3]) == 2 else fields)
        for line, fields in field_lines(files.path, files.notes)
    )
    run: Calls = ("", [])
    last = -1
    for line, fields in of_width(files.path, lines, 5, "family, person, marker and two alleles"):
        family, person, name, first, second = fields
        place = places.get((family, person), last)
        if run[1] and (name != run[0] or place <= last):
            yield run
            run = (name, [])
        run, last = (name, run[1]), place
        run[1].append((line, (family, person), first, second))
    if run[1]:
        yield run


def _by_marker(path: Path, runs: Iterable[Calls], genetic_map: GeneticMap) -> list[list[Call]]:
    """The calls of each row of the map. Markers that share an ID are told apart by their order."""
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(genetic_map.ids):
        rows.setdefault(name, []).append(row)
    found: dict[str, list[list[Call]]] = {}
    for name, calls in runs:
        if name not in rows:
            cause = f"the marker {quoted(name)} is not in {genetic_map.path}"
            raise error_at(path, calls[0][0] if calls else 0, cause)
        found.setdefault(name, []).append(calls)
    result: list[list[Call]] = [[] for _ in genetic_map.ids]
    for name, parts in found.items():
        if len(rows[name]) == 1:
            parts = [[call for part in parts for call in part]]
        elif len(parts) != len(rows[name]):
            raise DataError(
                f"{path}: {len(rows[name]):,} markers share the ID {quoted(name)}, and this format "
                "does not show which genotypes are whose; name the markers before you export them, "
                "with plink2 --set-all-var-ids @:#"
            )
        for row, part in zip(rows[name], parts, strict=True):
            result[row] = part
    return result


def _commoner_allele(files: FileSet, name: str, calls: list[Call]) -> str:
    if heterozygous := next((call for call in calls if call[2] != call[3]), None):
        return heterozygous[3]
    entry = files.described.frequencies.get(name)
    rest = {a for a, f in entry.of.items() if f > 0} - {call[2] for call in calls} if entry else ()
    return min(rest) if len(rest) == 1 else "common"


def _filled(
    files: FileSet,
    people: Source,
    genetic_map: GeneticMap,
    calls: Sequence[list[Call]],
    usual: Sequence[str | None],
) -> Source:
    """`usual` is the allele of those who are not listed at a marker, or None for no genotype."""
    places = _places(people)
    rows, strangers = MarkerRows(files.path, len(people.rows.id)), dict[str, None]()
    for name, marker_calls, allele in zip(genetic_map.ids, calls, usual, strict=True):
        alleles = [allele or "."] * (2 * len(people.rows.id))
        seen: dict[int, int] = {}
        for line, who, first, second in marker_calls:
            if (at := places.get(who)) is None:
                strangers[" ".join(who)] = None
                continue
            if at in seen and sorted(alleles[2 * at : 2 * at + 2]) != sorted((first, second)):
                cause = f"{' '.join(who)} has another genotype at {name} on line {seen[at]}"
                raise error_at(files.path, line, cause)
            seen[at] = line
            alleles[2 * at : 2 * at + 2] = first, second
        rows.add_alleles(name, alleles, files.missing)
    if strangers:
        files.notes.append(
            f"{files.path}: ignored {counted(len(strangers), 'person', 'people')} not in "
            f"{people.rows.path}: {listed(strangers)}"
        )
    return Source.of(people, genetic_map.ids, rows.finish(files.notes), genetic_map)
