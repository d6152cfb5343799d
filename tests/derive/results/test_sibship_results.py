"""Properties of the results on whole sibships, and their agreement with the engine."""

from fractions import Fraction
from itertools import product

import pytest

from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.algebra.values import symbols_of, value_at
from sibkit.derive.engine.evaluate import evaluate
from sibkit.derive.genetics import registry
from sibkit.derive.genetics.model import Model
from sibkit.derive.genetics.symbols import parameters
from sibkit.derive.results.general import shortcut
from sibkit.derive.results.sham import sham
from sibkit.derive.results.sham.variance_components import determinant_changes

GENOTYPES = {"A1A1": 2, "A1A2": 1, "A2A2": 0}


def value(query, **model):
    return evaluate(query, Model.of(**model))


def test_no_working_symbol_is_left_in_a_result():
    for name, result in registry.results().items():
        if isinstance(result, registry.Computed):
            assert symbols_of(result.value()) <= parameters().keys(), name


@pytest.mark.parametrize(
    ("marker", "score"), [("codominant", lambda k: k), ("recessive", lambda k: k == 2)]
)
def test_in_equilibrium_the_mean_of_h3_is_the_engines(marker, score):
    terms = [
        f"{(score(i) - score(j)) ** 2}*P(M1={a}, M2={b})*E(Y12 - Y13 | M1={a}, M2={b})"
        for (a, i), (b, j) in product(GENOTYPES.items(), repeat=2)
    ]
    assert value(f"At(disequilibrium.{marker}_H3, Delta=0)") == value(" + ".join(terms))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("At(unlinked.covariance, sum_z2=sum_x2, sum_xz=sum_x2, sum_x2z2=sum_x4)", "unlinked.V3"),
        ("At(unlinked.V4, mu4=0)", "unlinked.V4"),
        ("At(marker_array.V3, count0=count2, count2=count0)", "marker_array.V3"),
        ("At(smith.variance, N2=n, N3=n)", "0"),
        ("At(smith.variance, N2=n^2, N3=n^3)", "0"),
        ("At(smith.mean, N2=n)", "sum_y2"),
        ("At(penrose.variance, sum_g=3*sum_g, sum_g2=9*sum_g2)", "penrose.variance"),
        (
            "At(moment_estimate.mu4, mean_m1=moment_estimate.expected1,"
            " mean_m2=moment_estimate.expected2)",
            "mu4",
        ),
        ("At(score.pair, r=0)", "y1*y2"),
        (
            "At(score.trio, sharing12=1, sharing13=1, sharing23=1)",
            "At(score.common, n=3, sum_y=y1 + y2 + y3, sum_y2=y1^2 + y2^2 + y3^2)",
        ),
        ("At(sham.long3, r12=r, r13=r, r23=r)", "At(score.pair, n=3, sum_y=y1 + y2 + y3)"),
        ("At(sham.long3, r13=0, r23=0)", "sham.long2"),
        ("At(squares.S12_D34, r13=1, r23=r12, r14=r13, r24=r23)", "squares.S12_D13"),
        ("noncentrality.any_marker/Q^2", "information.I22 - information.I12^2/information.I11"),
        ("At(disequilibrium.codominant_H3, u=1 - u, Delta=-Delta)", "disequilibrium.codominant_H3"),
        (
            "At(disequilibrium.recessive_H3, p=1 - p, a=-a, Delta=-Delta)",
            "disequilibrium.recessive_H3",
        ),
    ],
)
def test_symmetries_and_special_cases(left, right):
    assert value(left) == value(right)


@pytest.mark.parametrize("sibs", range(2, 7))
def test_the_exact_noncentrality_tends_to_that_of_the_regression(sibs):
    assert sum(chance for chance, _ in determinant_changes(sibs)) == 1
    point = {"n": sibs, "r": Fraction(1, 4), "Q": Fraction(1, 10**9)}
    exact = value_at(value(f"variance_components.ncp{sibs}"), point)
    assert float(exact) / value("noncentrality.regression").at(point) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("name", ["independence", "transition", "phases", "score"])
def test_the_short_cuts_are_identities(name):
    assert value(f"shortcut.{name}") == 0


def test_a_wrong_short_cut_is_counted(monkeypatch):
    with monkeypatch.context() as patch:  # phase is unknown, but which meiosis is whose is not
        patch.setattr(shortcut, "_phased", lambda vector: tuple(sorted(vector)))
        assert shortcut.phases.__wrapped__().constant > 0
    with monkeypatch.context() as patch:  # whether two sibs share depends on no third
        patch.setattr(shortcut, "_shared", lambda vector, i, j: vector[2 * i] + vector[-1])
        assert shortcut.independence.__wrapped__().constant > 0


def test_a_wrong_short_form_of_b_has_a_defect(monkeypatch):
    monkeypatch.setattr(sham, "_W_PRODUCT", (sham._W_PRODUCT[0],) * 2)
    assert sham.short_form_defect.__wrapped__() != Ratio.of(0)


@pytest.mark.parametrize("father", ["A1A2", "A1A1"])
@pytest.mark.parametrize("sibs", [("A1A3", "A1A2"), ("A1A3", "A1A2", "A1A3", "A1A2")])
def test_the_engine_finds_sibs_independent_given_their_parents(father, sibs):
    parents = f"Mfather={father}, Mmother=A2A3"
    events = [f"M{sib}={genotype}" for sib, genotype in enumerate(sibs, 1)]
    apart = value("*".join(f"P({event} | {parents})" for event in events), alleles=3)
    assert apart and value(f"P({', '.join(events)} | {parents})", alleles=3) == apart
