"""What an audit counts: each statement of a paper once, with formulas, cells and blanks apart."""

from collections.abc import Iterable

from sibkit.verify.judging.findings import Finding

FORMS = ("formula", "cell", "blank")


def forms_of(findings: Iterable[Finding]) -> list[str]:
    """What each finding counts as: one of `FORMS`, or `case` if its statement is already counted.

    The first cell of a table is never a further case, so a table of cases counts once.
    """
    forms, seen = [], set()
    for claim in (finding.claim for finding in findings):
        opens = claim.cell is not None and claim.group not in seen
        seen.add(claim.group)
        if claim.counts_as and not (opens and claim.counts_as == "case"):
            forms.append(claim.counts_as)
        else:
            in_table = claim.cell is not None and claim.where.lower().startswith("table")
            forms.append("cell" if in_table else "formula")
    return forms
