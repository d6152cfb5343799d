"""The one place where users' files are opened, unpacked and decoded."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from sibkit.common.output_guard import guard_input
from sibkit.formats.text.extras import library_for
from sibkit.numeric.errors import DataError
from sibkit.numeric.memory_limit import peak_memory, usable_memory

Notes = list[str]
Opened = io.BufferedReader | gzip.GzipFile

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LONGEST_LINE = 1 << 26  # characters, which hold 16 million SNPs of one person
_BETWEEN_CHECKS = 1 << 20  # characters that are read before the memory in use is looked at again
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
_PACKED = (".gz", ".bgz", ".zst")
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as text",
    b"\xd0\xcf\x11\xe0": "an old or locked Office file; convert it: soffice --convert-to xlsx {}",
    b"\x6c\x1b": "a PLINK binary file, whose name must end in .bed or .pgen",
    b"BZh91AY": "compressed with bzip2; unpack it: bunzip2 -k {}",
    b"\xfd7zXZ": "compressed with xz; unpack it: unxz -k {}",
    b"BCF\x02": "a BCF file, which can only be the study's main file",
    b"COREARRAY": "a GDS file; convert it in R: SeqArray::seqGDS2VCF or SNPRelate::snpgdsGDS2BED",
    b"BAM\x01": "BAM, of reads; call genotypes: bcftools mpileup -f REF {} | bcftools call -m",
    b"CRAM": "CRAM, of reads; call genotypes: bcftools mpileup -f REF {} | bcftools call -m",
    b"RDX": "R's saved data; in R, load it and use write.csv",
    b"X\n\0\0\0": "an R object; convert it in R: write.csv(readRDS('{}'), 'study.csv')",
    b"<stata_dta>": "a Stata file; in Stata: export delimited study.csv",
    b"$FL2": "an SPSS file; convert it in R: write.csv(haven::read_sav('{}'), 'study.csv')",
    bytes(12)
    + b"\xc2\xea\x81\x60": "a SAS file; in R: write.csv(haven::read_sas('{}'), 'study.csv')",
    b"PAR1\x15": "a Parquet file; in Python: pandas.read_parquet('{}').to_csv('study.csv')",
    b"\x89HDF": "an HDF5 file; export its tables as CSV",
}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_LOOKALIKES = {
    **{wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u200b\ufeff"), ""),
    0x2212: "-",
}
_DEBRIS = re.compile(r"\x1b\[[\d;]*m|[\x00\x1a]")  # terminal colours, padding, DOS end of file


def error_at(path: Path, line: int, cause: str) -> DataError:
    return DataError(f"{path}, line {line}: {cause}")


def counted(number: int, noun: str, plural: str = "") -> str:
    """`counted(2, "marker")` is "2 markers"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def quoted(text: str) -> str:
    """A user's text for a message: short, on one line, with control characters spelled out."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def unpacked_name(path: Path) -> str:
    """A file's name without any .gz, .bgz or .zst."""
    return path.stem if path.suffix.lower() in _PACKED else path.name


def companion(folder: Path, stem: str, *suffixes: str) -> Path | None:
    """The first file in `folder` with this stem and one of the suffixes, packed or not."""
    for suffix in suffixes:
        for ending in (
            suffix,
            *(suffix + p for p in _PACKED),
            suffix.upper(),
            suffix.upper() + ".GZ",
        ):
            if (candidate := folder / (stem + ending)).is_file():
                return candidate
    return None


@contextmanager
def opened(path: Path) -> Iterator[Opened]:
    """The bytes of a file, unpacked if it is in gzip or Zstandard, whatever its name."""
    guard_input(path)
    try:
        with path.open("rb", buffering=1 << 18) as file:
            assert isinstance(file, io.BufferedReader)
            start = file.peek(4)[:4]
            if start == _ZSTANDARD:
                yield _from_zstandard(path, file)
            else:
                yield gzip.GzipFile(fileobj=file) if start[:2] == b"\x1f\x8b" else file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise DataError(f"cannot read {path}: the gzip file is damaged or cut short") from error
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror or error}") from error


