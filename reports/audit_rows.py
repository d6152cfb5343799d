"""Findings as rows and as plain sentences, which every format of the audit's report shares."""

from collections import Counter
from collections.abc import Iterable, Sequence

from sibkit.reports.tables import Row
from sibkit.verify.claims.rounding import decimal_text
from sibkit.verify.judging.findings import STATUSES, Audit, Finding, Refutation

_LATER = {
    "slip": "a slip: the later numbers follow the right form",
    "spreads": "an error that spreads: later results rest on the wrong form",
    "unused": "nothing later depends on it",
}


def tally(findings: Iterable[Finding]) -> dict[str, int]:
    """How many findings have each status that occurs, in the usual order."""
    counts = Counter(finding.status for finding in findings)
    return {status: counts[status] for status in STATUSES if counts[status]}


def tally_text(findings: Iterable[Finding]) -> str:
    return ", ".join(f"{count} {status}" for status, count in tally(findings).items())


def printed_text(finding: Finding) -> str:
    """What was printed, as it was transcribed."""
    claim = finding.claim
    return f"{claim.relation} {' to '.join(claim.printed)}".strip()


def derived_text(finding: Finding) -> str:
    """What was derived, with a figure cut to a length that can be read."""
    if not finding.numbers:
        return finding.derived or ""
    exact = " to ".join(map(decimal_text, finding.numbers))
    differs = finding.verdict == "refuted" and finding.rounded not in ("", exact)
    return f"{finding.rounded} ({exact})" if differs else exact


def notes(finding: Finding) -> list[str]:
    """Whatever qualifies the verdict."""
    claim = finding.claim
    scope = claim.shown_for and finding.holds and f"shown only for {claim.shown_for}"
    guess = claim.guessed and f"guessed reading: {claim.guessed}"
    return [note for note in (*finding.remarks, scope, guess, claim.note) if note]


def consequence(refutation: Refutation, in_brief: bool = False) -> str:
    """Whether the paper's later numbers follow the right form, and the verdicts that show it."""
    words = _LATER.get(refutation.claim.later, "")
    evidence = "; ".join(_cited(name, cited) for name, cited in refutation.evidence.items())
    if not evidence or (in_brief and refutation.borne_out):
        return words
    doubt = "" if refutation.borne_out else "NOT BORNE OUT by "
    return f"{words} ({doubt}{evidence})".strip()


def _cited(name: str, findings: Sequence[Finding]) -> str:
    claim = findings[0].claim
    what = f"recomputation {name}" if claim.kind == "trace" else name
    return f"{what}: {findings[0].verdict if len(findings) == 1 else tally_text(findings)}"


def subject(refutation: Refutation) -> str:
    """What was refuted, in a few words."""
    claim, count = refutation.claim, len(refutation.findings)
    if count > 1:
        abouts = {finding.claim.about for finding in refutation.findings}
        about = claim.about if len(abouts) == 1 else ""
        return f"{count} of {refutation.out_of} cells{f' ({about})' if about else ''}"
    cell = claim.id.removeprefix(claim.group)
    return (
        f"{claim.about} {cell}".strip()
        if claim.about
        else claim.query
        if len(claim.query) < 60 and not claim.models[0].set
        else claim.id
    )


def audit_rows(audit: Audit) -> list[Row]:
    """One row for each claim, as `sibkit audit --format json` gives them."""
    rows: list[Row] = []
    for paper in audit.papers:
        commentary = {
            finding.claim.id: ["as transcribed", consequence(each), each.claim.comment]
            for each in paper.refutations
            for finding in each.findings
        }
        for finding in paper.findings:
            claim, example = finding.claim, finding.counterexample
            remarks = [*commentary.get(claim.id, ()), *finding.hints, *notes(finding)]
            rows.append(
                {
                    "paper": paper.paper.name,
                    "id": claim.id,
                    "where": claim.where,
                    "verdict": finding.verdict,
                    "printed": printed_text(finding),
                    "derived": finding.derived,
                    "counterexample": example.as_dict() if example else None,
                    "note": "; ".join(remark.rstrip(".") for remark in remarks if remark),
                    "kind": claim.kind,
                    "query": claim.query,
                    "hints": list(finding.hints),
                }
            )
    return rows


def check_row(finding: Finding) -> Row:
    """The object that `sibkit check --format json` gives."""
    example = finding.counterexample
    return {
        "verdict": finding.verdict,
        "derived": finding.derived,
        "counterexample": example.as_dict() if example else None,
        "hints": list(finding.hints),
        "read_as": finding.read_as,
        "note": "; ".join(notes(finding)),
    }


def flattened(row: Row) -> Row:
    """The row with its counterexample and hints as plain text, for formats that do not nest."""

    def plain(cell: object) -> object:
        if isinstance(cell, dict):
            return ", ".join(f"{name}={value}" for name, value in cell.items())
        return "; ".join(cell) if isinstance(cell, list) else cell

    return {key: plain(cell) for key, cell in row.items()}
