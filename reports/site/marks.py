"""Which parts of a refuted formula, and of the right one, make the difference."""

from contextlib import suppress

from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.algebra.values import Value
from sibkit.derive.engine.evaluate import evaluate
from sibkit.derive.errors import QueryError
from sibkit.derive.genetics.model import Model
from sibkit.derive.language.syntax import Node, Op
from sibkit.verify.crosscheck.both_routes import CrossCheck
from sibkit.verify.enumeration.expressions import NotEnumerableError
from sibkit.verify.errors import DisagreementError
from sibkit.verify.hints.edits import mending_edits
from sibkit.verify.hints.trees import at
from sibkit.verify.judging.findings import Finding


def differing_parts(finding: Finding) -> tuple[list[Node], list[Node]]:
    """The parts to mark in the printed form and in the derived one.

    In print that is the place of a mending edit, if one is known. Otherwise it is what is left of
    each form when the terms or factors that both have are taken away.
    """
    printed, derived = finding.printed, finding.derived_form
    if finding.verdict != "refuted" or printed is None or derived is None:
        return [], []
    model = finding.model or Model()
    try:
        wrong, right = _unmatched(printed, derived, model)
    except QueryError:  # a part may have no value on its own
        wrong, right = [printed], [derived]
    if not finding.claim.limit and not finding.claim.relation and finding.query:
        with suppress(NotEnumerableError, DisagreementError):
            edits = mending_edits(CrossCheck.of(model, finding.query, printed))
            wrong = [at(printed, edit.path) for edit in edits[:1]] or wrong
    return wrong, right


def _operands(node: Node, op: str) -> tuple[Node, ...]:
    return node.operands if isinstance(node, Op) and node.op == op else (node,)


def _unmatched(first: Node, second: Node, model: Model) -> tuple[list[Node], list[Node]]:
    def value(node: Node) -> Value:
        return evaluate(node, model)

    match first, second:
        case Op("neg", (one,)), Op("neg", (other,)):
            return _unmatched(one, other, model)
        case Op("/" | "**" as sign, (a, b)), Op(other_sign, (c, d)) if sign == other_sign:
            if value(b) == value(d):
                return _unmatched(a, c, model)
            if value(a) == value(c):
                return _unmatched(b, d, model)
    op = "+" if len(_operands(first, "+") + _operands(second, "+")) > 2 else "*"
    left, right = list(_operands(first, op)), []
    for part in _operands(second, op):
        equal = [i for i, other in enumerate(left) if value(other) == value(part)]
        left.pop(equal[0]) if equal else right.append(part)
    if len(left) == len(right) == 1 and (left[0] is not first or right[0] is not second):
        return _unmatched(left[0], right[0], model)
    whole = value(first), value(second)
    if op == "+" and isinstance(whole[0], Ratio) and isinstance(whole[1], Ratio):
        difference = whole[0] - whole[1]  # terms that are only arranged otherwise share none of it

        def involved(parts: list[Node]) -> list[Node]:
            return [part for part in parts if _overlap(value(part), difference)] or parts

        return involved(left), involved(right)
    return left, right


def _overlap(term: Value, difference: Ratio) -> bool:
    if not (isinstance(term, Ratio) and term.is_polynomial and difference.is_polynomial):
        return True
    names = sorted(term.symbols | difference.symbols)
    return not term.terms(names).keys().isdisjoint(difference.terms(names))
