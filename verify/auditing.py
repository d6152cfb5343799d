"""The audit: every claim of some papers, put to the test."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sibkit.derive.errors import QueryError
from sibkit.verify.claims.claim import Claim, Paper
from sibkit.verify.claims.files import find_papers, read_paper
from sibkit.verify.errors import ClaimError
from sibkit.verify.hints.diagnosis import explained
from sibkit.verify.judging.findings import Audit, Finding, PaperAudit
from sibkit.verify.judging.verdicts import judge, require_readable


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """An audit fills caches and makes few cycles; searching them takes a tenth of its time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000, 50, 100)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def audit(*papers: str | Path, progress: Callable[[int, int], None] | None = None) -> Audit:
    """Compute the verdict on each claim of these papers, or of all those that come with sibkit.

    A paper is the path of a claim file, or the beginning of a shipped paper's name. `progress` is
    called with the claims done and their total. Before any verdict, a file or a formula that
    cannot be read raises ClaimError.

    >>> findings = audit("haseman").findings
    >>> {finding.verdict for finding in findings if finding.claim.where == "Table IV"}
    {'proved'}
    """
    with _seldom_collecting():
        return _audit([read_paper(path) for path in find_papers(papers)], progress)


def _audit(read: list[Paper], progress: Callable[[int, int], None] | None) -> Audit:
    claims = [claim for paper in read for claim in paper.claims]
    for claim in claims:
        try:
            require_readable(claim)
        except QueryError as error:
            raise ClaimError(f"{claim.origin}: {error}") from None
    audits, done = [], 0
    for paper in read:
        findings = []
        for claim in paper.claims:
            findings.append(_finding(claim))
            done += 1
            if progress:
                progress(done, len(claims))
        own = [finding for finding in findings if finding.claim.kind != "trace"]
        traces = tuple(finding for finding in findings if finding.claim.kind == "trace")
        audits.append(PaperAudit(paper, tuple(explained(each, own) for each in own), traces))
    return Audit(tuple(audits))


def _finding(claim: Claim) -> Finding:
    try:
        return judge(claim)
    except QueryError as error:
        return Finding(claim, "undecided", remarks=(f"it cannot be derived: {error}",))
