"""Grades, distinct findings, counts, tolerances and circular claims."""

import json

import pytest

from sibkit.reports.audit_rows import audit_rows, counted
from sibkit.reports.audit_text import audit_text
from sibkit.verify import ClaimError, audit

WRONG = {"query": "Var(pihat12)", "printed": "u*v/4"}


@pytest.fixture
def audited(tmp_path):
    def run(*claims, raw=""):
        text = "format = 1\n"
        for number, claim in enumerate(claims):
            keys = {"id": f"c{number}", "where": f"eq. {number}"} | claim
            text += "[[claim]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items())
        (tmp_path / "mine.toml").write_text(text + raw)
        return audit(tmp_path / "mine.toml")

    return run


@pytest.mark.parametrize(
    ("keys", "grade"),
    [
        (WRONG, "substantive"),
        (WRONG | {"later": "slip"}, "minor"),
        (WRONG | {"later": "slip", "guessed": "faint"}, "uncertain"),
        (WRONG | {"later": "slip", "grade": "substantive"}, "substantive"),
        ({"query": "3/64", "printed": "0.046"}, "last-digit"),
        ({"query": "3/64", "printed": "0.048", "guessed": "faint"}, "last-digit"),
        ({"query": "3/64", "printed": "0.046", "grade": "minor"}, "minor"),
        ({"query": "3/64", "printed": "0.049"}, "substantive"),
        ({"query": "3/64", "printed": "-0.047"}, "substantive"),
        ({"query": "1/5", "printed": "0.1"}, "substantive"),
        ({"query": "2/3", "printed": "66%"}, "last-digit"),
        ({"query": "4172.1", "printed": "4170", "rounding": "up"}, "last-digit"),
        ({"query": "4182.1", "printed": "4170", "rounding": "up"}, "substantive"),
        ({"query": "33017", "printed": "33010", "figures": 4}, "last-digit"),
        ({"query": "4171", "printed": "4170"}, "substantive"),
        ({"query": "1/4", "printed": "2/8"}, ""),
    ],
)
def test_the_grade(audited, keys, grade):
    assert audited(keys).findings[0].grade == grade


def test_claims_with_one_cause_are_one_finding_with_its_leaders_grade(audited):
    result = audited(WRONG | {"same_as": "c1"}, WRONG | {"grade": "minor"}, WRONG)
    found = [(r.grade, [f.claim.id for f in r.findings]) for r in result.refutations]
    assert found == [("substantive", ["c2"]), ("minor", ["c1", "c0"])]
    rows = [(row["grade"], row["finding"]) for row in audit_rows(result)]
    assert rows == [("minor", "c1"), ("minor", "c1"), ("substantive", "c2")]


def test_a_refutation_is_not_lost_when_the_claim_that_it_names_holds(audited):
    result = audited({"query": "P(pit12=0)", "printed": "1/4"}, WRONG | {"same_as": "c0"})
    assert [each.claim.id for each in result.refutations] == ["c1"]


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ([WRONG | {"same_as": "other"}], "no claim's id"),
        ([WRONG | {"same_as": "c1"}, WRONG | {"same_as": "c0"}], "leads the finding"),
        ([WRONG | {"grade": "last-digit"}], "sibkit computes"),
        ([WRONG | {"grade": "grave"}], "cannot be 'grave'"),
        ([WRONG | {"tolerance": "-1"}], "positive number"),
        ([WRONG | {"tolerance": "1%", "relation": "<"}], "goes with neither"),
    ],
)
def test_bad_keys_are_refused_with_their_line(audited, claims, message):
    with pytest.raises(ClaimError, match=f"line 2.*{message}"):
        audited(*claims)


TABLES = """
[[table]]
id = "joint"
where = "Table 1"
query = "P(pit12={t}, pim12={m})"
model = { set = "theta=0" }
blank = "0"
row_keys = ["t"]
column_keys = ["m"]
columns = ["0", "1"]
rows = [["0", "0.26", ""], ["1", "", "0.52"]]

[[table]]
id = "sizes"
where = "eq. 9"
query = "E(pit1{sib})"
counts_as = "case"
row_keys = ["sib"]
rows = [["2", "1/2"], ["3", "1/3"], ["4", "1/2"]]
"""


def test_formulas_cells_and_blanks_are_counted_apart_and_cases_once(audited):
    result = audited({"kind": "definition"}, raw=TABLES)
    verdicts = {form: [f.verdict for f in fs] for form, fs in counted(result.papers).items()}
    assert verdicts == {
        "formulas": ["refuted"],
        "table cells": ["refuted", "refuted"],
        "blanks": ["proved", "proved"],
    }
    assert [r.grade for r in result.refutations] == ["substantive", "substantive", "last-digit"]
    assert "not counted: 1 definition, 2 further cases." in audit_text(result)


def test_a_statement_in_words_is_not_shown_as_a_printed_formula(audited):
    result = audited({"query": "Var(pit12)", "printed": "0", "stated": "sharing does not vary"})
    assert "printed: in words: sharing does not vary" in audit_text(result, full=True)


@pytest.mark.parametrize(
    ("tolerance", "verdict", "worst"),
    [("10%", "refuted", 1), ("25%", "matches", 1), ("0.2", "refuted", 100), ("9", "matches", 100)],
)
def test_a_tolerance_must_hold_at_every_point(audited, tolerance, verdict, worst):
    claim = "query = 'n'\nprinted = '0.95*n + 0.3'\nover = { n = [1, 100] }\n"
    result = audited(raw=f"[[claim]]\nid = 'x'\nwhere = 'y'\n{claim}tolerance = '{tolerance}'")
    assert (result.findings[0].verdict, result.findings[0].numbers) == (verdict, (worst,))


@pytest.mark.parametrize(
    ("query", "printed", "circular"),
    [
        ("Var(pihat12)", "Var(pihat12)", True),
        ("beta2 - 2*alpha1*beta1", "-2*(beta1*alpha1) + beta2", True),
        ("pair.slope", "Cov(Y12, pihat12)/Var(pihat12)", True),
        ("pair.Q", "Cov(Y12, pihat12)", True),
        ("0.25", "0.25", True),
        ("At(disequilibrium.codominant_H3, theta=1/2)", "0", False),
        ("sigma_d2", "(2*p*q*d)^2", False),
        ("Var(Y12)", "E(Y12^2) - E(Y12)^2", False),
        ("At(Var(pihat12), sibs=3)", "Var(pihat12)", False),
    ],
)
def test_a_query_that_is_its_printed_side_proves_nothing(audited, query, printed, circular):
    (finding,) = audited({"query": query, "printed": printed}).findings
    assert finding.verdict == ("undecided" if circular else "proved")
    assert any("circular" in remark for remark in finding.remarks) == circular
