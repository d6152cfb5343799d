"""The audit of Haseman and Elston (1972) and of Blackwelder (1977)."""

import math
import re
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad

from sibkit.derive.algebra.values import value_at
from sibkit.derive.engine.evaluate import evaluate
from sibkit.derive.genetics.model import Model
from sibkit.numeric.generated import trios
from sibkit.verify.auditing import audit

HASEMAN, BLACKWELDER = PAPERS = ("haseman-elston-1972", "blackwelder-1977")

# For each distinct fault, by the claim or table that leads it: its grade, and how many checks fail.
FINDINGS = {
    HASEMAN: [
        ("eq-24", "substantive", 3),
        ("eq-10", "minor", 1),
        ("section-5-three-components", "uncertain", 1),
    ],
    BLACKWELDER: [
        ("lemma-6.1", "substantive", 3),
        ("eq-2.24", "minor", 2),
        ("section-2.4-rules-dominant", "minor", 1),
        ("table-2.6", "minor", 2),
        ("eq-4.19-unbiased-rho", "minor", 1),
        ("section-5.2-ratio-small", "minor", 1),
        ("lemma-6.1-values", "minor", 1),
        ("table-4.7", "last-digit", 2),
        ("table-5.1", "last-digit", 25),
        ("eq-4.6-variance", "uncertain", 1),
        ("table-4.2", "uncertain", 2),
        ("section-5.1-mean", "uncertain", 1),
        ("eq-5.8", "uncertain", 1),
        ("eq-5.8", "uncertain", 1),
        ("eq-5.8", "uncertain", 4),
    ],
}

EQUATIONS = {
    HASEMAN: {str(number) for number in range(1, 29)},
    BLACKWELDER: {
        f"{chapter}.{number}"
        for chapter, last in {2: 24, 3: 2, 4: 23, 5: 15}.items()
        for number in range(1, last + 1)
    },
}
TABLES = {
    HASEMAN: {"I", "II", "III", "IV", "V", "VI"},
    BLACKWELDER: {
        *(f"2.{number}" for number in range(1, 7)),
        *(f"3.{number}" for number in range(1, 4)),
        *(f"4.{number}" for number in ("1a", "1b", *range(2, 8), "8a", "8b", "8c")),
        *("5.1", "5.2"),
    },
}


@pytest.fixture(scope="module")
def audited():
    return {each.paper.name: each for each in audit(*PAPERS).papers}


@pytest.fixture(scope="module")
def cited(audited):
    return audited[BLACKWELDER].cited


def text_of(shared, paper):
    return (shared / "papers" / f"{paper}.txt").read_text(encoding="utf-8")


def verdicts(findings):
    return Counter(finding.verdict for finding in findings)


@pytest.mark.parametrize("paper", PAPERS)
def test_the_refuted_claims_are_the_reviewed_ones(audited, paper):
    found = [(r.claim.group, r.grade, len(r.findings)) for r in audited[paper].refutations]
    assert sorted(found) == sorted(FINDINGS[paper])


def test_like_damage_is_mended_alike_and_the_guess_is_stated(audited, cited):
    brackets = [cited(name)[0] for name in ("eq-5.8[term of w4]", "eq-5.13-W[w4]")]
    labels = [audited[HASEMAN].cited(name)[0] for name in ("eq-17", "table-I[Bb, bb; 0]")]
    labels += cited("eq-5.15[E(pi1*f11^2)]")
    assert all(each.verdict == "proved" and each.claim.guessed for each in brackets + labels)
    assert brackets[0].printed == brackets[1].printed


def test_blackwelder_is_right_to_doubt_penroses_variance(cited):
    (finding,) = cited("penrose-variance")
    assert (finding.verdict, finding.claim.relation) == ("proved", "!=")


