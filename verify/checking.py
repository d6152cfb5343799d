"""One formula against one query."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.algebra.values import Value, symbols_of
from sibkit.derive.engine.expand import bindings, expand, sized
from sibkit.derive.genetics.inputs import Expression, accepted
from sibkit.derive.genetics.model import Model
from sibkit.derive.genetics.reading import parse, parse_equation
from sibkit.derive.genetics.symbols import BASE, parameters
from sibkit.derive.language.syntax import Node, Number, names_in, unparse
from sibkit.verify.claims.claim import Claim
from sibkit.verify.claims.notation import naming
from sibkit.verify.claims.rounding import decimal_text, printed_number, roundings
from sibkit.verify.crosscheck.both_routes import derived
from sibkit.verify.crosscheck.valuation import agree, derived_at
from sibkit.verify.enumeration.expressions import NotEnumerableError
from sibkit.verify.errors import DisagreementError
from sibkit.verify.hints.diagnosis import explained
from sibkit.verify.judging.findings import Finding
from sibkit.verify.judging.identities import judge_formula
from sibkit.verify.judging.verdicts import unconfirmed


def check(query: Expression, formula: Expression, model: Model | None = None) -> Finding:
    """Decide whether `formula` is the value of `query`, and if it is not, find what is wrong.

    The formula may be typed or pasted: plain text, Unicode, R, Python or LaTeX. The finding has
    `verdict`, `derived`, `counterexample`, `hints` and `read_as`. Raises QueryError for text that
    cannot be read whole.

    >>> check("Var(pihat12)", "uv(1-uv)/4").verdict
    'proved'
    >>> check("Var(pihat12)", "uv(1+uv)/4").hints[-1]
    'one edit mends it: change the sign of u*v'
    """
    model, query, formula = accepted(model, query, formula)
    bindings(model)
    with naming("the query"):
        asked = parse(query, model.names)
    with naming("the formula"):
        label, printed = _sides(formula, model)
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
    refuted = finding.verdict == "refuted"
    remarks = list(_foreign_symbols(finding, printed, finding.model or model)) if refuted else []
    if label is not None:
        remarks.append(f"the left side, {unparse(label)}, was taken as a label for the query")
    return replace(finding, remarks=(*finding.remarks, *remarks))


def _sides(formula: str, model: Model) -> tuple[Node | None, Node]:
    number = printed_number(formula)
    return (
        (None, Number(number.value))
        if number and number.percent
        else parse_equation(formula, model.names)
    )


def _foreign_symbols(finding: Finding, printed: Node, model: Model) -> Iterator[str]:
    """What was understood by names that the query has no use for, and that may mean otherwise."""
    used = {*BASE, *model.frequency_names, *dict(model.settings)}
    used |= symbols_of(finding.value) if finding.value is not None else set()
    for name in sorted(names_in(printed) - used):
        if name == "pi":
            yield "pi was read as 3.14159...; the proportions IBD are pit12, pim12 and pihat12"
        elif known := parameters().get(name):
            stem, power = name[:-1], name[-1]
            lost_power = stem in (*BASE, "u") and power in "234"  # as in the text of a PDF
            advice = f"; a power is written {stem}^{power}" if lost_power else ""
            yield f"{name} was read as: {known.meaning}{advice}"


def _is_constant(value: Value, number: Fraction) -> bool:
    """Whether the value is this number, though a symbol may linger under its roots."""
    names = sorted(symbols_of(value))
    if not names or isinstance(value, Ratio):
        return not names
    points = ({name: Fraction(k + i, 97) for i, name in enumerate(names)} for k in (11, 23, 37))
    try:
        return all(agree(derived_at(value, point), number) for point in points)
    except ArithmeticError:
        return False


def _as_rounded(finding: Finding, formula: str) -> Finding:
    """A decimal of two figures or more matches a number that rounds to it."""
    number, example = printed_number(formula), finding.counterexample
    if not (number and example and number.looks_rounded and abs(number.value) >= 10 * number.unit):
        return finding
    constant = finding.value is not None and _is_constant(finding.value, example.derived)
    if constant and number.value in roundings(example.derived, number.unit, "nearest"):
        remark = f"the exact value is {decimal_text(example.derived, 17)}"
        return replace(finding, verdict="matches", counterexample=None, remarks=(remark,))
    return finding
