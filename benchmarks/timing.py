"""Whole processes, timed. This imports no NumPy, for a child's peak memory starts from ours."""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

SIBKIT = str(Path(sys.executable).with_name("sibkit"))
MODEL = ("--mean", "0", "--variance", "1", "--heritability", "0.5")


@dataclass(frozen=True)
class Workload:
    """One chromosome of 100 cM; half of the families have untyped founders; 3% is missing."""

    shape: str
    families: int
    markers: int
    traits: int = 1
    files: str = "qtdt"

    def make(self, stem: Path) -> Path:
        flags = [word for key, value in vars(self).items() for word in (f"--{key}", str(value))]
        rates = ["--untyped", "0.5", "--missing", "0.03", "--polygenic", "0.2"]
        run([SIBKIT, "simulate", "study", str(stem), *flags, *rates])
        return stem.with_suffix(".ped" if self.files == "qtdt" else ".bed")


WORKLOADS = {
    "pairs": Workload("2", 2000, 2000),
    "sixes": Workload("6", 200, 500),
    "cousins": Workload("cousins", 200, 500),
    "traits": Workload("4", 500, 500, traits=100),
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu: float
    mebibytes: float
    notes: str = ""


def run(command: Sequence[str], settings: Mapping[str, str] | None = None) -> Cost:
    """Stops the benchmark if the command fails. Python may keep bytecode, as once installed."""
    environment = {**os.environ, **(settings or {})}
    if environment.pop("PYTHONDONTWRITEBYTECODE", None):
        environment.setdefault("PYTHONPYCACHEPREFIX", f"{tempfile.gettempdir()}/bytecode")
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=environment
    ) as process:
        notes = process.stderr.read() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{notes}")
    mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, mebibytes, notes)


def in_turn(commands: Sequence[Sequence[str]], repeats: int) -> list[Cost]:
    """The median times and the peak memory of each command, run one after the other."""
    rounds = [[run(command) for command in commands] for _ in range(repeats)]
    return [
        Cost(
            statistics.median(cost.seconds for cost in costs),
            statistics.median(cost.cpu for cost in costs),
            max(cost.mebibytes for cost in costs),
        )
        for costs in zip(*rounds, strict=True)
    ]


def scan(study: Path, test: str = "sham", *flags: str) -> list[str]:
    """The command that writes the study's results to its stem plus .csv."""
    out = str(study.with_suffix(".csv"))
    return [SIBKIT, "scan", str(study), "--test", test, *MODEL, "--out", out, *flags]


def program(name: str) -> str:
    return shutil.which(name) or sys.exit(f"this benchmark needs MERLIN's {name} on PATH")


@contextmanager
def session(description: str | None, names: Sequence[str]) -> Iterator[tuple[Path, list[str], int]]:
    """A scratch folder, the cases and the repeats asked for, with every cache warm."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("cases", nargs="*", help=f"some of {', '.join(names)}; default: all")
    parser.add_argument("--repeats", type=int, default=3)
    asked = parser.parse_args()
    if unknown := set(asked.cases) - set(names):
        parser.error(f"there is no case {min(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        tempfile.tempdir = folder
        warm = Workload("3", 20, 20).make(Path(folder) / "warm")
        run(scan(warm, "he,sham,vc"))
        yield Path(folder), asked.cases or list(names), asked.repeats


def row(*cells: object, heading: bool = False) -> None:
    """A line of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if heading:
        print("|---|" + "---:|" * (len(cells) - 1))
