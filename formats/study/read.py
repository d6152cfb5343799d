"""Reading a study: finding its files, telling their format, and putting the parts together."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from sibkit.common.output_guard import guard_input
from sibkit.formats.parts.allele_coding import (
    is_coded_zero_one,
    some_coded_zero_one,
    stand_ins_for_missing,
)
from sibkit.formats.parts.alleles import Observed
from sibkit.formats.parts.matching import PersonFinder, match_people
from sibkit.formats.parts.people import PersonRows, build_people
from sibkit.formats.readers.base_pair_map import on_chromosomes, placed_by
from sibkit.formats.readers.frequencies import read_frequencies, read_phenosets, variant_keys
from sibkit.formats.readers.map_files import names_base_pair_maps, read_maps
from sibkit.formats.readers.maps import NOT_AUTOSOMES, GeneticMap, read_map
from sibkit.formats.readers.placement import look_x_linked, marker_order, place_markers
from sibkit.formats.readers.sources import Described, FileSet, Source
from sibkit.formats.study.by_chromosome import joined_markers, map_of_markers
from sibkit.formats.study.file_kinds import (
    MERLIN,
    PLINK_TEXT,
    STUDY_SUFFIXES,
    TABLE,
    FileKind,
    kind_of,
    main_file,
)
from sibkit.formats.study.joining import JoinedPeople
from sibkit.formats.study.markers import Typed, build_markers, note_half_typed, recoded
from sibkit.formats.text.cells import Missing
from sibkit.formats.text.files import Notes, companion, counted, error_at, listed, unpacked_name
from sibkit.formats.text.patterns import matching_files
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import GenotypeArray, Genotypes, Indices, Markers, People, Study

File = str | Path
Files = File | Sequence[File] | None
_Part = tuple[FileKind, FileSet, Source]  # one main file

_FREQUENCY_SUFFIXES = (".freq", ".frq", ".afreq", ".frqx", ".frq.counts", ".acount")


def read_study(
    path: File | Sequence[File],
    *,
    dat: File | None = None,
    map: File | None = None,
    freq: File | None = None,
    phenosets: File | None = None,
    pheno: Files = None,
    ibd: Files = None,
    missing: str | float | Sequence[str | float] | None = (),
    pedigree: File | None = None,
    covar: Files = None,
    need_markers: bool = True,
    king: Files = None,
) -> Study:
    """Read pedigrees, traits and markers from the files of MERLIN, PLINK and others, or a table.

    Args:
        path: The main file, its stem, or another file of its set: a .ped, any of PLINK's files of
            genotypes, a VCF or BCF, or a CSV, TSV or xlsx table with a person a row. For a
            file a chromosome, give a list, or a pattern such as `chr_@` or `chr*.bed`.
        dat: MERLIN's or LINKAGE's data file. By default it is found by the stem of `path`.
        map: The markers' positions. By default they are in the main file, or found by its stem.
            For a map a chromosome, give a pattern such as `map_@.txt`.
        freq: Allele frequencies. By default they are found by the stem, or later estimated.
        phenosets: The genotypes behind each phenotype of a marker.
        pheno: One or more files of traits.
        ibd: One or more tables of pairwise IBD, a folder of SOLAR's, or the segment files of
            snipar or KING. Each may be a pattern.
        missing: Further codes for a missing value.
        pedigree: Everybody's parents, in place of any that the main file has.
        covar: One or more files of covariates, which a scan adjusts for unless it names its own.
        need_markers: Whether a study with neither markers nor `ibd` is refused.
        king: One or more of KING's tables of relationships, whose sibships replace the pedigrees.

    Returns:
        The study. What was assumed, mended or set aside is in its `notes`.

    Raises:
        DataError: If a file cannot be used. The message names the file and the line.

    Example:
        >>> from sibkit.formats import EXAMPLE
        >>> len(read_study(EXAMPLE).markers)
        21
    """
    notes: Notes = []
    if king and pedigree:
        raise DataError("--king and --pedigree both say who is related; give one of them")
    named = (main_file(name, described=dat is not None) for name in _expanded(path))
    mains = list(dict.fromkeys(named))
    if not mains:
        raise DataError("no file of a study was named")
    points = None
    if map and names_base_pair_maps(Path(map)):
        points, map = read_maps(Path(map), notes), None
    given = Described(
        None,
        read_frequencies(Path(freq), notes) if freq else {},
        read_phenosets(Path(phenosets), notes) if phenosets else {},
    )
    maps = cache(lambda file, plink: (read_maps if map else read_map)(file, notes, plink))
    parts: list[_Part] = []
    for main in mains:
        kind, data_file = kind_of(main, _path(dat))
        codes = _missing_codes(missing).including("-9") if kind.plink else _missing_codes(missing)
        stem, people_file = kind.stem_of(main), _path(pedigree)
        files = FileSet(main, stem, codes, notes, given, data_file, people_file, bool(king))
        for kept in filter(None, (files.beside(suffix) for suffix in STUDY_SUFFIXES)):
            guard_input(kept, "this run already reads that file, or the study that it belongs to")
        described = given
        if map_file := _path(map) or files.beside(*kind.maps):
            described = replace(described, genetic_map=maps(map_file, kind is PLINK_TEXT))
        if not freq and (freq_file := _first_beside(files, "--freq", *_FREQUENCY_SUFFIXES)):
            described = replace(described, frequencies=read_frequencies(freq_file, notes))
        files = replace(files, described=described)
        source = _read_source(kind, files)
        if parts and source.rows.id == parts[0][2].rows.id:  # hold the people once
            first = parts[0][2].rows
            if source.rows.family == first.family:
                source = replace(source, rows=first, measurements=parts[0][2].measurements)
        parts.append((kind, files, source))
    if points:
        points, parts = _by_base_pairs(points, parts, notes)
    kind, files, source = parts[0]
    main, codes = files.path, files.missing

    joined = JoinedPeople(source, None if king else _pedigrees(kind, files, source), codes, notes)
    beside = (
        _first_beside(files, "--pheno", ".pheno", ".phe", ".phen")
        if kind.plink and not pheno
        else None
    )
    for file in _paths(pheno or beside):
        joined.add_file(file, codes, covariates=False, plink=kind.plink)
    for file in _paths(covar):
        joined.add_file(file, codes, covariates=True, plink=kind.plink)
    people, rows = _people(joined.rows, _paths(king), codes, notes)
    markers, genotypes = _all_markers(parts, joined, people, rows, notes)
    traits, covariates, adjusted_for = joined.variables(people, rows)
    study = Study(people, traits, covariates, markers, genotypes, adjust_for=adjusted_for)
    if ibd:
        genetic_map = files.described.genetic_map or source.own_map
        if parts[1:]:
            each = (f.described.genetic_map or s.own_map for _, f, s in parts)
            guessed = frozenset(name for own in each if own for name in own.guessed)
            genetic_map = replace(map_of_markers(markers, main), guessed=guessed)
        study = _with_ibd(study, _expanded(ibd), genetic_map or points, joined.rows, rows, files)
    elif need_markers and not len(markers):
        raise DataError(_why_no_markers(main, source, notes))
    return replace(study, notes=tuple(dict.fromkeys(notes)))


def _expanded(given: Files) -> list[Path]:
    return list(dict.fromkeys(file for path in _paths(given) for file in matching_files(path)))


def _by_base_pairs(
    points: GeneticMap, parts: list[_Part], notes: Notes
) -> tuple[GeneticMap, list[_Part]]:
    """The files' markers, placed by a map that has only base pairs and centimorgans."""
    maps = [files.described.genetic_map or source.own_map for _, files, source in parts]
    if not any(source.markers for _, _, source in parts):
        return points, parts
    if None in maps:
        raise DataError(f"{points.path} places markers by base pairs, and the study has none")
    names = {name for own in maps if own for name in own.chromosome.tolist()}
    points, placed = on_chromosomes(points, sorted(names - {"", *NOT_AUTOSOMES})), []
    for (kind, files, source), own in zip(parts, filter(None, maps), strict=True):
        own = placed_by(points, own, notes)
        if files.described.genetic_map:
            files = replace(files, described=replace(files.described, genetic_map=own))
        else:
            source = replace(source, own_map=own)
        placed.append((kind, files, source))
    return points, placed


