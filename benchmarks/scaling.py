"""How a scan's time and memory grow: ten times the families or markers, and the largest cases."""

import csv
import sys
from dataclasses import replace
from pathlib import Path

from timing import WORKLOADS, Cost, Workload, in_turn, row, run, scan, session

LARGE = {
    "bed": ("100,000 pairs, 5,000 SNPs, .bed", Workload("2", 100_000, 5000, files="plink")),
    "markers": ("100 sibships of four, 100,000 SNPs", Workload("4", 100, 100_000)),
    "bits": ("2 sibships of eleven (20 bits), 500 SNPs", Workload("11", 2, 500)),
}


def checked(study: Path, cost: Cost) -> Cost:
    with study.with_suffix(".csv").open() as file:
        if not all(line["p"] for line in csv.DictReader(file)):
            sys.exit(f"{study.stem}: some loci have no result")
    return cost


def main() -> None:
    with session(__doc__, [*WORKLOADS, *LARGE]) as (folder, cases, repeats):
        row(
            "workload", "seconds", "10 x families", "growth", "MiB",
            "10 x markers", "growth", "MiB", heading=True,
        )  # fmt: skip
        for name in (case for case in cases if case in WORKLOADS):
            base = WORKLOADS[name]
            larger = (
                replace(base, families=10 * base.families),
                replace(base, markers=10 * base.markers),
            )
            studies = [size.make(folder / f"study{k}") for k, size in enumerate((base, *larger))]
            small, *costs = map(checked, studies, in_turn(list(map(scan, studies)), repeats))
            cells = (
                (f"{c.seconds:.1f}", f"{c.seconds / small.seconds:.1f}", f"{c.mebibytes:.0f}")
                for c in costs
            )
            row(name, f"{small.seconds:.2f}", *(cell for three in cells for cell in three))
        print()
        row("study", "test", "seconds", "CPU seconds", "MiB", heading=True)
        for title, workload in (LARGE[case] for case in cases if case in LARGE):
            study = workload.make(folder / "large")
            for test in ("sham", "he"):
                cost = checked(study, run(scan(study, test)))
                row(title, test, f"{cost.seconds:.1f}", f"{cost.cpu:.1f}", f"{cost.mebibytes:.0f}")


if __name__ == "__main__":
    main()
