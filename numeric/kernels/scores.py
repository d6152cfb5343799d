"""Posterior moments of families' scores, summed over the families."""

from sibkit.numeric.kernels.compiler import compiled
from sibkit.numeric.kernels.lanes import load, spread, total
from sibkit.numeric.study import Floats


@compiled
def summed_moments(sums: Floats, posterior: Floats, scores: Floats) -> int:
    """Means and variances (2, loci, traits) of `scores` (traits, families, vectors)."""
    loci, families, vectors = posterior.shape
    size = families * vectors
    for locus in range(loci):
        for trait in range(len(scores)):
            means, squared_means, squares = 0.0, 0.0, spread(0.0)
            for family in range(families):
                mean, square = spread(0.0), spread(0.0)
                for i in range(family * vectors, (family + 1) * vectors, 8):
                    score = load(scores, trait * size + i)
                    weighted = score * load(posterior, locus * size + i)
                    mean += weighted
                    square += weighted * score
                own = total(mean)
                means += own
                squared_means += own * own
                squares += square
            sums[0, locus, trait], sums[1, locus, trait] = means, total(squares) - squared_means
    return 0
