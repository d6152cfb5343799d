"""The trio sample size on a million parameter points: generated code beside sympy.lambdify.

lambdify gets the short form that `sibkit derive trio.n` prints, not the expanded one, which would
be far slower. Every argument is an array, so nothing is computed once for all points.
"""

import argparse
import time

import numpy as np
import sympy

from sibkit.derive.answers import derive
from sibkit.derive.genetics.reading import parse
from sibkit.derive.language.syntax import Call, Name, Number, Op
from sibkit.numeric.generated.sample_size import trio_n

RANGES = {
    "p": (0.01, 0.99),
    "a": (0.1, 3),
    "d": (-3, 3),
    "u": (0.01, 0.99),
    "theta": (0, 0.45),
    "sigma_e2": (0.1, 3),
    "rho0": (0, 0.4),
    "z_alpha": (1, 4),
    "z_power": (0, 2),
}
SHORTHANDS = {
    "q": "1 - p",
    "v": "1 - u",
    "psi": "theta**2 + (1 - theta)**2",
    "sigma_a2": "2*p*q*(a - d*(p - q))**2",
    "sigma_d2": "(2*p*q*d)**2",
    "sigma_g2": "sigma_a2 + sigma_d2",
}
OPERATIONS = {
    "+": sympy.Add,
    "*": sympy.Mul,
    "**": sympy.Pow,
    "/": lambda top, bottom: top / bottom,
    "neg": lambda operand: -operand,
    "sqrt": sympy.sqrt,
}


def in_sympy(node):
    match node:
        case Number(value):
            return sympy.Rational(value)
        case Name(name):
            return sympy.Symbol(name) if name in RANGES else in_sympy(parse(SHORTHANDS[name]))
        case Op(operation, operands) | Call(operation, operands):
            return OPERATIONS[operation](*map(in_sympy, operands))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    asked = parser.parse_args()
    formula, symbols = in_sympy(derive("trio.n").node), sympy.symbols(list(RANGES))
    functions = {
        "generated": trio_n,
        "lambdify, cse=True": sympy.lambdify(symbols, formula, "numpy", cse=True),
        "lambdify": sympy.lambdify(symbols, formula, "numpy"),
    }
    generator = np.random.default_rng(1)
    points = [generator.uniform(*ends, asked.points) for ends in RANGES.values()]
    expected = trio_n(*points)
    seconds = {name: [] for name in functions}
    for _ in range(asked.repeats):
        for name, function in functions.items():
            start = time.process_time()
            found = function(*points)
            seconds[name].append(time.process_time() - start)
            np.testing.assert_allclose(found, expected, rtol=1e-8)
    print("| code | CPU seconds, median | times the generated code's |\n|---|---:|---:|")
    for name, times in seconds.items():
        ratio = np.median(times) / np.median(seconds["generated"])
        print(f"| {name} | {np.median(times):.2f} | {ratio:.1f} |")


if __name__ == "__main__":
    main()
