"""`--dense` against snipar: 2,000 sib pairs, 10,000 SNPs in 50 cM, 0.2% errors and no parents.

It needs 5 GiB of memory, msprime here, and snipar 0.0.23 in an environment of its own.
"""

import argparse
import gzip
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from coalescent_sibs import haplotypes, sib_pairs, write_sibs
from timing import SIBKIT, Cost, in_turn, row, run

from sibkit.formats import read_study
from sibkit.numeric import Study, ibd_table
from sibkit.numeric.ibd.dense.states import children

PAIRS, SNPS, LENGTH, ERROR = 2000, 10_000, 50, 0.002
EVERY_SNP = """
import sys
from sibkit.formats import read_study
from sibkit.numeric import sib_ibd_batches
for batch in sib_ibd_batches(read_study(sys.argv[1])): pass
"""


def snipar(script: Path, bed: Path) -> tuple[np.ndarray, Cost]:
    """Its states (SNPs, pairs) and its cost. It is given the true error rate."""
    stem, cost = bed.with_suffix(""), bed.with_name("snipar.json")
    if not cost.exists():
        files = ["--bed", str(stem), "--pedigree", f"{stem}.pedigree", "--out", f"{stem}_@"]
        cost.write_text(json.dumps(vars(run([str(script), *files, "--p_error", str(ERROR)]))))
    states = np.full((SNPS, PAIRS), -1, np.int8)
    (segments,) = bed.parent.glob("*.segments.gz")
    with gzip.open(segments, "rt") as file:
        heading, *lines = map(str.split, file)
    for line in lines:
        cells = dict(zip(heading, line, strict=True))
        start, stop = (int(cells[end].removeprefix("rs")) for end in ("startSNP", "stopSNP"))
        states[start - 1 : stop, (int(cells["ID1"]) - 1) // 4] = int(cells["IBDType"])
    if (states < 0).any():
        sys.exit("snipar's segments leave some SNPs out")
    return states, Cost(**json.loads(cost.read_text()))


def accuracy(pihat: np.ndarray, states: np.ndarray, truth: np.ndarray) -> tuple[float, ...]:
    """The RMSE of pihat, the share of wrong states, and the bias of pihat."""
    errors = pihat - truth / 2
    return np.sqrt(np.mean(errors**2)), np.mean(states != truth), errors.mean()


def our_accuracy(bed: Path, truth: np.ndarray, **options: object) -> tuple[float, ...]:
    study = read_study(bed)
    pairs = ibd_table(study, **options).pairs
    sibs = np.flatnonzero(study.people.father[pairs.first] >= 0)
    family = study.people.family_names[study.people.family[pairs.first[sibs]]].astype(int)
    chances = pairs.probabilities[:, sibs[np.argsort(family)]]
    return accuracy(chances @ (0, 0.5, 1), chances.argmax(axis=2), truth)


def plain_chain(study: Study, truth: np.ndarray) -> tuple[float, ...]:
    """Three states with errors, each SNP's likelihood raised to 1 / (its LD score within 1 cM)."""
    codes, position = study.genotypes.codes, study.markers.position
    one, other = codes[2::4], codes[3::4]
    p = (one.mean(axis=0) + other.mean(axis=0)) / 4 - 0.5
    z = ((one - one.mean(axis=0)) / one.std(axis=0)).astype(np.float32)
    scores = np.empty(SNPS)
    for start in range(0, SNPS, 200):
        here = slice(start, start + 200)
        near = slice(*np.searchsorted(position, position[here][[0, -1]] + (-1, 1)))
        r2 = (z[:, here].T @ z[:, near] / PAIRS) ** 2
        within = abs(position[here, None] - position[near]) < 1
        scores[here] = ((r2 - (1 - r2) / (PAIRS - 2)) * within).sum(axis=1)
    parent = np.column_stack([(1 - p) ** 2, 2 * p * (1 - p), p * p])
    table = np.einsum("mi,mj,abijs->mabs", parent, parent, children(ERROR)[..., [0, 1, 3]])
    table **= 1 / scores[:, None, None, None]
    q = -np.expm1(-np.diff(position, append=position[-1]) / 25) / 2
    r = 1 - q
    steps = np.array(
        [[r * r, 2 * q * r, q * q], [q * r, r * r + q * q, q * r], [q * q, 2 * q * r, r * r]]
    )
    chances, x = np.empty((SNPS, PAIRS, 3)), np.array([0.25, 0.5, 0.25])
    for m in range(SNPS):
        x = x * table[m, one[:, m], other[:, m]]
        chances[m] = x / x.sum(axis=1, keepdims=True)
        x = chances[m] @ steps[:, :, m]
    x = np.ones((PAIRS, 3))
    for m in reversed(range(SNPS)):
        chances[m] *= x / (chances[m] * x).sum(axis=1, keepdims=True)
        x = (x * table[m, one[:, m], other[:, m]]) @ steps[:, :, m - 1].T
        x /= x.sum(axis=1, keepdims=True)
    return accuracy(chances @ (0, 0.5, 1), chances.argmax(axis=2), truth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("snipar", type=Path, help="the path of snipar's ibd.py")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the data and snipar's run")
    parser.add_argument("--repeats", type=int, default=3)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        tempfile.tempdir = scratch
        folder = asked.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        drawn = haplotypes(4 * PAIRS, SNPS, LENGTH, folder / "haplotypes.npz")
        study, truth = sib_pairs(*drawn, ERROR, seed=1)
        bed = write_sibs(study, folder / "pairs")
        states, theirs = snipar(asked.snipar, bed)
        table = [SIBKIT, "ibd", str(bed), "--dense", "--grid", "1", "--out", f"{scratch}/ibd.csv"]
        run(table)  # so that nothing is left to compile
        every, grid = in_turn([[sys.executable, "-c", EVERY_SNP, str(bed)], table], asked.repeats)
        found = {
            "snipar": accuracy(states / 2, states, truth),
            "sibkit": our_accuracy(bed, truth),
            f"sibkit `--error {ERROR}`": our_accuracy(bed, truth, error=ERROR),
            "a plain chain, weighted by LD scores": plain_chain(study, truth),
            "sibkit `--dense`": (ours := our_accuracy(bed, truth, dense=True)),
        }
    row("", "RMSE of pihat", "wrong states", "bias of pihat", heading=True)
    for name, (rmse, wrong, bias) in found.items():
        row(name, f"{rmse:.4f}", f"{wrong:.2%}", f"{bias:+.4f}")
    print()
    row("", "seconds", "ratio", "CPU seconds", "ratio", heading=True)
    costs = {"snipar": theirs, "every SNP, from Python": every, "`ibd --grid 1`, to CSV": grid}
    for name, cost in costs.items():
        seconds = f"{cost.seconds:.1f}", f"{theirs.seconds / cost.seconds:.0f}"
        row(name, *seconds, f"{cost.cpu:.1f}", f"{theirs.cpu / cost.cpu:.0f}")
    if ours[0] >= found["snipar"][0] or ours[1] >= found["snipar"][1] or abs(ours[2]) >= 0.003:
        sys.exit("--dense is less accurate than it should be")


if __name__ == "__main__":
    main()
