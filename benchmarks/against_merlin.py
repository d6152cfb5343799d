"""sibkit against merlin-regress and merlin --vc, from text files to a written table."""

import csv
import math
import shutil
import sys
from pathlib import Path

from timing import MODEL, SIBKIT, WORKLOADS, in_turn, program, row, run, scan, session

SIBSHIPS = Path(__file__).parent.parent / "tests" / "data" / "merlin" / "sibships.ped"


def tenfold_sibships(stem: Path) -> Path:
    """The reference sibships, ten times over."""
    for suffix in (".dat", ".map", ".freq"):
        shutil.copyfile(SIBSHIPS.with_suffix(suffix), stem.with_suffix(suffix))
    lines = [line for line in SIBSHIPS.read_text().splitlines() if line.lower() != "end"]
    study = stem.with_suffix(".ped")
    study.write_text("".join(f"{copy}_{line}\n" for copy in range(10) for line in lines))
    return study


def merlin(study: Path, test: str) -> list[str]:
    files = {"-p": ".ped", "-d": ".dat", "-m": ".map", "-f": ".freq", "--prefix": ""}
    flags = [word for flag, end in files.items() for word in (flag, str(study.with_suffix(end)))]
    if test == "vc":
        return [program("merlin"), *flags, "--vc", "--tabulate", "--quiet"]
    return [program("merlin-regress"), *flags, *MODEL, "--unrestriced", "--tabulate", "--quiet"]


def largest_difference(study: Path, test: str) -> float:
    """Over the columns that MERLIN prints with three decimals, so 0.0005 is its rounding."""
    (table,) = study.parent.glob(f"{study.stem}-*.tbl")
    worst = 0.0
    with study.with_suffix(".csv").open() as ours, table.open() as theirs:
        rows = zip(csv.DictReader(ours), csv.DictReader(theirs, delimiter="\t"), strict=True)
        for our, their in rows:
            pairs = [(float(our["lod"]), max(float(their["LOD"]), 0))]
            if test == "sham":
                pairs += [
                    (float(our["estimate"]), float(their["H2"])),
                    (float(our["se"]), float(their["SD"])),
                    (100 * float(our["info"]), float(their["INFO"])),
                ]
            worst = max(worst, *(abs(a - b) if a == a else math.inf for a, b in pairs))
    return worst


def main() -> None:
    with session(__doc__, [*WORKLOADS, "vc", "first-run"]) as (folder, cases, repeats):
        row(
            "workload", "MERLIN (s)", "sibkit (s)", "ratio", "one thread (s)", "ratio",
            "MERLIN (MiB)", "sibkit (MiB)", "largest difference", heading=True,
        )  # fmt: skip
        for name in (case for case in cases if case != "first-run"):
            test = "vc" if name == "vc" else "sham"
            study = (tenfold_sibships if name == "vc" else WORKLOADS[name].make)(folder / name)
            commands = [merlin(study, test), scan(study, test, "--jobs", "1"), scan(study, test)]
            theirs, one, ours = in_turn(commands, repeats)
            difference = largest_difference(study, test)
            row(
                name,
                f"{theirs.seconds:.1f}",
                *(
                    cell
                    for cost in (ours, one)
                    for cell in (f"{cost.seconds:.2f}", f"{theirs.seconds / cost.seconds:.0f}")
                ),
                *(f"{cost.mebibytes:.0f}" for cost in (theirs, ours)),
                f"{difference:.5f}",
            )
            print(f"CPU: MERLIN {theirs.cpu:.2f} s, one thread {one.cpu:.2f} s", file=sys.stderr)
            if difference > 0.001:
                sys.exit(f"{name}: the results differ by more than MERLIN's last digit")
        if "first-run" in cases:
            print()
            row("first run, nothing compiled", "seconds", "says so", heading=True)
            for flags in ("--test sham --heritability 0.5", "--test he,sham,vc --singlepoint"):
                empty = {"NUMBA_CACHE_DIR": str(folder / flags.replace(" ", ""))}
                cost = run([SIBKIT, "scan", str(SIBSHIPS), *flags.split()], empty)
                row(f"`{flags}`", f"{cost.seconds:.1f}", "yes" if "compil" in cost.notes else "no")


if __name__ == "__main__":
    main()
