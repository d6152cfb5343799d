"""Blackwelder's sample sizes, in his own parameters."""

from sibkit.derive.codegen.function import Function

FUNCTIONS = [
    Function("pair_n", "pair.n", "Sib pairs needed: equation 2.23."),
    Function("trio_n", "trio.n", "Sib trios needed: equation 5.14."),
    Function("trio_rho", "trio.rho", "The correlation of two squared differences in a trio."),
]
