"""Reading a study: finding its files, telling their format, and putting the parts together."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sibkit.common.output_guard import guard_input
from sibkit.formats.parts.alleles import Observed
from sibkit.formats.parts.people import build_people
from sibkit.formats.readers.frequencies import read_frequencies, read_phenosets
from sibkit.formats.readers.maps import read_map
from sibkit.formats.readers.measurements import Measurements, read_phenotypes
from sibkit.formats.readers.placement import look_x_linked, marker_order, place_by_name
from sibkit.formats.readers.sources import (
    Described,
    Source,
    read_plink_binary,
    read_plink_text,
    read_qtdt,
)
from sibkit.formats.study.markers import Typed, build_markers, note_half_typed, recoded
from sibkit.formats.text.cells import Missing, note_missing_codes, variables
from sibkit.formats.text.files import Notes, companion, error_at, listed, split_suffix
from sibkit.numeric.errors import DataError
from sibkit.numeric.study import (
    Floats,
    GenotypeArray,
    Genotypes,
    Indices,
    Markers,
    People,
    Study,
    Variables,
)

File = str | Path

_PEDIGREES = (".ped", ".pre")
_BINARY = (".bed", ".bim", ".fam")
_TABLES = (".csv", ".tsv", ".xlsx")


def read_study(
    path: File,
    *,
    dat: File | None = None,
    map: File | None = None,
    freq: File | None = None,
    phenosets: File | None = None,
    pheno: File | None = None,
    ibd: File | None = None,
    missing: str | float | Sequence[str | float] | None = (),
) -> Study:
    """Read pedigrees, traits and markers from MERLIN's or PLINK's files, or from a table.

    `path` is a .ped, a .bed, or a CSV, TSV or xlsx table with a person a row. `dat`, `map` and
    `freq` are found by its stem if not given. `phenosets` lists the genotypes behind marker
    phenotypes, `pheno` has more traits, `ibd` has pairwise IBD, and `missing` gives further codes
    for a missing value. What was assumed or set aside is in the result's `notes`; what cannot be
    used raises `DataError`, with file and line.

    `read_study("sibs.ped", missing=-9)` reads sibs.ped, sibs.dat, and any sibs.map and sibs.freq.
    """
    return _read(Path(path), dat, map, freq, phenosets, pheno, ibd, _missing_codes(missing))


def read_families(path: File) -> Study:
    """`read_study` for the sake of the pedigrees: the file need not have markers."""
    return _read(Path(path), needs_markers=False)


def _read(
    path: Path,
    dat: File | None = None,
    map: File | None = None,
    freq: File | None = None,
    phenosets: File | None = None,
    pheno: File | None = None,
    ibd: File | None = None,
    missing: Missing | None = None,
    needs_markers: bool = True,
) -> Study:
    notes: Notes = []
    main = _main_file(path)
    stem, suffix = split_suffix(main)

    def beside(given: File | None, *suffixes: str) -> Path | None:
        return companion(main.parent, stem, *suffixes) if given is None else Path(given)

    for end in (*_PEDIGREES, *_BINARY, ".dat", ".map", ".freq", ".frq", ".pheno"):
        if kept := beside(None, end):
            guard_input(kept, "this run already reads that file, or the study that it belongs to")
    codes = missing or Missing()
    data_file = beside(dat, ".dat") if suffix in _PEDIGREES or dat else None
    if dat and (suffix in _BINARY or suffix in _TABLES):
        raise DataError(f"--dat describes a MERLIN pedigree file, which {main} is not")
    plink = suffix in _BINARY or (suffix in _PEDIGREES and not data_file)
    plink_text = plink and suffix not in _BINARY
    map_file = beside(map) if suffix in _BINARY else beside(map, ".map")
    freq_file = beside(freq, ".freq", ".frq")
    described = Described(
        read_map(map_file, notes) if map_file and not plink_text else None,
        read_frequencies(freq_file, notes) if freq_file else {},
        read_phenosets(Path(phenosets), notes) if phenosets else {},
    )
    if plink:
        codes = codes.including("-9")
    if data_file:
        source = read_qtdt(main, data_file, described.phenosets, codes, notes)
    elif plink_text:
        source = read_plink_text(main, map_file, described.phenosets, codes, notes)
    elif suffix == ".fam":
        source = read_plink_text(main, None, (), codes, notes)
    elif plink:
        bim, fam = (beside(None, end) or main.with_name(stem + end) for end in (".bim", ".fam"))
        source = read_plink_binary(main, bim, fam, codes, notes)
    else:
        from sibkit.formats.readers.persons import read_person_table

        source = read_person_table(main, described, codes, notes)
    if pheno_file := beside(pheno, *((".pheno", ".phe", ".phen") if plink else ())):
        source = _with_phenotypes(source, pheno_file, plink, codes, notes)

    people, rows = build_people(source.rows, codes, notes)
    markers, genotypes = _markers(source, described, people, rows, codes, notes)
    traits, covariates = _variables(source.measurements, people, rows, notes)
    pairs = None
    if ibd is not None:
        from sibkit.formats.readers.ibd import read_ibd

        own_map = read_map(map_file, [], plink=True) if map_file and plink_text else None
        pairs = read_ibd(Path(ibd), people, described.genetic_map or own_map, notes)
    elif needs_markers and not len(markers):
        raise DataError(_why_no_markers(main, source, notes))
    return Study(people, traits, covariates, markers, genotypes, pairs, tuple(dict.fromkeys(notes)))


def _main_file(path: Path) -> Path:
    """The file of people, when the user names another of the set, or their stem."""
    stem, suffix = split_suffix(path)
    if path.is_file():
        if suffix == ".ibd":
            raise DataError(f"{path} has no traits or pedigrees: give those, and it as --ibd")
        wanted = {".dat": _PEDIGREES, ".map": _PEDIGREES, ".bim": [".bed"], ".fam": [".bed"]}
        found = companion(path.parent, stem, *wanted.get(suffix, ()))
        if found is None and suffix in (".dat", ".map", ".bim"):
            raise DataError(f"{path} has no {stem}{wanted[suffix][0]} beside it")
        return found or path
    if found := companion(path.parent, path.name, ".gz", *_PEDIGREES, ".bed", *_TABLES):
        return found
    if path.is_dir():
        raise DataError(f"{path} is a folder; name the .ped, .bed or table in it")
    if not path.exists():
        raise DataError(f"cannot read {path}: there is no such file")
    return path


def _missing_codes(given: str | float | Sequence[str | float] | None) -> Missing:
    codes = [given] if isinstance(given, str | int | float) else given or []
    return Missing(tuple(str(code).strip() for code in codes))


def _with_phenotypes(
    source: Source, path: Path, plink: bool, missing: Missing, notes: Notes
) -> Source:
    file = read_phenotypes(path, source.rows.family, source.rows.id, missing, notes)
    traits, covariates = dict(source.measurements.traits), dict(source.measurements.covariates)
    if plink and traits:
        notes.append(f"the traits of {path} replace the phenotype column, as in PLINK")
        traits, covariates = {}, traits
    elif twice := [name for name in file.traits if name in traits or name in covariates]:
        notes.append(f"{listed(twice)}: taken from {path}, not from {source.rows.path}")
    for name, values in file.traits.items():
        covariates.pop(name, None)
        traits[name] = _picked(values, file.rows)
    rows = source.rows
    if file.twin_set and not rows.twin_set:
        labels = [*file.twin_set, ""]
        rows = replace(rows, twin_set=[labels[row] for row in file.rows.tolist()])
    return replace(source, rows=rows, measurements=Measurements(traits, covariates))


def _picked(values: Floats, rows: Indices) -> Floats:
    """The values of those rows, where row -1 is missing."""
    return np.append(values, np.nan)[rows]


def _variables(
    measurements: Measurements, people: People, rows: Indices, notes: Notes
) -> tuple[Variables, Variables]:
    note_missing_codes([*measurements.traits.items(), *measurements.covariates.items()], notes)
    traits, covariates = (
        {name: _picked(values, rows) for name, values in columns.items()}
        for columns in (measurements.traits, measurements.covariates)
    )
    if "sex" not in traits:
        covariates.setdefault("sex", np.where(people.sex > 0, people.sex - 1.0, np.nan))
    return variables(traits, len(people)), variables(covariates, len(people))


def _markers(
    source: Source,
    described: Described,
    people: People,
    rows: Indices,
    missing: Missing,
    notes: Notes,
) -> tuple[Markers, Genotypes]:
    names, found = source.markers, source.genotypes
    placement = source.placement
    if placement is None or described.genetic_map:
        placement = place_by_name(names, described.genetic_map, notes)
    x_like = np.zeros(len(names), np.bool_)
    if isinstance(found, Observed):
        sex = np.zeros(len(found.codes), np.int8)
        sex[rows[rows >= 0]] = people.sex[rows >= 0]
        x_like = look_x_linked(found, sex, placement)
    order = marker_order(names, placement, x_like, notes)
    typed = Typed(
        names,
        source.labels,
        found.codes if isinstance(found, Observed) else None,
        missing.doubtful_alleles,
        lambda row, cause: error_at(source.rows.path, source.rows.lines[row], cause),
    )
    markers, recodings = build_markers(
        typed, placement, order, described.frequencies, described.phenosets, notes
    )
    if not isinstance(found, Observed):
        return markers, found.arranged(rows, order)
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
