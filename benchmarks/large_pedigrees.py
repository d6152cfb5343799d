"""Whole pedigrees, timed: 18 and 22 bits against MERLIN, and 58 people at several sizes."""

import sys
from pathlib import Path

from against_merlin import largest_difference, merlin
from four_generations import four_generations
from timing import SIBKIT, in_turn, row, run, scan, session


def make(
    stem: Path, parents: list[tuple[int, int]], families: int, markers: int, *flags: str
) -> Path:
    """Everyone is measured, and the markers have eight alleles and are 2 cM apart."""
    mothers = {mother for _, mother in parents}
    lines = (
        f"{family} {person + 1} {father + 1} {mother + 1} {1 + (person in mothers)} -9\n"
        for family in range(families)
        for person, (father, mother) in enumerate(parents)
    )
    (pedigree := stem.with_name(f"{stem.name}_shape.fam")).write_text("".join(lines))
    sizes = ["--markers", str(markers), "--length", str(2 * markers - 2), "--alleles", "8"]
    run([SIBKIT, "simulate", "study", str(stem), "--pedigree", str(pedigree), *sizes, *flags])
    return stem.with_suffix(".ped")


def three_generations(*sibships: int) -> list[tuple[int, int]]:
    """A couple whose children each marry and have so many children."""
    parents = [(-1, -1)] * 2
    for sibs in sibships:
        parents += [(0, 1), (-1, -1), *[(len(parents), len(parents) + 1)] * sibs]
    return parents


AGAINST_MERLIN = {
    "18-bits": three_generations(3, 2, 2, 1),
    "22-bits": three_generations(3, 3, 2, 2),
}


def main() -> None:
    with session(__doc__, [*AGAINST_MERLIN, "scaling"]) as (folder, cases, repeats):
        row("pedigrees", "test", "MERLIN (CPU s)", "sibkit (CPU s)", "difference", heading=True)
        for name in (case for case in cases if case in AGAINST_MERLIN):
            for test in ("vc", "sham"):
                families = 2 if (name, test) == ("22-bits", "sham") else 30  # or MERLIN is too slow
                study = make(folder / f"{test}{name[:2]}", AGAINST_MERLIN[name], families, 20)
                if "approximate" in run(scan(study, test)).notes:
                    sys.exit(f"{name}: the result is not exact")
                theirs, ours = in_turn([merlin(study, test), scan(study, test)], repeats)
                difference = largest_difference(study, test)
                row(name, test, f"{theirs.cpu:.2f}", f"{ours.cpu:.2f}", f"{difference:.4f}")
                if difference > 0.005:
                    sys.exit(f"{name}: the results differ")
        if "scaling" in cases:
            print()
            row("families", "markers", "CPU seconds", "MiB", heading=True)
            parents = four_generations()[0]
            run(scan(make(folder / "warm58", parents, 1, 2), "vc,sham"))
            for families, markers in ((10, 100), (1, 100), (1, 1000)):
                study = make(folder / f"large{families}x{markers}", parents, families, markers)
                (cost,) = in_turn([scan(study, "vc,sham")], repeats)
                row(families, markers, f"{cost.cpu:.1f}", f"{cost.mebibytes:.0f}")


if __name__ == "__main__":
    main()
