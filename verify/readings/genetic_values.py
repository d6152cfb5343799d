"""Events such as g1=a, when the settings give two genotypes the same value."""

from dataclasses import replace
from fractions import Fraction

from sibkit.derive.engine.caveats import genetic_value_in
from sibkit.derive.engine.evaluate import evaluate
from sibkit.derive.engine.expand import GENETIC_VALUES
from sibkit.derive.genetics.model import Model
from sibkit.derive.language.syntax import Event, Name, Node, Number, map_children


def by_value(node: Node, model: Model) -> Node:
    """The formula with each such event holding for every genotype that has the value named."""
    found = genetic_value_in(node, model)
    if not (found and isinstance(node, Event)):
        return map_children(node, lambda child: by_value(child, model))
    wanted = evaluate(found[1], model)
    others = [k for value, k in GENETIC_VALUES.items() if evaluate(value, model) != wanted]
    if len(others) == 2:
        return node
    genotype = Name(f"G{found[0].name[1:]}")
    left_out = Number(Fraction(others[0] if others else 3))  # nobody has three alleles
    return replace(node, op="!=" if node.op == "=" else "=", left=genotype, right=left_out)
