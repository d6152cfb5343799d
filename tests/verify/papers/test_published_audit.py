"""The audit of all the shipped papers: its report is current, and it can fail."""

import random
from collections import Counter

import pytest
from mutants import KINDS, mutable, mutant

from sibkit.reports.audit_markdown import report_pages
from sibkit.reports.audit_rows import counted, grade_tally
from sibkit.reports.audit_text import audit_text
from sibkit.verify import audit
from sibkit.verify.judging.findings import GRADES
from sibkit.verify.judging.verdicts import judge, require_readable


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
    order = [(GRADES.index(each.grade), -each.weight) for each in shipped.refutations]
    assert order == sorted(order)
    for refutation in shipped.refutations:
        assert refutation.claim.later, refutation.claim.origin
        assert refutation.claim.grade or refutation.grade == "last-digit", refutation.claim.origin
        assert refutation.borne_out, refutation.claim.origin
        assert all(finding.counterexample for finding in refutation.findings)


def test_every_shipped_claim_can_be_read(shipped):
    """The audit spares the shipped files this check, which raises an error for any fault."""
    assert [require_readable(claim) for each in shipped.papers for claim in each.paper.claims]


def test_the_summary_fits_a_screen_and_leads_with_the_substantive_findings(shipped):
    lines = audit_text(shipped).splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100
    assert lines[1] == "substantive:" and "Lemma 6.1" in lines[2]


def test_the_readme_has_the_audits_counts(shipped, root):
    readme = " ".join((root / "README.md").read_text(encoding="utf-8").split())
    grades = grade_tally(shipped.refutations).values()
    words = "{} distinct findings: {} substantive, {} minor, {} in a last digit, and {} that"
    assert words.format(sum(grades), *grades) in readme
    for form, whose in (("formulas", "the papers'"), ("table cells", "their")):
        findings = counted(shipped.papers)[form]
        holding = sum(finding.holds for finding in findings)
        assert f"{holding:,} of {whose} {len(findings):,} {form}" in readme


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
