"""The shorthands of the trait locus and of linkage.

Haseman and Elston (1972), introduction. The additive variance is derived here as Fisher defined
it, by regression on the count of alleles, so the printed formulas for it can be audited.
"""

from sibkit.derive.genetics.registry import define

define("q", "frequency of the trait allele t", "1 - p")
define(
    "psi", "probability that two gametes both recombine or both do not", "theta**2 + (1 - theta)**2"
)
define("sigma_g2", "genetic variance of the trait locus", "Var(g1)")
define("sigma_a2", "its additive part", "Cov(g1, G1)**2/Var(G1)")
define("sigma_d2", "its dominance part", "sigma_g2 - sigma_a2")
