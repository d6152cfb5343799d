"""How long `sibkit power` takes to answer one question, as a whole process."""

import tempfile

from timing import SIBKIT, in_turn, row

TWENTY = ",".join(f"{k}/210" for k in range(1, 21))
QUESTIONS = {
    "trio": "--test trio --h2 0.5",
    "all pairs of six, dominant marker": "--test all-pairs --sibs 6 --h2 0.5 --marker dominant",
    "all pairs of six, 20 unequal alleles, untyped parents": (
        f"--test all-pairs --sibs 6 --h2 0.5 --freq {TWENTY} --untyped-parents"
    ),
    "smallest h2, vc, the same": f"--test vc --sibs 6 --n 99 --freq {TWENTY} --untyped-parents",
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as tempfile.tempdir:
        costs = in_turn([[SIBKIT, "power", *flags.split()] for flags in QUESTIONS.values()], 5)
    row("question", "seconds", "CPU seconds", heading=True)
    for question, cost in zip(QUESTIONS, costs, strict=True):
        row(question, f"{cost.seconds:.2f}", f"{cost.cpu:.2f}")