def _from_zstandard(path: Path, file: Opened) -> Opened:
    """PLINK 2 packs its lists of markers so. They are small enough to be unpacked whole."""
    zstandard = library_for(path, "zstandard", "pgen")
    packed, parts = file.read(), []
    try:
        while packed:
            frame = zstandard.ZstdDecompressor().decompressobj()
            parts.append(frame.decompress(packed))
            if not frame.eof:
                raise zstandard.ZstdError
            packed = frame.unused_data
    except zstandard.ZstdError as error:
        raise DataError(
            f"cannot read {path}: the Zstandard file is damaged or cut short"
        ) from error
    return io.BufferedReader(io.BytesIO(b"".join(parts)))


def first_bytes(path: Path) -> bytes:
    """The start of a file, unpacked; nothing for a pipe, which can be read only once."""
    if not path.is_file():
        return b""
    with opened(path) as file:
        return file.read(2048)


def tidy(text: str) -> str:
    """`text` with one spelling for each accent, and ASCII for characters that only look like it."""
    return unicodedata.normalize("NFC", text).translate(_LOOKALIKES)


def decoded_lines(path: Path, file: Opened, notes: Notes) -> Iterator[str]:
    """Every line of an opened file, blank ones too, with any kind of line end as a newline."""
    encoding = _encoding(path, file.peek(512)[:512])
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    legacy, unchecked, before = False, 0, peak_memory()
    text = io.TextIOWrapper(file, encoding, errors)
    text._CHUNK_SIZE = 1 << 16  # type: ignore[attr-defined]  # twice as fast on long lines
    try:
        for number, line in enumerate(iter(partial(text.readline, LONGEST_LINE + 1), ""), 1):
            if len(line) > LONGEST_LINE:
                raise error_at(path, number, f"a line may have {LONGEST_LINE:,} characters at most")
            if (unchecked := unchecked + len(line)) > _BETWEEN_CHECKS:
                unchecked = 0
                _require_room(path, number, peak_memory() - before)
            if not line.isascii():
                mended = line.translate(_WINDOWS_1252)
                if mended != line and not legacy:
                    legacy = True
                    notes.append(
                        f"{path}, line {number} is not UTF-8 and was read as Windows-1252; "
                        "if names look wrong, save the file as UTF-8"
                    )
                line = tidy(mended)
            if "\0" in line or "\x1a" in line or "\x1b" in line:
                line = _DEBRIS.sub("", line)
            yield "\n" if line.startswith("```") else line
    except UnicodeError as error:
        raise DataError(f"cannot read {path}: it is damaged {encoding.upper()} text") from error
    finally:
        text.close()


def _require_room(path: Path, line: int, taken: int) -> None:
    """A small packed file may hold any number of lines, so its size is no guide."""
    if taken > 1 << 27 and taken > (limit := usable_memory() // 2):
        raise error_at(
            path,
            line,
            f"the file has taken over {limit / 1e9:,.1f} GB by this line, which is half of the "
            "memory here; divide it, or give genotypes as a .bed file",
        )


def numbered_lines(path: Path, notes: Notes) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number."""
    empty = True
    with opened(path) as file:
        for number, line in enumerate(decoded_lines(path, file, notes), 1):
            if line and not line.isspace():
                empty = False
                yield number, line
    if empty:
        raise DataError(f"{path} is empty")


def _encoding(path: Path, start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    for magic, what in _NOT_TEXT.items():
        if start.startswith(magic):
            raise DataError(f"cannot read {path} as text: it is {what.format(path)}")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    if sum(byte < 9 for byte in start) > max(4, len(start) / 50):
        raise DataError(f"cannot read {path}: it is not a text file")
    return "utf-8"
