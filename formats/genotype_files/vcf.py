"""VCF and BCF, compressed or not, read by cyvcf2."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from sibkit.formats.parts.marker_rows import MarkerRows
from sibkit.formats.readers.maps import map_of
from sibkit.formats.readers.sources import FileSet, Source, samples
from sibkit.formats.text.extras import library_for
from sibkit.formats.text.files import counted, listed
from sibkit.numeric.errors import DataError

_NO_SECOND_ALLELE = -2
_BGZF = b"\x1f\x8b\x08\x04"
_BGZF_END = b"BC\x02\x00\x1b\x00\x03\x00" + bytes(8)


def read_vcf(files: FileSet) -> Source:
    """The GT field of each record. A haploid call counts as homozygous, as in PLINK."""
    path, notes = files.path, files.notes
    with closing(_open(path)) as vcf:
        names = list(vcf.samples)
        if not names:
            raise DataError(f"{path} lists sites only: it has no samples")
        rows = MarkerRows(path, len(names))
        chromosomes, bases, failed, uncalled = [], [], [], []
        for record in _records(path, vcf):
            place = record.ID or f"{record.CHROM}:{record.POS}"
            if "GT" not in record.FORMAT:
                uncalled.append(place)
                continue
            if record.FILTER:
                failed.append(place)
            calls = record.genotype.array()[:, :-1]
            if calls.shape[1] > 2:
                raise DataError(f"{path}: a genotype of {place} has more than two alleles")
            first, second = calls[:, 0], calls[:, -1]
            second = np.where(second == _NO_SECOND_ALLELE, first, second)
            rows.add(record.ID or ".", [record.REF, *record.ALT], first, second)
            chromosomes.append(record.CHROM)
            bases.append(record.POS)
    if uncalled:
        advice = f"to call them from dosages: plink2 --vcf {path} dosage=DS --make-pgen"
        if not rows.ids:
            raise DataError(f"{path} has no genotypes (GT); {advice}")
        notes.append(f"{path}: set aside {listed(uncalled)}, having no genotypes (GT); {advice}")
    if failed:
        notes.append(
            f"{path}: kept {counted(len(failed), 'marker')} that failed a filter "
            f"({listed(failed)}); to drop them: bcftools view -f PASS,."
        )
    observed = rows.finish(notes)
    own_map = map_of(files.path, rows.ids, chromosomes, bases, notes)
    return Source.of(samples(path, 0, names), rows.ids, observed, own_map)


def _open(path: Path) -> Any:
    cyvcf2 = library_for(path, "cyvcf2", "vcf")
    cyvcf2.cyvcf2.set_htslib_log_level(0)  # its messages would stand beside our one error
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(16)
            file.seek(max(path.stat().st_size - len(_BGZF_END), 0))
            if start[:4] == _BGZF and start[12:14] == b"BC" and file.read() != _BGZF_END:
                raise DataError(f"cannot read {path}: it is cut short")
    try:
        return cyvcf2.VCF(str(path.absolute()))  # so that the library cannot take it for a URL
    except Exception as error:  # cyvcf2 raises plain Exceptions
        raise DataError(
            f"cannot read {path} as VCF or BCF: it must be UTF-8 with tabs, start with "
            "##fileformat, and name each sample once; `bcftools view` gives the details"
        ) from error


def _records(path: Path, vcf: Any) -> Iterator[Any]:
    count = 0
    try:
        for record in vcf:
            count += 1
            yield record
    except Exception as error:
        raise DataError(
            f"{path}, record {count + 1}: it is damaged or cut short, or lacks a sample; "
            "`bcftools view` gives the details"
        ) from error