def test_the_approximate_statements_are_decided_and_say_whose_tolerance_it_is(audited):
    loose = [each for each in audited[BLACKWELDER].findings if each.claim.tolerance]
    assert verdicts(loose) == {"matches": 22}
    assert all(each.claim.guessed for each in loose)


@pytest.mark.parametrize("paper", PAPERS)
def test_each_refutation_has_a_counterexample_and_its_evidence_bears_it_out(audited, paper):
    for refutation in audited[paper].refutations:
        assert refutation.claim.comment, refutation.claim.id
        assert refutation.borne_out, refutation.claim.id
        assert refutation.evidence or refutation.claim.later == "unused", refutation.claim.id
        assert all(each.counterexample for each in refutation.findings), refutation.claim.id


@pytest.mark.parametrize("paper", PAPERS)
def test_every_claim_is_decided_and_every_trace_holds(audited, paper):
    tested = [each for each in audited[paper].findings if each.claim.kind == "claim"]
    assert [each.claim.id for each in tested if each.verdict == "undecided"] == []
    assert [each.claim.id for each in audited[paper].traces if not each.holds] == []


def test_an_unreadable_cell_still_shows_what_is_derived(audited):
    damaged = [each for each in audited[BLACKWELDER].findings if each.verdict == "unreadable"]
    assert {each.claim.where for each in damaged} == {
        f"Table {number}" for number in ("4.1a", "4.1b", "4.3", "4.5")
    }
    assert [each.claim.id for each in damaged if each.value is None and not each.numbers] == []


@pytest.mark.parametrize("paper", PAPERS)
def test_every_numbered_equation_table_lemma_and_appendix_is_covered(audited, paper):
    others = {HASEMAN: {"Appendix A", "Appendix B"}, BLACKWELDER: {"Lemma 2.1", "Lemma 6.1"}}
    places = {each.claim.where for each in audited[paper].findings}
    assert {place for place in places if re.match("eq|Table|Lemma|Appendix", place)} == {
        *(f"eq. {number}" for number in EQUATIONS[paper]),
        *(f"Table {number}" for number in TABLES[paper]),
        *others[paper],
    }


@pytest.mark.parametrize(
    ("paper", "number"), [(HASEMAN, r"[1-9]\d?"), (BLACKWELDER, r"[1-7]\.\d\d?")]
)
def test_those_are_the_numbers_in_the_papers(shared, paper, number):
    text = text_of(shared, paper)
    assert set(re.findall(rf"(?:\(|\\tag\{{)({number})[)}}]", text)) == EQUATIONS[paper]
    assert (
        set(re.findall(r"^(?:Table|TABLE) ([IV]+\b|\d\.\d[a-c]?)(?:\.|$)", text, re.M))
        == (TABLES[paper])
    )


@pytest.mark.parametrize("table", ["2.5", "4.7", "5.1"])
def test_the_transcribed_figures_are_those_of_the_paper(shared, cited, table):
    below = text_of(shared, BLACKWELDER).split(f"TABLE {table}\n")[1]
    rows = re.findall(r"^\.\d\t(.*)$", below, re.M)[:9]
    figures = [each.claim.printed[0] for each in cited(f"table-{table}")]
    assert figures == "\t".join(rows).split()


def test_all_cells_of_the_table_for_pairs_are_reproduced(cited):
    assert verdicts(cited("table-2.5")) == {"matches": 54}


def test_25_dominant_cells_of_the_table_for_trios_are_one_to_three_too_low(cited):
    cells = cited("table-5.1")
    assert verdicts(cells) == {"matches": 29, "refuted": 25}
    low = [each for each in cells if each.verdict == "refuted"]
    assert all(each.claim.cell.column.startswith("d=a") for each in low)
    assert {math.ceil(each.numbers[0]) - int(each.claim.printed[0]) for each in low} == {1, 2, 3}


def test_one_slip_in_w9_reproduces_the_whole_table_for_trios(cited):
    assert verdicts(cited("table-5.1-cause")) == {"matches": 54}
    printed = [[each.claim.printed for each in cited(f"table-5.1{end}")] for end in ("", "-cause")]
    assert printed[0] == printed[1]


