"""The ordinary regression of Y on pihat (P) in n pairs, from sums of products about the means."""

from sibkit.derive.codegen.function import Function

FUNCTIONS = [
    Function("slope", "pair_fit.slope", doc="The Haseman-Elston slope."),
    Function("intercept", "pair_fit.intercept", doc="The intercept of the fitted line."),
    Function(
        "slope_variance",
        "pair_fit.estimated_variance",
        doc="The usual estimate of the slope's variance (Blackwelder 2.11).",
    ),
]
