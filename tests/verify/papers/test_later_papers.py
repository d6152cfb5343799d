"""The audits of Cockerham and Weir, Wang and Huang, and Sham et al."""

from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from functools import cache
from itertools import product

import mpmath
import numpy as np
import pytest

from sibkit.derive.algebra.values import value_at
from sibkit.derive.engine.evaluate import evaluate
from sibkit.derive.genetics.model import Model
from sibkit.verify.auditing import audit

# Each was read again against the paper's text. The value says what the later numbers follow.
REVIEWED = {
    "cockerham-weir-1983": {
        "expectations-differ-recessive": "unused",
        "k-recessive": "unused",
        "table-1[3, 1, 1; V6]": "unused",
        "table-1[3, 1, 1; V8]": "unused",
        "t-weighted": "slip",
        "w3": "slip",
        "sigma4-estimate": "slip",
    },
    "wang-huang-2002": {"models-3-and-4": "unused"},
    "sham-2002": {
        "sum-for-difference": "slip",
        "trimming": "slip",
        "plus-one-half": "spreads",
        "table-3[500, 2, .2, .05; VC]": "unused",
        "table-3[500, 2, .2, .30; VC]": "unused",
        "table-3[500, 2, .2, .55; VC]": "unused",
        "covariance-of-sums": "slip",
        "expansion-constant": "slip",
    },
}
PLACES = {
    "cockerham-weir-1983": {"Table": "1234", "Appendix": "AB"},
    "wang-huang-2002": {"Table": "1", "Appendix": "AB", "eq.": [*"12345", "B1"]},
    "sham-2002": {"Table": "1234567", "Appendix": "ABCD", "eq.": [*"12", "C3"], "Figure": "12"},
}


@cache
def audited(paper):
    (only,) = audit(paper).papers
    return only


def cells(paper, table):
    return [finding for finding in audited(paper).findings if finding.claim.group == table]


def value(query):
    return evaluate(query, Model.of())


@pytest.mark.parametrize("paper", REVIEWED)
def test_the_refutations_are_the_reviewed_ones(paper):
    refuted = [finding for finding in audited(paper).findings if finding.verdict == "refuted"]
    assert {finding.claim.id: finding.claim.later for finding in refuted} == REVIEWED[paper]
    assert all(finding.counterexample and finding.claim.comment for finding in refuted)


@pytest.mark.parametrize("paper", REVIEWED)
def test_every_other_claim_and_every_traced_cause_holds(paper):
    tested = [finding for finding in audited(paper).findings if finding.claim.kind == "claim"]
    failing = {each.claim.id for each in (*tested, *audited(paper).traces) if not each.holds}
    assert failing == REVIEWED[paper].keys()


@pytest.mark.parametrize("paper", PLACES)
def test_nothing_numbered_is_passed_over(paper):
    numbered = {f"{kind} {number}" for kind, all_ in PLACES[paper].items() for number in all_}
    assert numbered <= {finding.claim.where for finding in audited(paper).findings}


@pytest.mark.parametrize(
    ("paper", "table", "count"),
    [
        ("cockerham-weir-1983", "table-1", 79),
        ("sham-2002", "table-1", 20),
        ("sham-2002", "table-3", 40),
    ],
)
def test_every_cell_of_an_exact_table_is_there(paper, table, count):
    assert len(cells(paper, table)) == count


# The figures that the comments on refutations quote.


def test_rounding_twice_gives_the_whole_column_of_shams_table_3():
    column = [cell for cell in cells("sham-2002", "table-3") if cell.claim.cell.column == "VC"]
    four_figures = [Decimal(f"{float(cell.numbers[0]):.4g}") for cell in column]
    again = [number.quantize(Decimal("0.01"), ROUND_HALF_UP) for number in four_figures]
    assert again == [Decimal(cell.claim.printed[0]) for cell in column] and len(column) == 20


