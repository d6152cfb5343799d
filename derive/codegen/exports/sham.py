"""The parts of Sham's regression, for any pedigree, and its noncentrality for sibships."""

from sibkit.derive.codegen.function import Function

FUNCTIONS = [
    Function("b_entry", "sham.B", doc="The entry of B for the pair k, l."),
    Function("b_covariance", "sham.B_covariance", doc="Of the entries of B for k, l and m, n."),
    Function("estimate", "least_squares.estimate", doc="The estimate of the locus's share Q."),
    Function("estimate_variance", "least_squares.variance", doc="Its sampling variance."),
    Function("chi_square", "least_squares.chi_square", doc="T, where the estimate is positive."),
    Function("noncentrality", "noncentrality.any_marker", doc="For one random sibship of n."),
]
