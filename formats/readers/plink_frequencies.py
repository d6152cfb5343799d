"""PLINK's reports of allele frequencies and counts, which have a marker a line."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from sibkit.formats.text.cells import number
from sibkit.formats.text.files import counted, error_at, quoted
from sibkit.numeric.errors import DataError

Row = dict[str, str]


def plink_report(path: Path, lines: Sequence[str]) -> list[tuple[int, str, dict[str, float]]]:
    """Each line's number and marker, and the frequency or the count of each allele.

    The list is empty if the file is no such report. A plain .frq is read as any other table.
    """
    for at, text in enumerate(lines[:20]):
        if _is_header(text):
            return list(_entries(path, lines[at:], at + 1))
    return []


def _is_header(header: str) -> bool:
    """Whether this is the header of a .frqx or .frq.counts, or of a report of PLINK 2."""
    names = set(header.lstrip("#").split())
    if names >= {"SNP", "A1", "A2"}:
        return not names.isdisjoint(("C1", "C(HET)", "CLST", "MAF_U"))
    return "ID" in names and any(
        name.endswith(("FREQS", "CTS")) or name in ("ALT1_FREQ", "REF_FREQ") for name in names
    )


def _entries(
    path: Path, lines: Sequence[str], first: int
) -> Iterator[tuple[int, str, dict[str, float]]]:
    tabs = "\t" if "C(HET)" in lines[0] else None  # the headings of a .frqx hold blanks
    header = [name.strip() for name in lines[0].lstrip("#").split(tabs)]
    if "CLST" in header or "MAF_U" in header:
        raise DataError(
            f"{path} has frequencies by cluster or by case status; make those of everyone with "
            "plink --freq"
        )
    for line, text in enumerate(lines[1:], first + 1):
        if not (cells := text.split()):
            continue
        if len(cells) != len(header):
            cause = f"the row has {counted(len(cells), 'column')}, but the header has {len(header)}"
            raise error_at(path, line, cause)
        row = dict(zip(header, cells, strict=True))
        try:
            values = _plink1(row) if "SNP" in row else _plink2(row)
        except KeyError as lacking:
            raise DataError(f"{path} needs a column {lacking.args[0]} too") from None
        except ValueError as error:
            raise error_at(path, line, str(error)) from None
        known = sum(values.values()) > 0  # not so where nobody is typed
        yield line, row.get("SNP") or row["ID"], values if known else {}


def _numbers(text: str) -> list[float]:
    values = [float("nan") if w.lower() in ("na", "nan") else number(w) for w in text.split(",")]
    if None in values:
        raise ValueError(f"{quoted(text)} is not a number")
    return [value for value in values if value is not None]


def _plink1(row: Row) -> dict[str, float]:
    def count(name: str) -> float:
        return _numbers(row[name])[0]

    if "C1" in row:
        return {row["A1"]: count("C1"), row["A2"]: count("C2")}
    return {
        row[a]: 2 * count(f"C(HOM {a})") + count("C(HET)") + count(f"C(HAP {a})")
        for a in ("A1", "A2")
    }


def _plink2(row: Row) -> dict[str, float]:
    name = next((n for n in ("FREQS", "CTS", "ALT_FREQS", "ALT_CTS") if n in row), "")
    if name and ("=" in row[name] or row[name] == "."):
        pairs = (pair.rpartition("=") for pair in row[name].split(",") if pair != ".")
        values = {allele: _numbers(value)[0] for allele, _, value in pairs}
    else:
        alleles = [row["REF"], *(row.get("ALT1") or row["ALT"]).split(",")]
        if "HOM_REF_CT" in row:
            return _from_genotype_counts(row, alleles)
        name = name or ("ALT1_FREQ" if "ALT1_FREQ" in row else "REF_FREQ")
        given = _numbers(row[name])
        if name == "REF_FREQ":
            name, given = "ALT_FREQS", [1 - given[0]]
        if len(given) != len(alleles) - name.startswith("ALT"):
            raise ValueError(f"{name} does not have a value for each allele")
        values = dict(zip(alleles[-len(given) :], given, strict=True))
    if name.startswith("ALT"):
        total = _numbers(row["OBS_CT"])[0] if name == "ALT_CTS" else 1
        values[row["REF"]] = max(round(total - sum(values.values()), 12), 0.0)
    if "CTS" in name and (total := sum(values.values())) > 0:  # dosages give counts with fractions
        return {allele: value / total for allele, value in values.items()}
    return values


def _from_genotype_counts(row: Row, alleles: list[str]) -> dict[str, float]:
    genotypes = [(0, 0), *((0, j) for j in range(1, len(alleles)))]
    genotypes += [(i, j) for j in range(1, len(alleles)) for i in range(1, j + 1)]
    counts = _numbers(
        ",".join(row[n] for n in ("HOM_REF_CT", "HET_REF_ALT_CTS", "TWO_ALT_GENO_CTS"))
    )
    if len(counts) != len(genotypes):
        raise ValueError("there is not a count for each genotype")
    values = dict.fromkeys(alleles, 0.0)
    for (i, j), count in zip(genotypes, counts, strict=True):
        values[alleles[i]] += count
        values[alleles[j]] += count
    return values
