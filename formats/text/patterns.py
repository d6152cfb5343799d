"""Names that stand for a file for each chromosome: chr_@.bed, as in snipar, or chr*.bed."""

import re
from glob import escape
from pathlib import Path

from sibkit.numeric.errors import DataError

WILDCARD = "@"


def matching_files(path: Path) -> list[Path]:
    """The names that a pattern stands for, in the order of their numbers; or else just `path`.

    `@` stands for a number, and the name may then lack its suffix. `*`, `?` and `[...]` are the
    shell's. A file that has the very name, or has it as its stem, is no pattern.

    Raises:
        DataError: If a pattern matches nothing.
    """
    text = str(path)
    if not re.search(r"[@*?[]", text) or path.exists() or _globbed(escape(text) + ".*"):
        return [path]
    if WILDCARD in text:
        before, *after = map(re.escape, text.split(WILDCARD))
        pattern = re.compile(before + r"(\d+)" + r"\1".join(after) + r"(?=\.|$)")
        near = _globbed(escape(text).replace(WILDCARD, "*") + "*")
        found = {match[0] for match in map(pattern.match, near) if match}
    else:
        found = set(_globbed(text))
    if not found:
        raise DataError(f"cannot read {path}: there is no such file, and none matches it")
    return [Path(name) for name in sorted(found, key=_by_numbers)]


def _globbed(pattern: str) -> list[str]:
    root = Path(pattern).anchor
    rest = pattern.removeprefix(root)
    return [str(path) for path in Path(root).glob(re.sub(r"\*+", "*", rest))]


def _by_numbers(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
