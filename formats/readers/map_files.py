"""What --map names: one map of either kind, or a pattern for one on each chromosome."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sibkit.formats.readers.base_pair_map import is_base_pair_map, read_base_pair_map
from sibkit.formats.readers.maps import GeneticMap, chromosome_names, read_map
from sibkit.formats.text.files import Notes
from sibkit.formats.text.patterns import WILDCARD, matching_files
from sibkit.numeric.errors import DataError


def names_base_pair_maps(pattern: Path) -> bool:
    """Whether the maps have base pairs and centimorgans alone, and no markers."""
    paths = matching_files(pattern)
    kinds = [is_base_pair_map(path) for path in paths]
    if any(kinds) and not all(kinds):
        raise DataError(
            f"{paths[kinds.index(False)]} lists markers and {paths[kinds.index(True)]} does not; "
            "--map takes files of one kind"
        )
    return kinds[0]


def read_maps(pattern: Path, notes: Notes, plink: bool = False) -> GeneticMap:
    """The maps as one. A file that names no chromosome is for the one in its name."""
    paths, points = matching_files(pattern), names_base_pair_maps(pattern)
    maps, homes = [], dict[str, Path]()
    for path in paths:
        found = read_base_pair_map(path, notes) if points else read_map(path, notes, plink)
        if paths == [pattern]:
            return found
        unnamed = [note for note in notes if note.startswith(f"{path} has no chromosome column")]
        if unnamed or (found.chromosome == "").all():
            notes[:] = [note for note in notes if note not in unnamed]
            name = _chromosome_in(path, pattern)
            guessed = frozenset([name] if found.guessed else [])
            found = replace(found, chromosome=np.full(len(found.names), name), guessed=guessed)
        for name in sorted(set(found.chromosome.tolist()) - {""}):
            if homes.setdefault(name, path) != path:
                raise DataError(f"{homes[name]} and {path} are both maps of chromosome {name}")
        maps.append(found)
    return _joined(pattern, maps)


def _chromosome_in(path: Path, pattern: Path) -> str:
    """The number that `@` stands for, or else the last one in the file's name."""
    numbers = re.findall(r"\d+", path.name)[-1:]
    if WILDCARD in str(pattern):
        numbers = re.findall(r"\d+", str(path)[str(pattern).index(WILDCARD) :])
    if not numbers:
        raise DataError(f"{path} has no chromosome column, and its name has no number for one")
    return str(chromosome_names(numbers[:1], plink=True)[0])


def _joined(path: Path, maps: Sequence[GeneticMap]) -> GeneticMap:
    bases = [np.full(len(m.names), np.nan) if m.bases is None else m.bases for m in maps]
    return GeneticMap(
        path,
        [line for each in maps for line in each.lines],
        [name for each in maps for name in each.ids],
        [name for each in maps for name in each.names],
        np.concatenate([each.chromosome for each in maps]),
        np.concatenate([each.position for each in maps]),
        np.concatenate([each.excluded for each in maps]),
        any(each.has_bases for each in maps),
        [pair for each in maps for pair in each.alleles] if all(m.alleles for m in maps) else (),
        np.concatenate(bases) if any(each.bases is not None for each in maps) else None,
        frozenset(name for each in maps for name in each.guessed),
    )
