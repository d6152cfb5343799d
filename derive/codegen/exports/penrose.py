"""Penrose's statistic for n sib pairs; g and h are their squared differences in two traits."""

from sibkit.derive.codegen.function import Function

FUNCTIONS = [
    Function("phi", "penrose.phi", doc="The statistic, of mean 0 without linkage."),
    Function("variance", "penrose.variance", doc="Its exact permutation variance."),
    Function(
        "original_variance",
        "penrose.known_means",
        doc="The variance that Penrose used. It is too large: it takes both means as known.",
    ),
]
