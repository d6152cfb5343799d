"""The law of a pair's absolute difference D: four folded normals, weighted by the marker data."""

from sibkit.derive.codegen.function import Function
from sibkit.derive.results.haseman_elston.densities import COMPONENTS

_MARKER = {"0": "(1 - P1 - P2)", "1/2": "P1", "1": "P2"}

FUNCTIONS = [
    Function(
        "weights",
        {
            f"c{i}": " + ".join(f"P({event} | pim12={pi})*{f}" for pi, f in _MARKER.items())
            for i, (_, event, _) in COMPONENTS.items()
        },
        doc="The weights, given the chances P1 and P2 of one and two alleles IBD at the marker.",
    ),
    Function(
        "density",
        {f"density{i}": f"pair.density{i}" for i in COMPONENTS},
        doc="The densities of D when the genetic difference is 0, a - d, a + d and 2a.",
    ),
]
