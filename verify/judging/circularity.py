"""Claims that cannot fail, because the query is the printed formula itself."""

from collections import Counter
from collections.abc import Hashable
from fractions import Fraction
from functools import lru_cache

from sibkit.derive.genetics import registry
from sibkit.derive.genetics.model import Model
from sibkit.derive.genetics.reading import parse
from sibkit.derive.language.syntax import Call, Event, Name, Node, Number, Op, children
from sibkit.verify.claims.rounding import printed_number
from sibkit.verify.judging.findings import Finding


def is_circular(finding: Finding) -> bool:
    """Whether the two sides are one text, but for brackets and the order of terms and factors.

    The paper's names are written out, and so is a result such as `trio.n` that is defined as a
    query. The model's own quantities, such as `sigma_a2` and `beta1`, are not.
    """
    number = printed_number(finding.claim.printed[0])
    printed = Number(number.value) if number else finding.printed
    if finding.claim.through or not (finding.query and printed and finding.model):
        return False
    model = finding.model.without_settings
    return _outline(finding.query, model) == _outline(printed, model)


def _outline(node: Node, model: Model) -> Hashable:
    """A form of the tree that is the same however its sums and products are arranged."""
    match node:
        case Number():
            return node
        case Name(name):
            return _outline_of_name(name, model)
        case Op("+" | "*" | "neg"):
            op = "+" if node.op == "+" else "*"
            parts = Counter(_outline(part, model) for part in _flattened(node, op))
            return op, frozenset(parts.items())
    head = (node.function, len(node.arguments)) if isinstance(node, Call) else node.op
    return head, tuple(_outline(child, model) for child in children(node))


def _flattened(node: Node, op: str) -> list[Node]:
    if isinstance(node, Op) and node.op == op:
        return [part for operand in node.operands for part in _flattened(operand, op)]
    if isinstance(node, Op) and (node.op, op) == ("neg", "*"):
        return [Number(Fraction(-1)), *_flattened(node.operands[0], op)]
    return [node]


@lru_cache(maxsize=1024)
def _outline_of_name(name: str, model: Model) -> Hashable:
    result = registry.result(name) if "." in name else None
    if not isinstance(result, registry.Defined) or result.model is not Model:
        return name  # the text of a result in a model of its own means something else here
    match definition := parse(result.query(model)):
        case Call("At", (body, Event("=", Name("sibs"), _))):  # it only says how many are needed
            return _outline(body, model)
    return _outline(definition, model)
