"""Claims that are read as `check` reads a formula: in a named notation, or in every known one.

A claim file with symbols of its own has settled its notation, and is judged as it stands.
"""

from contextlib import suppress
from dataclasses import replace

from sibkit.derive.errors import QueryError
from sibkit.verify.checking import check
from sibkit.verify.claims.claim import Claim
from sibkit.verify.claims.notation import unchecked_model
from sibkit.verify.judging.findings import Finding
from sibkit.verify.judging.verdicts import judge, require_readable, unless_circular
from sibkit.verify.readings.choices import choice_of
from sibkit.verify.readings.notations import notation_named


def require_readable_in_its_notation(claim: Claim) -> None:
    """Raise QueryError if a formula, a name or a model of the claim cannot be read."""
    if not claim.notation:
        require_readable(claim)
    elif claim.is_tested:
        model, notation = unchecked_model(claim.models[0]), notation_named(claim.notation)
        choice = choice_of(claim.query, claim.printed[0], model, notation)
        if not choice.lacking():
            choice.interpreted()


def fair_finding(claim: Claim) -> Finding:
    """The finding on a readable claim. Raises QueryError if the engine refuses it."""
    if claim.notation:
        if not claim.is_tested:
            return replace(judge(replace(claim, query="")), claim=claim)
        return unless_circular(_checked(claim))
    finding = judge(claim)
    if finding.verdict == "refuted" and claim.is_plain:
        with suppress(QueryError):
            if (other := _checked(claim)).verdict != "refuted":
                advice = 'in a claim file, write notation = "..." for --notation'
                flagged = any("--notation" in remark for remark in other.remarks)
                return replace(other, remarks=(*other.remarks, *[advice] * flagged))
    return finding


def _checked(claim: Claim) -> Finding:
    model, notation = unchecked_model(claim.models[0]), claim.notation or None
    found = check(claim.query, claim.printed[0], model, notation=notation, rounding=claim.rounding)
    return replace(found, claim=claim)
