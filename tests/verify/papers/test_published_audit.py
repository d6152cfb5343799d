"""The audit of all the shipped papers: its report is current, and it can fail."""

import random
from collections import Counter

import pytest
from mutants import KINDS, mutable, mutant

from sibkit.reports.audit_markdown import report_pages
from sibkit.verify import audit
from sibkit.verify.judging.verdicts import judge


@pytest.fixture(scope="module")
def shipped():
    return audit()


def test_the_published_report_is_current(shipped, root):
    folder = root / "reports" / "published"
    stale = [
        name
        for name, text in report_pages(shipped, folder).items()
        if not (folder / name).is_file() or (folder / name).read_text(encoding="utf-8") != text
    ]
    assert not stale, "run: sibkit audit --out reports/published"


def test_every_refutation_says_what_the_later_numbers_follow(shipped):
    weights = [refutation.weight for refutation in shipped.refutations]
    assert weights == sorted(weights, reverse=True)
    for refutation in shipped.refutations:
        assert refutation.claim.later, refutation.claim.origin
        assert refutation.borne_out, refutation.claim.origin
        assert all(finding.counterexample for finding in refutation.findings)


def test_no_claim_that_is_put_to_the_test_is_left_undecided(shipped):
    findings = [each for paper in shipped.papers for each in (*paper.findings, *paper.traces)]
    left = [f for f in findings if f.verdict == "undecided" and f.claim.kind in ("claim", "trace")]
    assert [(finding.claim.origin, finding.remarks) for finding in left] == []


@pytest.mark.parametrize("kind", KINDS)
def test_one_edit_to_a_proved_claim_is_refuted_whenever_it_alters_the_function(shipped, kind):
    rng, tables = random.Random(kind), {}
    for finding in mutable(shipped.findings):
        tables.setdefault(finding.claim.origin.partition(", cell")[0], []).append(finding)
    tried = Counter()
    for findings in rng.sample(list(tables.values()), 50):
        if made := mutant(rng.choice(findings), kind, rng):
            claim, altered = made
            assert judge(claim).verdict == ("refuted" if altered else "proved"), claim
            tried[altered] += 1
    assert tried[True] >= 20
