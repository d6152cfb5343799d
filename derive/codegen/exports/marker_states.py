"""What the trait does in each IBD state of the marker, for power with any marker."""

from itertools import combinations

from sibkit.derive.codegen.exports.power_parts import LOCUS
from sibkit.derive.codegen.function import Function
from sibkit.derive.genetics.inheritance import examples

_ARGUMENTS = ("h2", "p", "dominance", "theta")


def _by_state(name: str, quantity: str, sibs: int) -> Function:
    pairs = [f"pim{i}{j}" for i, j in combinations(range(1, sibs + 1), 2)]
    queries = {}
    for state in examples(sibs):
        events = (f"{pair}={('0', '1/2', '1')[k]}" for pair, k in zip(pairs, state, strict=True))
        queries["".join(map(str, state))] = f"E({quantity} | {', '.join(events)})"
    doc = f"E({quantity}) in each IBD state of {sibs} sibs, in lexical order."
    return Function(name, queries, doc, arguments=_ARGUMENTS, where=LOCUS)


FUNCTIONS = [
    _by_state("means", "Y12", 2),
    _by_state("squares", "Y12**2", 2),
    _by_state("adjacent_products", "Y12*Y13", 3),
    _by_state("disjoint_products", "Y12*Y34", 4),
]
