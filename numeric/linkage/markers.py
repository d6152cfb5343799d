"""Marker types as scores, for the tests that use no IBD: Penrose's, Cockerham and Weir's, Smith's.

Those tests read a marker only through the squared difference of two sibs' scores. With two
alleles the score is the count of either one. With more, each allele is scored and the squared
differences are summed and halved, so that no allele is singled out.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sibkit.numeric.errors import DataError
from sibkit.numeric.linkage.arrays import Floats
from sibkit.numeric.linkage.sibships import Sizes, numbers, sibships_of


def genotype_distance(sizes: Sizes, alleles: ArrayLike) -> Floats:
    """Score how far apart the marker genotypes of each pair of sibs are.

    With two alleles, the distance is the squared difference of the sibs' counts of either allele.
    With more, those squared differences are summed over the alleles and halved.

    Args:
        sizes: The number of sibs in every sibship, or a list with the size of each.
        alleles: Allele numbers in an array of shape (..., sibs, 2). A negative number is missing.

    Returns:
        The distances, of shape (..., pairs), with NaN where a genotype is missing. `penrose`,
        `cockerham_weir` and `smith` take them.

    Raises:
        DataError: If `alleles` is not whole numbers of that shape, or does not fit the sizes.

    Example:
        >>> genotype_distance(3, [[0, 0], [0, 1], [1, 1]]).tolist()
        [1.0, 4.0, 1.0]
    """
    genotypes = np.asarray(alleles)
    if genotypes.ndim < 2 or genotypes.shape[-1] != 2 or genotypes.dtype.kind not in "iu":
        raise DataError("alleles must be whole numbers in an array of shape (..., sibs, 2)")
    sibships = sibships_of(sizes, genotypes.shape[-2])
    a, b = (genotypes[..., k].take(sibships.first, -1) for k in (0, 1))
    c, d = (genotypes[..., k].take(sibships.second, -1) for k in (0, 1))
    matches = (a == c).astype(np.int8) + (a == d) + (b == c) + (b == d)
    distance = np.int8(2) + (a == b) + (c == d) - matches
    return np.where((a < 0) | (b < 0) | (c < 0) | (d < 0), np.nan, distance)


def score_distance(sizes: Sizes, scores: ArrayLike) -> Floats:
    """Each pair's distance, from (..., sibs, alleles) counts of every allele; NaN is untyped.

    A single column is a score in its own right, such as 0 and 1 for a dominant marker.

    >>> score_distance(3, [[1], [0], [0]]).tolist()
    [1.0, 1.0, 0.0]
    """
    counts = numbers("scores", scores)
    if counts.ndim < 2 or counts.shape[-1] == 0:
        raise DataError("scores must have the shape (..., sibs, alleles)")
    sibships = sibships_of(sizes, counts.shape[-2])
    columns = counts.shape[-1]
    total = sum(sibships.difference(counts[..., k]) ** 2 for k in range(columns))
    return np.asarray(total / min(columns, 2))


def phenoset_scores(phenosets: Sequence[Iterable[Sequence[int]]], n_alleles: int) -> Floats:
    """For each phenotype, the count of each allele, averaged over the genotypes that show it.

    >>> phenoset_scores([[(0, 0), (0, 1)], [(1, 1)]], 2).tolist()
    [[1.5, 0.5], [0.0, 2.0]]
    """
    scores = np.zeros((len(phenosets), n_alleles))
    for k, genotypes in enumerate(phenosets):
        alleles = np.array([allele for genotype in genotypes for allele in genotype], np.intp)
        if alleles.size == 0 or alleles.min() < 0 or alleles.max() >= n_alleles:
            raise DataError(f"phenoset {k} needs genotypes of the alleles 0 to {n_alleles - 1}")
        scores[k] = 2 * np.bincount(alleles, minlength=n_alleles) / alleles.size
    return scores
