"""The regression on a marker when two loci add to the trait.

Haseman and Elston (1972), equation 22. The second locus has the parameters p2, a2, d2 and theta2.
The loci are in linkage equilibrium, so their effects are independent given IBD at both. Nothing
is assumed of how IBD at one depends on IBD at the other.
"""

from fractions import Fraction
from itertools import product

from sibkit.derive.algebra.rational import Ratio, total
from sibkit.derive.genetics.registry import computed
from sibkit.derive.genetics.symbols import parameter
from sibkit.derive.results.haseman_elston.known_ibd import exactly

parameter("p2", "allele frequency at a second trait locus", "p_2", 0, 1)
parameter("a2", "genetic value a at a second trait locus", "a_2")
parameter("d2", "genetic value d at a second trait locus", "d_2")
parameter(
    "theta2", "recombination fraction of a second trait locus", r"\theta_2", 0, Fraction(1, 2)
)


def _at_second_locus(value: Ratio) -> Ratio:
    return value.subs({name: Ratio.symbol(f"{name}2") for name in ("p", "a", "d", "theta")})


@computed("two_loci.slope", "large-sample slope of Y on pihat when two trait loci add")
def slope() -> Ratio:
    # The difference of trait values is (x1 - x2) plus the second locus's (g1 - g2).
    first = exactly("Cov(Y12, pihat12)")
    second = _at_second_locus(exactly("Cov((g1 - g2)**2, pihat12)"))
    cross = total(
        exactly(f"E(x1 - x2 | pit12={h}/2)")
        * _at_second_locus(exactly(f"E(g1 - g2 | pit12={k}/2)"))
        * Ratio.symbol(f"covariance_of_pihat_with_sharing_{h}_and_{k}")
        for h, k in product(range(3), repeat=2)
    )
    return (first + second + 2 * cross) / exactly("Var(pihat12)")
