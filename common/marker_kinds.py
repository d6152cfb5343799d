"""The kinds of marker that derivations, power and simulation all know."""

from enum import StrEnum


class MarkerKind(StrEnum):
    """What a marker shows: both alleles, whether the first allele is present, or IBD itself."""

    codominant = "codominant"
    dominant = "dominant"
    perfect = "perfect"


MARKER_KINDS = tuple(kind.value for kind in MarkerKind)
