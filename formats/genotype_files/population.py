"""PLINK's exports for STRUCTURE and fastPHASE, which have people's IDs but no families."""

from collections.abc import Sequence

from sibkit.formats.genotype_files.fields import field_lines, next_line, of_width
from sibkit.formats.parts.alleles import Observed
from sibkit.formats.parts.marker_rows import MarkerRows
from sibkit.formats.parts.people import PersonRows
from sibkit.formats.readers.maps import map_of
from sibkit.formats.readers.sources import FileSet, Source
from sibkit.formats.text.cells import Column
from sibkit.formats.text.files import error_at, numbered_lines
from sibkit.numeric.errors import DataError


def read_structure(files: FileSet) -> Source:
    """Marker names, the base pairs from each to the one before (-1 for none), and then people."""
    path, notes = files.path, files.notes
    lines = field_lines(path, notes)
    _, ids = next_line(path, lines, "the names of the markers")
    line, gaps = next_line(path, of_width(path, lines, len(ids), "one a marker"), "the distances")
    reason = "an ID, a population, and 2 for each marker"
    people = list(of_width(path, lines, 2 + 2 * len(ids), reason))
    haplotypes = [fields[start::2] for _, fields in people for start in (2, 3)]
    own_map = None
    if not files.described.genetic_map:
        groups, bases, group = [], [0.0], 0
        for gap in Column(path, "a distance", gaps, [line] * len(gaps)).numbers().tolist():
            group += gap < 0 or not group
            groups.append(f"group{group}")
            bases.append(1 if gap < 0 else bases[-1] + gap)
        notes.append(
            f"{path} does not name its chromosomes, so X cannot be told by name; give --map"
        )
        own_map = map_of(path, ids, groups, bases[1:], notes)
    who = PersonRows(path, [n for n, _ in people], None, [f[0] for _, f in people], None)
    return Source.of(who, ids, _observed(files, ids, haplotypes), own_map)


def read_fastphase(files: FileSet) -> Source:
    """Two counts, a line P of base pairs, and for each person `# ID name` and two haplotypes."""
    path, notes = files.path, files.notes
    lines = [(line, text.split()) for line, text in numbered_lines(path, notes)]
    if len(lines) < 3 or lines[2][1][0] != "P":
        raise DataError(f"{path} must start with two counts, and then P and the base pairs")
    line, (_, *places) = lines[2]
    bases = Column(path, "a position", places, [line] * len(places)).numbers().tolist()
    people = lines[3:]
    if [str(len(people) // 3)] != lines[0][1] or len(people) % 3:
        raise DataError(f"{path} must have three lines for each person that its first line counts")
    haplotypes = []
    for at, (line, fields) in enumerate(people):
        if at % 3:
            haplotypes.append("".join(fields))
            if len(haplotypes[-1]) != len(bases):
                raise error_at(path, line, f"expected one allele for each of {len(bases)} markers")
    ids = ["."] * len(bases)
    chromosomes = [files.chromosome] * len(ids) if files.chromosome else None
    own_map = map_of(path, ids, chromosomes, bases, notes)
    names = [fields[-1] for _, fields in people[0::3]]
    who = PersonRows(path, [line for line, _ in people[0::3]], None, names, None)
    return Source.of(who, ids, _observed(files, ids, haplotypes), own_map)


def _observed(files: FileSet, ids: Sequence[str], haplotypes: Sequence[Sequence[str]]) -> Observed:
    if not haplotypes:
        raise DataError(f"{files.path} has no people")
    rows = MarkerRows(files.path, len(haplotypes) // 2)
    for name, alleles in zip(ids, zip(*haplotypes, strict=True), strict=True):
        rows.add_alleles(name, alleles, files.missing)
    return rows.finish(files.notes)
