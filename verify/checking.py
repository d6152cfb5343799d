"""One formula against one query."""

from dataclasses import replace

from sibkit.derive.expand import bindings, expand, sized
from sibkit.derive.model import Model
from sibkit.derive.parser import parse, parse_equation
from sibkit.derive.syntax import unparse
from sibkit.derive.values import symbols_of
from sibkit.verify.claims import Claim
from sibkit.verify.enumeration.expressions import NotEnumerableError
from sibkit.verify.errors import DisagreementError
from sibkit.verify.findings import Finding
from sibkit.verify.hints import explained
from sibkit.verify.identities import judge_formula
from sibkit.verify.notation import naming
from sibkit.verify.rounding import decimal_text, printed_number, roundings
from sibkit.verify.trial import derived
from sibkit.verify.verdicts import unconfirmed


def check(query: str, formula: str, model: Model | None = None) -> Finding:
    """Decide whether `formula` is the value of `query`, and if it is not, find what is wrong.

    The formula may be typed or pasted: plain text, Unicode, R, Python or LaTeX. The finding has
    `verdict`, `derived`, `counterexample`, `hints` and `read_as`. Raises QueryError for text that
    cannot be read whole.

    >>> check("Var(pihat12)", "uv(1-uv)/4").verdict
    'proved'
    >>> check("Var(pihat12)", "uv(1+uv)/4").hints[-1]
    'one edit mends it: change the sign of u*v'
    """
    model = model or Model()
    bindings(model)
    with naming("the query"):
        asked = parse(query)
    with naming("the formula"):
        label, printed = parse_equation(formula)
    sides = (("the query", query, asked), ("the formula", formula, printed))
    for part, text, node in sides:
        with naming(part, text):
            expand(node, replace(model, settings=()))
    model = sized(model, asked, printed)
    for part, text, node in sides:
        with naming(part, text):
            derived(node, model)
    claim = Claim("check", "", query, (formula,))
    try:
        finding = explained(_as_rounded(judge_formula(claim, asked, printed, model), formula))
    except (NotEnumerableError, DisagreementError) as error:
        finding = replace(unconfirmed(claim, asked, model, error), printed=printed)
    if label is None:
        return finding
    remark = f"the left side, {unparse(label)}, was taken as a label for the query"
    return replace(finding, remarks=(*finding.remarks, remark))


def _as_rounded(finding: Finding, formula: str) -> Finding:
    """A decimal of two figures or more matches a number that rounds to it."""
    number, example = printed_number(formula.rpartition("=")[2]), finding.counterexample
    if not (number and example and number.looks_rounded and abs(number.value) >= 10 * number.unit):
        return finding
    constant = finding.value is not None and not symbols_of(finding.value)
    if constant and number.value in roundings(example.derived, number.unit, "nearest"):
        remark = f"the exact value is {decimal_text(example.derived, 17)}"
        return replace(finding, verdict="matches", counterexample=None, remarks=(remark,))
    return finding
