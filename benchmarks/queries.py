"""Time `sibkit derive` as a whole process, on ordinary queries and on some near the limits."""

import subprocess
import sys
import time

UNTYPED = "--untyped-parents"
QUERIES = [
    ("E(Y12**2 | pit12=1/2)",),
    ("E(Y12*Y13 | Im)",),
    ("trio.c",),
    ("trio.n",),
    ("trio.n", UNTYPED),
    ("E(S12**2*Y23**2*Y13**2 | Im)",),
    ("E(S12**4*Y23**4*Y13**4*pihat12)",),
    ("pair.markers", "--alleles", "4"),
    ("Cov(Y12*pihat13, Y34*pihat24)", "--marker", "dominant", UNTYPED),
    ("E(Y12**2*S34**2*Y13**2 | Im)",),
    ("E(Y12**2*S34**2*Y13**2*S24**2*pihat12)",),
    ("Cov(Y12*pihat12, pihat34)", "--alleles", "3", UNTYPED),
    ("E(Y12*pihat12**2*f1_34)", "--freq", "0.05,0.1,0.15,0.2,0.22,0.28", UNTYPED),
    ("E(Y12*pihat12**2*f1_34)", "--alleles", "10"),
    ("all_pairs.n", "--sibs", "4", UNTYPED),
    ("all_pairs.n", "--sibs", "6", UNTYPED),
    ("Cov(Y12*Y34, Y56*pihat13)", UNTYPED),
    ("E(Y12**2*Y34**2*Y56**2*pihat12*pihat56)",),
    ("E(pihat12*pihat34*pihat56)", "--freq", "0.1,0.2,0.3,0.4", UNTYPED),
    ("E(Y12*Y34*Y56 | Im)",),
]

if __name__ == "__main__":
    for arguments in QUERIES:
        start = time.perf_counter()
        done = subprocess.run(["sibkit", "derive", *arguments], capture_output=True, text=True)
        seconds = time.perf_counter() - start
        print(f"{seconds:5.1f} s  {len(done.stdout):8,} characters  {' '.join(arguments)}")
        sys.stdout.write(done.stderr)
        sys.stdout.flush()
