"""The audit and the check, for a terminal."""

from sibkit.derive.language.syntax import unparse
from sibkit.reports.audit_rows import (
    consequence,
    derived_text,
    notes,
    printed_text,
    subject,
    tally,
)
from sibkit.reports.tables import Row, render
from sibkit.verify.judging.findings import Audit, Finding, Refutation

_FEW = 12  # refutations are all shown in full; of more, only the leading ones are
_LEADING = 3
_WIDTH = 100


def _line(text: str, width: int | None = None) -> str:
    """One line, with nothing in it that a terminal would act on."""
    text = "".join(c if c.isprintable() else "?" for c in " ".join(text.split()))
    return text if width is None or len(text) <= width else text[: width - 4] + " ..."


def _labelled(
    pairs: list[tuple[str, str]], indent: str = "", width: int | None = None
) -> list[str]:
    pairs = [(label, text) for label, text in pairs if text]
    room = max(len(label) for label, _ in pairs) + 2
    return [f"{indent}{label + ':':{room}}{_line(text, width)}" for label, text in pairs]


def _grounds(finding: Finding) -> list[tuple[str, str]]:
    example = finding.counterexample
    worth_showing = example and example.point and not (finding.numbers and finding.claim.cell)
    return [
        ("derived", derived_text(finding)),
        ("example", str(example) if worth_showing else ""),
        *(("hint", hint) for hint in finding.hints),
    ]


def check_text(finding: Finding) -> str:
    """The verdict, how the formula was read, and for a refutation what is wrong with it."""
    pairs = [
        ("query", unparse(finding.query) if finding.query else ""),
        ("model", finding.model.describe() if finding.model else ""),
        ("read as", finding.read_as),
        *_grounds(finding),
        *(("note", note) for note in notes(finding)),
    ]
    return "\n".join([finding.verdict, *_labelled(pairs)]) + "\n"


def _heading(refutation: Refutation, with_paper: bool) -> str:
    paper = f"{refutation.paper.name}, " if with_paper else ""
    return f"{paper}{_line(refutation.claim.where, 30)}: {subject(refutation)}"


def _in_full(refutation: Refutation, with_paper: bool, width: int) -> list[str]:
    first = refutation.findings[0]
    pairs = [
        ("first" if len(refutation.findings) > 1 else "claim", first.claim.id),
        ("printed", printed_text(first)),
        *_grounds(first),
        ("later", consequence(refutation, in_brief=width < _WIDTH)),
    ]
    return [_line(_heading(refutation, with_paper)), *_labelled(pairs, "    ", width), ""]


def _in_brief(refutations: list[Refutation], with_paper: bool) -> list[str]:
    """A line for each place in a paper."""
    places: dict[tuple[str, str], list[Refutation]] = {}
    for refutation in refutations:
        places.setdefault((refutation.paper.name, refutation.claim.where), []).append(refutation)
    lines = []
    for first, *rest in places.values():
        more = sum(len(each.findings) for each in rest)
        remarks = [first.claim.later, f"and {more} more" * bool(more)]
        tail = f" [{', '.join(filter(None, remarks))}]" * any(remarks)
        lines.append(_line(_heading(first, with_paper), _WIDTH - len(tail)) + tail)
    return [*lines, ""] if lines else []


def coverage_rows(audit: Audit) -> list[Row]:
    """For each paper, its claims by verdict, with definitions and simulations counted apart."""
    statuses = tally(audit.findings)
    return [
        {"paper": _line(paper.paper.name), "claims": len(paper.findings)}
        | {status: tally(paper.findings).get(status, 0) for status in statuses}
        for paper in audit.papers
    ]


def audit_text(audit: Audit) -> str:
    """A short summary: the refutations, the most consequential first, and then the counts."""
    refutations, with_paper = audit.refutations, len(audit.papers) > 1
    count = sum(len(refutation.findings) for refutation in refutations)
    lines = ["No claim is refuted.", ""]
    if refutations:
        lines[0] = f"Refuted, as transcribed: {count} of {len(audit.findings)} claims"
        lines[0] += ", the most consequential first" * (len(refutations) > 1)
    in_full = len(refutations) if len(refutations) <= _FEW else _LEADING
    for refutation in refutations[:in_full]:
        lines += _in_full(
            refutation, with_paper, _WIDTH - 13 if len(refutations) > _FEW else 4 * _WIDTH
        )
    lines += _in_brief(refutations[in_full:], with_paper)
    for paper in audit.papers:
        for finding in paper.findings:
            if finding.verdict == "undecided" and finding.claim.kind == "claim":
                place = f"{paper.paper.name}, {finding.claim.id}"
                lines += [_line(f"undecided: {place}: {'; '.join(finding.remarks)}"), ""]
    return "\n".join(lines) + "\n" + render(coverage_rows(audit), "text")
