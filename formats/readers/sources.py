"""What one set of files holds, row by row and not yet checked; and those of MERLIN and PLINK."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sibkit.formats.parts.alleles import Observed
from sibkit.formats.parts.people import PersonRows
from sibkit.formats.readers.bed import BedGenotypes, open_bed
from sibkit.formats.readers.frequencies import Frequencies, Phenosets
from sibkit.formats.readers.maps import GeneticMap, read_map
from sibkit.formats.readers.measurements import Measurements, affection, twin_sets
from sibkit.formats.readers.pedfile import Description, PedFile, count_columns, read_dat, read_ped
from sibkit.formats.readers.placement import Placement
from sibkit.formats.text.cells import Missing
from sibkit.formats.text.files import Notes
from sibkit.numeric.errors import DataError


@dataclass(frozen=True)
class Described:
    """What the other files say about markers, which tells them from traits."""

    genetic_map: GeneticMap | None
    frequencies: Mapping[str, Frequencies]
    phenosets: Mapping[str, Phenosets]

    @property
    def names(self) -> set[str]:
        mapped = self.genetic_map.names if self.genetic_map else ()
        return {*mapped, *self.frequencies, *self.phenosets}


@dataclass(frozen=True)
class Source:
    rows: PersonRows
    measurements: Measurements
    markers: Sequence[str]
    labels: Sequence[tuple[str, ...]]
    genotypes: Observed | BedGenotypes
    placement: Placement | None = None  # where PLINK's files give it row by row


def read_qtdt(
    ped: Path, dat: Path, phenotyped: Collection[str], missing: Missing, notes: Notes
) -> Source:
    description = replace(read_dat(dat, notes), phenotyped=phenotyped)
    file = read_ped(ped, description, missing, notes)
    measurements, twins = Measurements(), None
    for kind, column in file.others:
        if kind == "T":
            measurements.traits[column.name] = column.numbers(missing)
        elif kind == "C":
            measurements.covariates[column.name] = column.numbers(missing)
        elif kind == "A":
            measurements.covariates[column.name] = affection(column, missing)
        elif kind == "Z":
            twins = twin_sets(column, missing, odd_only=True)
    rows = replace(_person_rows(file), twin_set=twins)
    return Source(rows, measurements, description.markers, file.observed.labels, file.observed)


def read_plink_text(
    ped: Path, map: Path | None, phenotyped: Collection[str], missing: Missing, notes: Notes
) -> Source:
    """A .ped whose markers are the rows of its map; with no map, a .fam or a bare pedigree."""
    genetic_map = read_map(map, notes, plink=True) if map else None
    names = tuple(genetic_map.names) if genetic_map else ()
    columns = count_columns(ped)
    if not names and columns > 6:
        raise DataError(
            f"{ped} has columns after the pedigree's, but nothing says what they are: "
            "give MERLIN's --dat, or PLINK's --map"
        )
    if genetic_map and not genetic_map.has_bases:
        notes.append(f"{ped} has no .dat, so it was read as PLINK text, with the markers of {map}")
    bare = columns == 5
    description = Description(
        f"{map}, as PLINK text (for MERLIN's files, give --dat)," if map else "its first row",
        "T" * (not bare) + "M" * len(names),
        ("phenotype",) * (not bare) + names,
        phenotyped,
    )
    file = read_ped(ped, description, missing, notes)
    measurements = Measurements()
    for _, column in file.others:
        values = column.numbers(missing)
        known = values[~np.isnan(values)]
        if not np.isin(known, (0, 1, 2)).all():
            measurements.traits[column.name] = values
        elif known.any():
            measurements.covariates[column.name] = np.where(values == 0, np.nan, values - 1)
    observed, placement = file.observed, _placement(genetic_map) if genetic_map else None
    return Source(_person_rows(file), measurements, names, observed.labels, observed, placement)


def read_plink_binary(bed: Path, bim: Path, fam: Path, missing: Missing, notes: Notes) -> Source:
    if (columns := count_columns(fam)) > 6:
        raise DataError(f"{fam} has {columns} columns, but a .fam has 6")
    people = read_plink_text(fam, None, (), missing, notes)
    markers = read_map(bim, notes, plink=True)
    if not markers.alleles or len(markers.alleles[0]) != 2:
        raise DataError(f"{bim} needs 6 columns: chromosome, marker, cM, base pair and two alleles")
    genotypes = open_bed(bed, len(people.rows.id), len(markers.names))
    placement = _placement(markers)
    return Source(
        people.rows, people.measurements, markers.names, markers.alleles, genotypes, placement
    )


def _placement(genetic_map: GeneticMap) -> Placement:
    return Placement(genetic_map.chromosome, genetic_map.position, genetic_map.excluded)


def _person_rows(file: PedFile) -> PersonRows:
    family, person, father, mother, sex = file.who
    parents = father.cells, mother.cells
    return PersonRows(family.path, family.lines, family.cells, person.cells, parents, sex.cells)
