"""Power of the regression tests, for a two-allele marker and typed parents."""

from collections.abc import Mapping

from sibkit.derive.codegen.function import Function

# The locus as a user states it. No sample size depends on the trait's scale, so a is 1.
LOCUS = {"a": "1", "d": "dominance", "sigma_e2": "2*sigma_g2*(1 - h2)/h2"}

# With typed parents the marker says the same of two sibs however many more there are, so each
# kind of covariance can be read from the smallest sibship that has it.
_W2, _W3, _W4 = (f"At(all_pairs.W, sibs={sibs})" for sibs in (2, 3, 4))
_ALL_PAIRS = {
    "U": "n*(n - 1)/2*pair.U",
    "W": f"n*(n - 1)/2*({_W2} + (n - 2)*({_W3} - 3*{_W2})/3"
    f" + (n - 2)*(n - 3)*({_W4} - 4*{_W3} + 6*{_W2})/12)",
    "Q": "n*(n - 1)/2*pair.Q",
}


def _parts(name: str, queries: Mapping[str, str], doc: str, *more: str) -> Function:
    arguments = ("h2", "p", "dominance", "u", "theta", *more)
    return Function(name, queries, doc, arguments=arguments, where=LOCUS)


FUNCTIONS = [
    _parts("pair_parts", {x: f"pair.{x}" for x in "UWQ"}, "U, W and Q of the sib-pair test."),
    _parts("trio_parts", {x: f"trio.{x}" for x in "UWQ"}, "U, W and Q of the trio test.", "rho0"),
    _parts("all_pairs_parts", _ALL_PAIRS, "U, W and Q for all pairs of n sibs.", "n"),
    Function(
        "families_needed",
        "planning.n",
        "The number of families, not rounded.",
        arguments=("limit_U", "limit_W", "limit_Q", "z_alpha", "z_power"),
    ),
    Function(
        "power_quantile",
        "planning.z_power",
        "The standard normal quantile of the power.",
        arguments=("limit_U", "limit_W", "limit_Q", "z_alpha", "n_families"),
    ),
]
