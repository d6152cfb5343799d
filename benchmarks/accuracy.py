"""The worst relative error of each function of numeric/generated/, against mpmath."""

import argparse
import importlib
import inspect

from sibkit.derive.codegen.package import module_names, programs_of
from sibkit.derive.codegen.source import Code
from sibkit.verify.code.verification import measure_accuracy


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", default=module_names())
    parser.add_argument("--points", type=int, default=2000)
    asked = parser.parse_args()
    print("| function | operations | random points | with the edges |\n|---|---:|---:|---:|")
    for module in asked.modules:
        source = inspect.getsource(importlib.import_module(f"sibkit.numeric.generated.{module}"))
        for program in programs_of(module):
            name = f"{module}.{program.function.name}"
            found = measure_accuracy(Code(source, "python", program), asked.points)
            if not found.passed:
                raise SystemExit(f"{name}: {found}")
            errors = f"{found.worst_random:.0e} | {found.worst_error:.0e}".replace("0e+00", "0")
            print(f"| `{name}` | {program.operations} | {errors} |", flush=True)


if __name__ == "__main__":
    main()