def _people(
    rows: PersonRows, king: Sequence[Path], missing: Missing, notes: Notes
) -> tuple[People, Indices]:
    if not king:
        return build_people(rows, missing, notes)
    from sibkit.formats.readers.king import with_king_sibships

    found = build_people(with_king_sibships(rows, king, notes), missing, told := list[str]())
    notes += [note for note in told if not note.startswith("added ")]  # the parents made up
    return found


def _all_markers(
    parts: Sequence[_Part], joined: JoinedPeople, people: People, rows: Indices, notes: Notes
) -> tuple[Markers, Genotypes]:
    found, before = [], len(notes)
    for _, files, source in parts:
        if source.rows is parts[0][2].rows:
            own = joined.source_rows(rows)
        else:
            own = np.append(match_people(joined.rows, source.rows, notes), -1)[rows]
            if untyped := int(((own < 0) & (joined.source_rows(rows) >= 0)).sum()):
                lacking = counted(untyped, "person", "people")
                notes.append(f"{files.path} has no genotypes for {lacking} of {parts[0][1].path}")
        if parts[1:] and not source.markers:
            raise DataError(f"{files.path} has no markers; give further traits as --pheno")
        found.append(_markers(source, files, people, own))
    if parts[1:]:  # each file has only some markers of a map, or of frequencies, for all
        notes[before:] = [n for n in notes[before:] if not n.startswith("no genotypes for ")]
    return joined_markers([files.path for _, files, _ in parts], found)


