"""The parts of Wang and Huang's score, for a sibship of n with sib correlation r."""

from sibkit.derive.codegen.function import Function

FUNCTIONS = [
    Function("w", "score.w", doc="A sib's entry in w = K y; y1 is its own standardised value."),
    Function("product_mean", "score.product_mean", doc="E(wk wl) without linkage."),
    Function("product_variance", "score.product_variance", doc="Var(wk wl) without linkage."),
    Function("sharing", "sharing.measure", doc="The measure of a pair's sharing."),
    Function("sharing_mean", "sharing.mean", doc="Its mean."),
    Function("combined", "score.combined", doc="The combined regression's dependent variable."),
]
