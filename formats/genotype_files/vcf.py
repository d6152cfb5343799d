"""VCF and BCF, compressed or not.

BCF is read by cyvcf2. VCF is read as any other text is, since that library names no line in its
errors, and ends the process at a blank one.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sibkit.formats.parts.marker_rows import Integers, MarkerRows
from sibkit.formats.readers.maps import map_of
from sibkit.formats.readers.sources import FileSet, Source, samples
from sibkit.formats.text.extras import library_for
from sibkit.formats.text.files import (
    Notes,
    counted,
    error_at,
    first_bytes,
    listed,
    numbered_lines,
    quoted,
)
from sibkit.numeric.errors import DataError

_CALL = re.compile(r"[/|]?(\d{1,4}|\.)(?:[/|](\d{1,4}|\.))?")
_ONE_DIGIT = np.full(256, -2, np.int8)
_ONE_DIGIT[list(b".0123456789")] = range(-1, 10)
_NO_SECOND_ALLELE = -2  # in cyvcf2's arrays
_BGZF_END = b"BC\x02\x00\x1b\x00\x03\x00" + bytes(8)


class _Record(NamedTuple):
    chromosome: str
    base: int
    id: str
    alleles: list[str]
    passed: bool
    calls: Integers | None  # two alleles for each sample, negative where missing


def read_vcf(files: FileSet) -> Source:
    """The GT field of each record. A haploid call counts as homozygous, as in PLINK."""
    path, notes = files.path, files.notes
    _refuse_if_cut_short(path)
    names, records = _binary(path) if first_bytes(path)[:3] == b"BCF" else _text(path, notes)
    if not names:
        raise DataError(f"{path} lists sites only: it has no samples")
    rows = MarkerRows(path, len(names))
    chromosomes, bases, failed, uncalled = [], [], [], []
    for record in records:
        place = f"{record.chromosome}:{record.base}" if record.id == "." else record.id
        if record.calls is None:
            uncalled.append(place)
            continue
        if not record.passed:
            failed.append(place)
        rows.add(record.id, record.alleles, record.calls[:, 0], record.calls[:, 1])
        chromosomes.append(record.chromosome)
        bases.append(record.base)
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
    own_map = map_of(path, rows.ids, chromosomes, bases, notes)
    return Source.of(samples(path, 0, names), rows.ids, observed, own_map)


def _refuse_if_cut_short(path: Path) -> None:
    """A file from bgzip is a valid gzip file after any of its blocks, but has a mark at its end."""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(14)
            file.seek(max(path.stat().st_size - len(_BGZF_END), 0))
            if start[:4] + start[12:] == b"\x1f\x8b\x08\x04BC" and file.read() != _BGZF_END:
                raise DataError(f"cannot read {path}: it is cut short")


def _text(path: Path, notes: Notes) -> tuple[list[str], Iterator[_Record]]:
    lines = numbered_lines(path, notes)
    header = next((text for _, text in lines if text.startswith("#CHROM")), None)
    if header is None:
        raise DataError(f"{path} is not a VCF: it has no line that starts with #CHROM")
    names = header.strip().split("\t" if "\t" in header else None)[9:]
    return names, (_text_record(path, line, text, len(names)) for line, text in lines)


def _text_record(path: Path, line: int, text: str, people: int) -> _Record:
    fields = text.rstrip().split("\t" if "\t" in text else None, 9)
    if len(fields) < 10 or not fields[1].isdecimal():
        raise error_at(path, line, "the record is cut short, or its second column is no position")
    chromosome, base, name, reference, others, _, filters, _, keys, rest = fields
    alleles, calls = [reference, *(others.split(",") if others != "." else ())], None
    if "GT" in (order := keys.split(":")):
        calls = _one_digit_calls(rest, people) if keys == "GT" else None
        if calls is None:
            calls = _any_calls(path, line, rest.split(), order.index("GT"), people)
        if calls.max() >= len(alleles):
            raise error_at(path, line, f"a genotype has allele {calls.max()}, which ALT lacks")
    return _Record(chromosome, int(base), name, alleles, filters in ("PASS", "."), calls)


def _one_digit_calls(text: str, people: int) -> Integers | None:
    """The calls, if all are like 0/1 and nothing else stands between the tabs."""
    data = text.encode()
    if len(data) != 4 * people - 1 or data[1::4].strip(b"/|") or data[3::4].strip(b"\t"):
        return None
    calls = _ONE_DIGIT[np.frombuffer(data, np.uint8)[::2]].reshape(people, 2)
    return calls if calls.min() >= -1 else None


def _any_calls(path: Path, line: int, cells: Sequence[str], field: int, people: int) -> Integers:
    if len(cells) != people:
        cause = f"the record has {counted(len(cells), 'sample')}, but the header has {people:,}"
        raise error_at(path, line, f"{cause}; is the file cut short?")
    if field:
        cells = [[*cell.split(":")[field:], "."][0] for cell in cells]
    texts = [cell.partition(":")[0] for cell in cells]
    numbers = {text: at for at, text in enumerate(dict.fromkeys(texts))}
    pairs = []
    for text in numbers:
        if not (match := _CALL.fullmatch(text)):
            raise error_at(path, line, f"{quoted(text)} is not a genotype of one or two alleles")
        pairs.append([-1 if a == "." else int(a) for a in (match[1], match[2] or match[1])])
    return np.array(pairs, np.int16)[np.fromiter(map(numbers.__getitem__, texts), np.intp, people)]


def _binary(path: Path) -> tuple[list[str], Iterator[_Record]]:
    cyvcf2 = library_for(path, "cyvcf2", "vcf")
    cyvcf2.cyvcf2.set_htslib_log_level(0)  # its messages would stand beside our one error
    try:
        bcf = cyvcf2.VCF(str(path.absolute()))  # so that the library cannot take it for a URL
    except Exception as error:  # cyvcf2 raises plain Exceptions
        raise DataError(f"cannot read {path}: its header is damaged or cut short") from error
    return list(bcf.samples), _binary_records(path, bcf)


def _binary_records(path: Path, bcf: Any) -> Iterator[_Record]:
    count = 0
    try:
        with closing(bcf):
            for record in bcf:
                calls = record.genotype.array()[:, :-1] if "GT" in record.FORMAT else None
                if calls is not None:
                    if calls.shape[1] > 2:
                        raise ValueError("a genotype has more than two alleles")
                    calls = np.where(calls == _NO_SECOND_ALLELE, calls[:, :1], calls)[:, [0, -1]]
                place = record.CHROM, record.POS, record.ID or "."
                yield _Record(*place, [record.REF, *record.ALT], not record.FILTER, calls)
                count += 1
    except Exception as error:
        cause = f"it is damaged or cut short ({error})"
        raise DataError(f"{path}, record {count + 1}: {cause}") from error