def _with_ibd(
    study: Study,
    paths: Sequence[Path],
    genetic_map: GeneticMap | None,
    named: PersonRows,
    rows: Indices,
    files: FileSet,
) -> Study:
    """The study with its tables of IBD or its segments. `rows` are each person's in `named`."""
    from sibkit.formats.readers.ibd import read_ibd
    from sibkit.formats.readers.segments import is_segment_file, read_segments

    paths = [p if p.exists() else companion(p.parent, p.name, ".segments") or p for p in paths]
    kinds = [is_segment_file(path) for path in paths]
    if not any(kinds):
        pairs = read_ibd(paths, study.people, genetic_map, files.path.parent, files.notes)
        return replace(study, ibd=pairs)
    if not all(kinds):
        raise DataError(
            f"{paths[kinds.index(True)]} has segments and {paths[kinds.index(False)]} has not; "
            "--ibd takes files of one kind"
        )
    person = np.full(len(named.id), -1)
    person[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
    families = named.family or study.people.family_names[study.people.family[person]].tolist()
    finder = PersonFinder(families, named.id, person.tolist())
    return read_segments(paths, study, finder, genetic_map, files.notes)


def read_families(path: File) -> Study:
    """`read_study` for the sake of the pedigrees: the file need not have markers."""
    return read_study(path, need_markers=False)


def _path(file: File | None) -> Path | None:
    return None if file is None else Path(file)


def _paths(given: Files) -> list[Path]:
    files = [given] if isinstance(given, str | Path) else given or []
    return list(dict.fromkeys(Path(file) for file in files))


def _missing_codes(given: str | float | Sequence[str | float] | None) -> Missing:
    codes = [given] if isinstance(given, str | int | float) else given or []
    return Missing(tuple(str(code).strip() for code in codes))


def _first_beside(files: FileSet, flag: str, *suffixes: str) -> Path | None:
    found = list(filter(None, (files.beside(suffix) for suffix in suffixes)))
    if found[1:]:
        files.notes.append(f"read {found[0]} and not {found[1]}; to choose, give {flag}")
    return found[0] if found else None


def _read_source(kind: FileKind, files: FileSet) -> Source:
    """What the main file holds. One whose alleles turn out to be 0 and 1 is read again."""
    before = len(files.notes)
    source = kind.read(files)
    found = source.genotypes
    if isinstance(found, Observed) and is_coded_zero_one(found):
        del files.notes[before:]
        source = kind.read(replace(files, missing=replace(files.missing, zero_is_allele=True)))
        if any("0" in labels for labels in source.labels):
            files.notes.append(
                f"{files.path}: alleles are coded 0 and 1, so 0 was read as an allele; if it "
                "means missing, give --missing=0"
            )
    return source


def _pedigrees(kind: FileKind, files: FileSet, source: Source) -> Source | None:
    """The people of the file that has the parents, if that is not the main one."""
    path = files.pedigree
    if not path and (source.rows.parents or kind is TABLE):
        return None
    if not path and source.markers:
        others = (files.beside(suffix) for suffix in (".fam", ".psam", ".tfam", ".ped"))
        path = next((other for other in others if other and other != source.rows.path), None)
        if not path:
            raise DataError(
                f"{source.rows.path} does not say who is whose parent: give --pedigree FILE, with "
                "family, person, father and mother"
            )
        files.notes.append(f"the pedigrees were taken from {path}")
    if not path or path == source.rows.path:
        return None
    from sibkit.formats.readers.people_tables import read_pedigree

    if unpacked_name(path).lower().endswith(MERLIN.suffixes) and (dat := kind_of(path, None)[1]):
        try:
            whole = MERLIN.read(FileSet(path, MERLIN.stem_of(path), files.missing, [], dat=dat))
        except DataError:
            pass  # that data file is another's, and the first five columns are enough
        else:
            files.notes.append(f"{path} is read for its pedigrees and traits, by {dat}")
            return whole
    return read_pedigree(path, files.missing, files.notes)


def _markers(
    source: Source, files: FileSet, people: People, rows: Indices
) -> tuple[Markers, Genotypes]:
    found, described, notes = source.genotypes, files.described, files.notes
    names, placement = place_markers(source.markers, source.own_map, described.genetic_map, notes)
    x_like, doubtful = np.zeros(len(names), np.bool_), files.missing.doubtful_alleles
    if isinstance(found, Observed):
        sex = np.zeros(len(found.codes), np.int8)
        sex[rows[rows >= 0]] = people.sex[rows >= 0]
        x_like = look_x_linked(found, sex, placement)
        doubtful |= stand_ins_for_missing(found)
    order = marker_order(names, placement, x_like, notes)
    typed = Typed(
        names,
        source.labels,
        found.codes if isinstance(found, Observed) else None,
        doubtful,
        lambda row, cause: error_at(source.rows.path, source.rows.lines[row], cause),
        variant_keys(source.markers),
    )
    frequencies = described.frequencies or source.frequencies
    markers, recodings = build_markers(
        typed, placement, order, frequencies, described.phenosets, notes
    )
    if not isinstance(found, Observed):
        return markers, found.arranged(rows, order)
    if "0" not in files.missing and (mixed := some_coded_zero_one(found, order)):
        raise DataError(
            f"{files.path}: {listed(names[at] for at in mixed)} seem to have the alleles 0 and 1, "
            "but at the other markers 0 means missing; write those alleles as 1 and 2, or give "
            "--missing=0 to blank every genotype with a 0"
        )
    note_half_typed(names, found.half_typed, order, notes)
    return markers, GenotypeArray(recoded(found.codes, rows, order, recodings))


def _why_no_markers(path: Path, source: Source, notes: Notes) -> str:
    if source.markers:
        aside = "; ".join(note for note in notes if note.startswith("set aside"))
        return f"{path} has no marker that can be analysed: {aside}"
    return (
        f"{path} has no markers: in a table, write genotypes as 1/2 or AG, or name the marker "
        "columns in --phenosets, --freq or --map; or give pairwise --ibd"
    )
