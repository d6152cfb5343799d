"""The large-sample power of sham and vc in general pedigrees, beside the power in simulations."""

from timing import row

from sibkit.numeric.shapes import Shape, named_shape
from sibkit.numeric.simulation import Conditions, simulated_power

REPLICATES = 1000
COUSINS = named_shape("cousins")
# Two of the cousins marry and have three children.
INBRED = Shape(COUSINS.father + (6,) * 3, COUSINS.mother + (8,) * 3, (True,) * 13)
DESIGNS = {
    "cousins": (COUSINS, {"marker": "perfect"}),
    "cousins, theta 0.1": (COUSINS, {"marker": "perfect", "theta": 0.1}),
    "half-sibs, two alleles": (named_shape("half-sibs"), {}),
    "avuncular, two alleles, founders untyped": (
        named_shape("avuncular"),
        {"untyped_parents": True},
    ),
    "a cousin marriage, 13 people": (INBRED, {"marker": "perfect"}),
}

if __name__ == "__main__":
    row(
        "pedigree",
        "families",
        "sham: formula",
        "simulated",
        "vc: formula",
        "simulated",
        heading=True,
    )
    for name, (shape, marker) in DESIGNS.items():
        asked = {"h2": 0.2, "conditions": Conditions(((shape, 1),), polygenic=0.3), **marker}
        n = simulated_power("sham", power=0.8, replicates=1, **asked).rows[0]["n"]
        rows = simulated_power(["sham", "vc"], n=n, replicates=REPLICATES, **asked).rows
        row(name, str(n), *(f"{each[key]:.3f}" for each in rows for key in ("asymptotic", "power")))
