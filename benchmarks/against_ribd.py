"""sibkit's symbolic answers beside the numbers of the R package ribd: their values and times.

R must find ribd and pedtools, through R_LIBS if need be. Neither side's start-up is timed, and each
of our cases runs in a new process, so that nothing is remembered from another.
"""

import json
import multiprocessing
import random
import subprocess
import sys
import time
from dataclasses import dataclass, field

from sibkit.common.relationships import RELATIONSHIPS
from sibkit.derive import Model, derive

STATES = range(1, 10)


@dataclass(frozen=True)
class Case:
    """Queries on the people 1 and 2, and the R that gives their values at `point`."""

    about: str
    rows: list
    queries: list[str]
    in_r: str
    point: dict = field(default_factory=dict)
    x_linked: bool = False
    tolerance: float = 1e-12


def random_mating(generations: int, width: int) -> list:
    """Generations of one size; with a width of 2, repeated sib mating. The last two are 1 and 2."""
    rng, rows = random.Random(1), []
    for generation in range(generations):
        for k in range(width):
            parents = [f"n{generation - 1}_{rng.randrange(sex, width, 2)}" for sex in (0, 1)]
            rows.append([f"n{generation}_{k}", *(parents if generation else "00"), "MF"[k % 2]])
    rows[-2][0], rows[-1][0] = "1", "2"
    needed = {"1", "2"}
    for person, father, mother, _ in reversed(rows):  # ribd takes only a connected pedigree
        needed |= {father, mother} if person in needed else set()
    return [row for row in rows if row[0] in needed]


IDENTITY = [f"P(jacquard[1,2]={k})" for k in STATES]
CASES = [
    Case("identity, 5 generations of 8", random_mating(5, 8), IDENTITY, "identityCoefs(x, 1:2)"),
    Case(
        "identity on X, 3 sib matings",
        random_mating(5, 2),
        IDENTITY,
        "identityCoefs(x, 1:2, Xchrom = TRUE)",
        x_linked=True,
    ),
    Case(
        "kinship, 10 generations of 20", random_mating(10, 20), ["E(ibd[1,2])/2"], "kinship(x, 1:2)"
    ),
    Case(
        "two-locus identity, 2 sib matings",
        random_mating(4, 2),
        [f"P(jacquard[1,2,T]={j}, jacquard[1,2,M]={k})" for j in STATES for k in STATES],
        "t(twoLocusIdentity(x, 1:2, rho = 0.1))",
        {"theta": "0.1"},
    ),
    Case(
        "variance of realised IBD2, double cousins",
        [list(row) for row in RELATIONSHIPS["double-cousins"]],
        ["Var(Along(Ind(ibd[1,2]=1)))"],
        'realisedIbdVariance(x, 1:2, "k2", L = 1)$var',
        {"length": 1},
        tolerance=1e-7,  # ribd integrates numerically
    ),
]


def ours(case: Case) -> tuple[float, list[float]]:
    """The CPU seconds that the formulas take to derive and write, and their values."""
    str(derive("q"))  # the start-up
    start = time.process_time()
    model = Model.of(pedigree=case.rows, x_linked=case.x_linked)
    answers = [derive(query, model) for query in case.queries]
    list(map(str, answers))
    seconds = time.process_time() - start
    return seconds, [float(answer.at(**case.point)) for answer in answers]


def theirs(case: Case) -> tuple[float, list[float]]:
    ids, fathers, mothers, sexes = ([row[k] for row in case.rows] for k in range(4))
    columns = [ids, fathers, mothers, [2 if sex == "F" else 1 for sex in sexes]]
    arguments = ", ".join(f"c({json.dumps(column)[1:-1]})" for column in columns)
    script = f"""
        suppressMessages(library(ribd)); x <- ped({arguments})
        spent <- system.time(value <- {case.in_r}); value[is.na(value)] <- 0
        cat(sprintf("%.17g", c(spent[[1]] + spent[[2]], value)))
    """
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"R failed:\n{done.stderr}")
    seconds, *values = map(float, done.stdout.split())
    return seconds, values


if __name__ == "__main__":
    print(f"{'':44}{'values':>7}{'sibkit, s':>11}{'ribd, s':>9}{'largest difference':>20}")
    for case in CASES:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            our_time, our_values = pool.apply(ours, [case])
        their_time, their_values = theirs(case)
        apart = max(abs(x - y) for x, y in zip(our_values, their_values, strict=True))
        print(
            f"{case.about:44}{len(our_values):7}{our_time:11.2f}{their_time:9.2f}{apart:20.1e}",
            flush=True,
        )
        if apart > case.tolerance:
            sys.exit("the values differ")
