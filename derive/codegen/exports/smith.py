"""Permutation moments of Smith's statistic in a family of n; y are deviations from its mean."""

from sibkit.derive.codegen.function import Function

FUNCTIONS = [
    Function("mean", "smith.mean", doc="The mean without linkage."),
    Function("variance", "smith.variance", doc="The variance, for four or more sibs."),
    Function(
        "variance_of_three",
        "smith.variance_of_three",
        doc="The variance for three sibs, whose N3 and sum_y4 follow from N2 and sum_y2.",
        arguments=("N2", "N3", "sum_y2", "sum_y4"),
    ),
]
