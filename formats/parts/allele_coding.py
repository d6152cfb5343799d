"""What only a whole file can show about its alleles: that 0 is one, or that 9 is none."""

import re
from collections.abc import Iterable

import numpy as np

from sibkit.formats.parts.alleles import Observed
from sibkit.numeric.study import Indices, code_alleles

_SNP_ALLELE = re.compile(r"[0-4]|[ACGT]+", re.IGNORECASE)


def is_coded_zero_one(observed: Observed) -> bool:
    """Whether a file that was read with 0 as missing has the alleles 0 and 1 instead.

    Then 0 stands beside 1, and any other label is a code for missing, which never does.
    """
    labels = _every_label(observed.labels)
    if observed.half_typed.sum() < 2 and "0" not in labels:
        return False
    others = labels - {"0", "1"}
    return len(others) < 2 and "2" not in others and not any(_mixes(observed, x) for x in others)


def some_coded_zero_one(observed: Observed, markers: Indices) -> list[int]:
    """Those of these markers at which 1 is the only allele, and often stands beside a 0."""
    halves = observed.half_typed
    return [
        at
        for at in markers[halves[markers] >= 5].tolist()
        if set(observed.labels[at]) - {"9"} == {"1"}
        and 10 * halves[at] >= np.count_nonzero(observed.codes[:, at])
    ]


def stand_ins_for_missing(observed: Observed) -> frozenset[str]:
    """The one label, such as PLINK's --output-missing-genotype 9, that is no allele of any SNP.

    It is the third at some marker, all others are bases or small numbers, and it comes in pairs.
    """
    distinct = set(observed.labels)
    odd = {label for label in _every_label(distinct) if not _SNP_ALLELE.fullmatch(label)}
    if len(odd) != 1 or any(len(set(labels) - odd) > 2 for labels in distinct):
        return frozenset()
    third = any(len(labels) == 3 for labels in distinct)
    return frozenset(odd if third and not _mixes(observed, *odd) else ())


def _every_label(labels: Iterable[tuple[str, ...]]) -> set[str]:
    return set().union(*set(labels))


def _mixes(observed: Observed, label: str) -> bool:
    """Whether anybody is heterozygous for this label."""
    for at, labels in enumerate(observed.labels):
        if label in labels:
            has = code_alleles(len(labels)) == labels.index(label)
            if np.take(has[:, 0] != has[:, 1], observed.codes[:, at]).any():
                return True
    return False
