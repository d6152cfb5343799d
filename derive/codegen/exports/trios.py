"""Blackwelder's regression in n sib trios, from total (ST) and within-sibship (SW) sums."""

from sibkit.derive.codegen.function import Function

_SUMS = ("ST_YY", "SW_YY", "ST_YP", "SW_YP", "ST_PP", "SW_PP")

FUNCTIONS = [
    Function("slope", "trio_fit.slope", doc="The generalised least-squares slope (4.14)."),
    Function("slope_variance", "trio_fit.slope_variance", doc="Its variance (4.15)."),
    Function("within_slope", "trio_fit.within_slope", doc="The slope within sibships (4.22)."),
    Function("within_slope_variance", "trio_fit.within_slope_variance", doc="Its variance (4.23)."),
    Function("V1", "trio_fit.V1", doc="The mean square within sibships, about one slope (4.17)."),
    Function("V2", "trio_fit.V2", doc="The same about a slope for each sibship."),
    Function("V3", "trio_fit.V3", doc="The mean square between sibships.", arguments=("n", *_SUMS)),
    Function("V4", "trio_fit.V4", doc="The mean square of the ordinary regression on all pairs."),
    Function("within_variance", "trio_fit.mean_V1", doc="The expectation of V1 and of V2 (4.18)."),
    Function("between_variance", "trio_fit.mean_V3", doc="The expectation of V3 (4.18)."),
    Function("sigma2_hat", "trio_fit.sigma2_hat", doc="The estimated variance of Y (4.19)."),
    Function("rho_hat", "trio_fit.rho_hat", doc="The estimated correlation of two Y (4.19)."),
]
