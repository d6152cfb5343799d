"""PLINK's binary file sets: .bed, and PLINK 2's .pgen. Their genotypes stay on disk."""

from sibkit.formats.readers.bed import open_bed
from sibkit.formats.readers.maps import GeneticMap, read_map
from sibkit.formats.readers.pedfile import read_fam
from sibkit.formats.readers.sources import FileSet, Source
from sibkit.formats.text.files import unpacked_name
from sibkit.numeric.errors import DataError


def read_bed(files: FileSet) -> Source:
    people, variants = _people(files, ".fam", ".psam"), _variants(files, ".bim", ".pvar")
    genotypes = open_bed(files.path, len(people.rows.id), len(variants.ids))
    return Source(
        people.rows, people.measurements, variants.ids, variants.alleles, genotypes, variants
    )


def read_pgen(files: FileSet) -> Source:
    from sibkit.formats.readers.pgen import open_pgen

    people, variants = _people(files, ".psam", ".fam"), _variants(files, ".pvar", ".bim")
    # A .pgen counts alleles from the reference, which a .bim has second.
    labels = [(alleles[-1], *alleles[:-1]) for alleles in variants.alleles]
    genotypes = open_pgen(files.path, len(people.rows.id), list(map(len, labels)))
    return Source(people.rows, people.measurements, variants.ids, labels, genotypes, variants)


def read_bare_psam(files: FileSet) -> Source:
    """A .psam with no genotypes beside it, for its pedigrees and traits."""
    return _people(files, ".psam")


def _people(files: FileSet, *suffixes: str) -> Source:
    path = files.needed(*suffixes)
    if unpacked_name(path).lower().endswith(".psam"):
        from sibkit.formats.readers.people_tables import read_psam

        return read_psam(path, files.missing, files.notes)
    return Source.untyped(*read_fam(path, files.missing, files.notes))


def _variants(files: FileSet, *suffixes: str) -> GeneticMap:
    path = files.needed(*suffixes)
    variants = read_map(path, files.notes, plink=True)
    if not variants.alleles or len(variants.alleles[0]) < 2:
        raise DataError(
            f"{path} needs 6 columns: chromosome, marker, cM, base pair and two alleles"
        )
    return variants
