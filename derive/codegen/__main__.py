"""Rebuild `numeric/generated/`. Run it from the root of a checkout."""

import argparse
from pathlib import Path

from sibkit.derive.codegen.package import COMMAND, module_names, module_source


def rebuild() -> None:
    parser = argparse.ArgumentParser(COMMAND, description=__doc__)
    parser.add_argument("modules", nargs="*", help="the modules to rebuild; default: all")
    parser.add_argument("--folder", type=Path, default=Path("numeric/generated"))
    options, known = parser.parse_args(), module_names()
    if unknown := sorted(set(options.modules) - set(known)):
        parser.error(f"there is no module {unknown[0]}; there are {', '.join(known)}")
    if not options.folder.is_dir():
        parser.error(f"there is no folder {options.folder}; run this from the root of a checkout")
    for module in options.modules or known:
        path = options.folder / f"{module}.py"
        scratch = path.with_suffix(".partial")
        scratch.write_text(module_source(module), encoding="utf-8", newline="\n")
        print(scratch.replace(path))


if __name__ == "__main__":
    rebuild()
