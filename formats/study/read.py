"""Reading a study: finding its files, telling their format, and putting the parts together."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sibkit.common.output_guard import guard_input
from sibkit.formats.parts.allele_coding import (
    is_coded_zero_one,
    some_coded_zero_one,
    stand_ins_for_missing,
)
from sibkit.formats.parts.alleles import Observed
from sibkit.formats.parts.people import build_people
from sibkit.formats.readers.frequencies import read_frequencies, read_phenosets, variant_keys
from sibkit.formats.readers.maps import read_map
from sibkit.formats.readers.placement import look_x_linked, marker_order, place_markers
from sibkit.formats.readers.sources import Described, FileSet, Source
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
from sibkit.formats.text.files import Notes, error_at, listed, unpacked_name
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import GenotypeArray, Genotypes, Indices, Markers, People, Study

File = str | Path
Files = File | Sequence[File] | None

_FREQUENCY_SUFFIXES = (".freq", ".frq", ".afreq", ".frqx", ".frq.counts", ".acount")


def read_study(
    path: File,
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
) -> Study:
    """Read pedigrees, traits and markers from the files of MERLIN, PLINK and others, or a table.

    Args:
        path: The main file, its stem, or another file of its set: a .ped, any of PLINK's files of
            genotypes, a VCF or BCF, or a CSV, TSV or xlsx table with a person a row.
        dat: MERLIN's or LINKAGE's data file. By default it is found by the stem of `path`.
        map: The markers' positions. By default they are in the main file, or found by its stem.
        freq: Allele frequencies. By default they are found by the stem, or later estimated.
        phenosets: The genotypes behind each phenotype of a marker.
        pheno: One or more files of traits.
        ibd: One or more tables of pairwise IBD, or a folder of SOLAR's.
        missing: Further codes for a missing value.
        pedigree: Everybody's parents, in place of any that the main file has.
        covar: One or more files of covariates, which a scan adjusts for unless it names its own.
        need_markers: Whether a study with neither markers nor `ibd` is refused.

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
    main = main_file(Path(path), described=dat is not None)
    kind, data_file = kind_of(main, _path(dat))
    codes = _missing_codes(missing).including("-9") if kind.plink else _missing_codes(missing)
    files = FileSet(main, kind.stem_of(main), codes, notes, dat=data_file, pedigree=_path(pedigree))
    for kept in filter(None, (files.beside(suffix) for suffix in STUDY_SUFFIXES)):
        guard_input(kept, "this run already reads that file, or the study that it belongs to")
    map_file = _path(map) or files.beside(*kind.maps)
    freq_file = _path(freq) or _first_beside(files, "--freq", *_FREQUENCY_SUFFIXES)
    described = Described(
        read_map(map_file, notes, plink=kind is PLINK_TEXT) if map_file else None,
        read_frequencies(freq_file, notes) if freq_file else {},
        read_phenosets(Path(phenosets), notes) if phenosets else {},
    )
    files = replace(files, described=described)
    source = _read_source(kind, files)

    joined = JoinedPeople(source, _pedigrees(kind, files, source), codes, notes)
    beside = (
        _first_beside(files, "--pheno", ".pheno", ".phe", ".phen")
        if kind.plink and not pheno
        else None
    )
    for file in _paths(pheno or beside):
        joined.add_file(file, codes, covariates=False, plink=kind.plink)
    for file in _paths(covar):
        joined.add_file(file, codes, covariates=True, plink=kind.plink)
    people, rows = build_people(joined.rows, codes, notes)
    markers, genotypes = _markers(source, files, people, joined.source_rows(rows))
    traits, covariates, adjusted_for = joined.variables(people, rows)
    pairs = None
    if ibd:
        from sibkit.formats.readers.ibd import read_ibd

        genetic_map = described.genetic_map or source.own_map
        pairs = read_ibd(_paths(ibd), people, genetic_map, main.parent, notes)
    elif need_markers and not len(markers):
        raise DataError(_why_no_markers(main, source, notes))
    told = tuple(dict.fromkeys(notes))
    return Study(people, traits, covariates, markers, genotypes, pairs, told, adjusted_for)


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
