"""How often a wrong formula is refuted, and how often the hint names an edit that mends it.

Each mutant is a proved claim of the shipped papers with one sign, coefficient, exponent or symbol
changed. An edit counts only if `judge` proves the claim once that edit is made.

    python benchmarks/hints.py [MUTANTS] [SEED]
"""

import random
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

from sibkit.derive.language.syntax import names_in, unparse
from sibkit.reports.tables import render
from sibkit.verify import audit
from sibkit.verify.crosscheck.both_routes import CrossCheck
from sibkit.verify.hints.diagnosis import explained
from sibkit.verify.hints.edits import describe, mending_edits
from sibkit.verify.hints.trees import with_part
from sibkit.verify.judging.verdicts import judge

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from mutants import KINDS, mutable, mutant


def is_mended(finding):
    hints = explained(finding).hints
    for edit in mending_edits(CrossCheck.of(finding.model, finding.query, finding.printed)):
        if any(describe(edit, finding.printed) in hint for hint in hints):
            mended = unparse(with_part(finding.printed, edit.path, edit.new))
            return judge(replace(finding.claim, printed=(mended,))).verdict == "proved"
    return False


def main(wanted=400, seed=1):
    rng = random.Random(seed)
    tables = {}  # a table counts once, or its many plain cells would flatter the result
    for paper in audit().papers:
        for finding in mutable(paper.findings):
            if names_in(finding.printed):
                tables.setdefault((paper.paper.name, finding.claim.group), []).append(finding)
    counts = {kind: Counter() for kind in (*KINDS, "all")}
    while counts["all"]["mutants"] < wanted:
        kind = KINDS[counts["all"]["mutants"] % len(KINDS)]
        made = mutant(rng.choice(rng.choice(list(tables.values()))), kind, rng)
        if not made or not made[1]:
            continue
        finding = judge(made[0])
        refuted = finding.verdict == "refuted"
        mended = refuted and is_mended(finding)
        for row in (kind, "all"):
            counts[row].update(mutants=1, refuted=int(refuted), mended=int(mended))
        if not mended:
            print(f"{finding.verdict}, not mended: {made[0].id}, {kind}", file=sys.stderr)
    print(render([{"edit": kind, **count} for kind, count in counts.items()], "text"), end="")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