def test_the_long_equations_hold(audited):
    places = ("eq. 2.9", "eq. 2.21", "eq. 4.8", "eq. 4.18", "eq. 5.11")
    findings = [each for each in audited[BLACKWELDER].findings if each.claim.where in places]
    assert verdicts(findings) == {"proved": 6 + 2 + 1 + 4 + 16}


def test_two_moments_of_the_marker_are_each_others(cited):
    wrong = {each.claim.cell.row: each for each in cited("eq-2.24") if not each.holds}
    first, second = wrong["E(pihat*f1^2)"], wrong["E(pihat^3*f1)"]
    assert (first.value, second.value) == (evaluate(second.printed), evaluate(first.printed))


@pytest.mark.parametrize(("design", "size"), [("pair", "840.147"), ("trio", "274.03")])
def test_the_sample_sizes_with_exact_quantiles(design, size):
    quantiles = "z_alpha=1.6448536269514722,z_power=1.2815515655446004"
    model = Model.of(set=f"a=1,d=0,h2=0.5,p=0.5,u=0.5,theta=0,rho0=0.25,{quantiles}")
    value = float(value_at(evaluate(f"{design}.n", model), {}))
    assert f"{value:.{len(size) - 4}f}" == size


def test_the_printed_density_of_an_absolute_difference_does_not_integrate_to_one(audited):
    (finding,) = audited[HASEMAN].cited("eq-26")

    def area(value):
        point = {"a": Fraction(1, 2), "sigma_e2": 1}
        return quad(lambda x: float(value_at(value, point | {"D": Fraction(x)})), 0, 12)[0]

    assert area(finding.value) == pytest.approx(1)
    assert area(evaluate(finding.printed)) == pytest.approx(1 + math.erf(1 / math.sqrt(2)))


def test_the_covariance_that_the_lemma_denies_is_the_variance_among_matings(cited):
    p, values = Fraction(1, 3), (-2, 1, 2)
    moments = [Fraction(0)] * 3
    for alleles in product((0, 1), repeat=4):
        children = [values[one + other] for one in alleles[:2] for other in alleles[2:]]
        mean = Fraction(sum((x - y) ** 2 for x in children for y in children), 16)
        for power in (1, 2):
            moments[power] += p ** sum(alleles) * (1 - p) ** (4 - sum(alleles)) * mean**power
    (finding,) = cited("lemma-6.1")
    assert finding.value.at({"p": p, "a": 2, "d": 1}) == moments[2] - moments[1] ** 2 > 0


def test_simulated_trios_show_the_derived_bias_of_the_estimate_of_rho(cited):
    rng, samples, n = np.random.default_rng(1), 20_000, 100
    x = rng.standard_normal((samples, n, 3), dtype=np.float32)
    y = (x - np.roll(x, 1, axis=-1)) ** 2
    pihat = rng.random((n, 3), dtype=np.float32)
    sums = {}
    for kind, axes in (("ST", (-2, -1)), ("SW", -1)):
        dy, dp = (z - z.mean(axis=axes, keepdims=True) for z in (y, pihat))
        for name, terms in (("YY", dy * dy), ("YP", dy * dp), ("PP", dp * dp)):
            sums[f"{kind}_{name}"] = terms.sum(axis=(-2, -1))
    within = {name: value for name, value in sums.items() if name.startswith("SW")}
    error = n * (trios.rho_hat(V1=trios.V1(n=n, **within), V3=trios.V3(n=n, **sums)) - 1 / 4)
    (finding,) = cited("eq-4.19-unbiased-rho")
    margin = 3 * error.std() / math.sqrt(samples)
    assert error.mean() + margin < 0
    assert error.mean() == pytest.approx(float(finding.value.constant), abs=margin)