def test_the_one_sided_mean_exceeds_the_noncentrality_by_nearly_one():
    def excess(ncp):
        mean = mpmath.quad(lambda z: z**2 * mpmath.npdf(z, mpmath.sqrt(ncp)), [0, 5, 20])
        return round(float(mean - ncp), 2)

    assert [excess(ncp) for ncp in (0, 2.62, 25)] == [0.5, 0.98, 1]
    simulated = [3.50, 4.08, 4.80, 6.42, 7.31, 9.37, 9.33, 11.14, 14.49, 15.21, 18.98, 25.82]
    theoretical = [
        float(cell.numbers[0])
        for cell in cells("sham-2002", "table-3")
        if cell.claim.cell.column == "regression" and ", .2," in cell.claim.cell.row
    ]
    gaps = np.subtract(simulated, theoretical)
    assert gaps.min() > 0 and round(gaps.mean(), 2) == 0.54


def test_at_the_larger_effect_shams_simulated_means_lie_below_the_theoretical_ones():
    simulated = [19.25, 23.93, 39.66, 51.34, 61.83, 82.93, 107.51, 141.65]
    theoretical = [
        float(cell.numbers[0])
        for cell in cells("sham-2002", "table-3")
        if cell.claim.cell.column == "regression" and ", .5," in cell.claim.cell.row
    ]
    assert np.subtract(simulated, theoretical).max() < 0


def test_the_correlations_are_in_wang_and_huangs_order():
    assert [cell.verdict for cell in cells("wang-huang-2002", "ordering")] == ["matches"] * 5


def test_the_misprinted_estimate_of_sigma4_would_have_shown_in_the_tables():
    normal = "n=4, sigma2=1, mu4=3"
    fourth = value(f"At(n*deviation.m4, {normal})")
    squared = value(f"At(unlinked.z22, sum_x2=1, {normal})")
    sigma4 = (7 * squared + 12 * fourth) / 24
    mu4 = (3 * squared + 4 * fourth) / 12 - 3 * sigma4
    assert sigma4 == Fraction("7.75") and mu4.constant < 0
    variance = value("At(unlinked.V3, n=4, sum_x2=1, sum_x4=1/4)")  # the scores 1, 1, 0, 0
    right, per_mu4, per_sigma4 = (
        variance.at({"mu4": m, "sigma2": s}) for m, s in ((3, 1), (1, 0), (0, 1))
    )
    assert (per_mu4 * mu4 + per_sigma4 * sigma4).constant > 7 * right


def test_a_recessive_markers_h3_can_have_a_negative_mean():
    mean = value("At(disequilibrium.recessive_H3, p=1/2, u=1/2, a=1, d=1, Delta=1/8)")
    assert mean.at({"theta": Fraction(49, 100)}) < 0 < mean.at({"theta": 0})


@pytest.mark.parametrize(
    ("marker", "setting"), [("recessive", "d=0"), ("recessive", "Delta=0"), ("codominant", "a=a")]
)
def test_h3_has_a_term_of_the_first_order_only_under_all_three_conditions(marker, setting):
    slope = f"At(At(disequilibrium.{marker}_H3/(1 - 2*theta), {setting}), theta=1/2)"
    assert value(slope) == 0


def test_twice_the_printed_genetic_values_give_the_heritability_stated():
    a = "sqrt(24*h2/(9*(1 - h2)))"
    share = value(f"At(Var(g1)/Var(x1), p=1/2, a={a}, d={a}/2, sigma_c2=1/2, sigma_e2=2)")
    assert value_at(share, {"h2": Fraction(3, 10)}) == pytest.approx(0.3, rel=1e-15)


def test_four_differences_in_a_ring_make_shams_matrix_singular():
    def rank(kept):
        traits = np.array(list(product((-1, 0, 2), repeat=4))).T
        sums = [(traits[i] + traits[j]) ** 2 for i in range(4) for j in range(i)]
        return np.linalg.matrix_rank(np.cov(sums + [(traits[i] - traits[j]) ** 2 for i, j in kept]))

    assert rank([(0, 1), (1, 2), (2, 3), (0, 3)]) == 9
    assert rank([(0, 1), (0, 2), (0, 3), (1, 2)]) == 10
    assert (value("trimming.allowed5"), value("trimming.lossless5")) == (222, 222 - 60)
