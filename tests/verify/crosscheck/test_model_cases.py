"""Verdicts, counterexamples and hints in models of the user's own."""

import json
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

from sibkit.derive import Model, derive
from sibkit.derive.codegen.source import generate
from sibkit.verify import check, verify_code
from sibkit.verify.enumeration import descent

CASES = json.loads((Path(__file__).parents[2] / "data" / "models.json").read_text())
each_case = pytest.mark.parametrize("case", CASES, ids=[case["about"] for case in CASES])
T_AND_M = [{"name": "T", "freq": "p"}, {"name": "M", "freq": "u", "recombination": "theta"}]
ASSOCIATED = Model.of(locus=[T_AND_M[0], T_AND_M[1] | {"disequilibrium": "Delta"}])
AFFECTION = Model.of(parameters="k0,k1", let="A[i] ~ Bernoulli(k0 + k1*G[i])")


def closed_population(generations, size):
    """Random mating; the last generation's first two are called 1 and 2."""
    rng = random.Random(1)

    def name(age, k):
        return f"a{age}_{k}" if age or k > 1 else str(k + 1)

    def parent(age, sex):
        return name(age, rng.randrange(sex, size, 2)) if age < generations else "0"

    return [
        [name(age, k), parent(age + 1, 0), parent(age + 1, 1), "MF"[k % 2]]
        for age in range(generations)
        for k in range(size)
    ]


def verdict_on_the_derived(query, model):
    return check(query, str(derive(query, model)), model).verdict


@each_case
def test_each_case_is_proved(case):
    assert check(case["query"], case["formula"], Model.of(**case["model"])).verdict == "proved"


@each_case
def test_mutants_of_each_case_are_refuted(case):
    model, formula = Model.of(**case["model"]), case["formula"]
    scaled = check(case["query"], f"({formula})*1001/1000", model)
    assert scaled.verdict == "refuted"
    assert any(hint.startswith("one edit mends it") for hint in scaled.hints)
    # The last number that is no part of a name, made larger by one.
    formula = f"1*({formula})"
    number = [*re.finditer(r"(?<![\w.])\d+", formula)][-1]
    changed = f"{formula[: number.start()]}{int(number[0]) + 1}{formula[number.end() :]}"
    assert check(case["query"], changed, model).verdict == "refuted"


@pytest.mark.parametrize(("generations", "size"), [(10, 20), (100, 2)])
def test_a_covariance_in_an_inbred_pedigree_of_200_is_proved(generations, size):
    model = Model.of(pedigree=closed_population(generations, size))
    assert verdict_on_the_derived("Cov(g[1], g[2])", model) == "proved"


@pytest.mark.parametrize("x_linked", [False, True])
def test_tables_of_few_genes_agree_with_the_engine(monkeypatch, x_linked):
    monkeypatch.setattr(descent, "_FEW_ROWS", 0)
    model = Model.of(pedigree=closed_population(4, 4), x_linked=x_linked)
    for query in ("E(jacquard[1,2]^3*G[1]*pat[2])", "E(ibd[1,2]*g[2]*G[mother(1)])"):
        assert verdict_on_the_derived(query, model) == "proved"


@pytest.mark.parametrize(("factor", "words"), [(1, "the sides agree"), (2, "do not agree")])
def test_too_large_a_listing_leaves_the_engine_s_word_unconfirmed(monkeypatch, factor, words):
    monkeypatch.setattr(descent, "_MOST_ROWS", 1000)
    model, query = Model.of(pedigree=closed_population(5, 6)), "Cov(G[1], G[2,M]*G[2])"
    finding = check(query, f"{factor}*({derive(query, model)})", model)
    assert finding.verdict == "undecided"
    assert words in finding.remarks[0] and "enumeration cannot confirm" in finding.remarks[0]


def test_a_sum_over_many_loci_is_listed_term_by_term():
    loci = [{"name": f"L{k}", "freq": "p", "recombination": "r"} for k in range(1, 8)]
    trait = "y[i] = " + " + ".join(f"G[i,L{k}]" for k in range(8))
    model = Model.of(pedigree="cousins", locus=[{"name": "L0", "freq": "p"}, *loci], let=trait)
    assert check("Cov(y[1], y[2])", "2*p*q", model).verdict == "proved"


@pytest.mark.parametrize(
    ("query", "formula", "model", "verdict"),
    [
        ("E(G1 | G[fa] + G[mo])", "(G[fa] + G[mo])/2", Model(), "proved"),
        ("E(G1 | G[fa] + G[mo])", "G[fa]", Model(), "refuted"),
        ("E(sqrt(G1))", "2*p*q + sqrt(2)*p^2", Model(), "proved"),
        ("A[1]^2", "A[1]", AFFECTION, "proved"),
        ("A[1]", "A[2]", AFFECTION, "refuted"),
        ("E(A[1]*pihat12 | G[fa])", "(k0 + k1*(G[fa]/2 + p))/2", AFFECTION, "proved"),
        ("Along(2*ibd[1,2])", "2*Along(ibd[1,2])", Model(), "proved"),
        ("Along(ibd[1,2])", "Along(ibd[1,2]^2)", Model(), "refuted"),
        ("b[1]", "b[2]", Model.of(pedigree="twins", let="b[i] ~ Polygenic(1)"), "proved"),
        ("w[1]", "w[2]", Model.of(pedigree="twins", let="w[i] ~ Normal(1)"), "refuted"),
        ("Cov(x1, x2)", "sigma_g2 + sigma_c2", Model.of(pedigree="twins"), "proved"),
        ("Cov(x1, x2)", "sigma_a2/4", Model.of(pedigree="half-sibs"), "proved"),
    ],
)
def test_conditions_draws_and_answers_that_hold_variables(query, formula, model, verdict):
    assert check(query, formula, model).verdict == verdict


def test_a_counterexample_is_a_point_that_the_model_can_have():
    at = check("E(A[1] | G[1]=2)", "k0", AFFECTION).counterexample.point
    assert 0 <= at["k0"] <= 1 and 0 <= at["k0"] + 2 * at["k1"] <= 1
    at = check("P(G[1]=2 | G[1,M]=2)", "p^2", ASSOCIATED).counterexample.point
    p, u, delta = at["p"], at["u"], at["Delta"]
    assert -min(p * u, (1 - p) * (1 - u)) <= delta <= min(p * (1 - u), (1 - p) * u)


def test_a_counterexample_keeps_declared_bounds_and_the_user_s_spelling():
    model = Model.of(parameters="5 <= e2 <= 6", let="y[i] = e2*G[i]")
    assert 5 <= check("E(y[1])", "p", model).counterexample.point["e2"] <= 6


def test_nothing_is_refuted_in_a_model_that_cannot_be():
    model = Model.of(parameters="k", let="A[i] ~ Bernoulli(2 + k^2)")
    finding = check("E(A[1])", "k", model)
    assert finding.verdict == "undecided" and "in range" in finding.remarks[0]


@pytest.mark.parametrize(
    ("query", "formula", "model", "hint"),
    [
        ("Cov(g1, g2)", "sigma_a2/4", Model.of(pedigree="cousins"), "pedigree half-sibs, or grand"),
        ("P(G[1]=2 | G[1,M]=2)", "(p + Delta/u)^2", ASSOCIATED, "theta = 0, or Delta = 0"),
        ("E(A[1])", "k0 + 2*p*k0", AFFECTION, "k0 should be k1"),
        ("Var(G[1,M])", "2*p*q", ASSOCIATED, "right formula for Var(G[1,T])"),
        ("Cov(pat[1], G[mother(1)])", "p*q", Model(), "for Cov(mat[1], G[mother(1)])"),
        ("Var(G[fa])", "2*p*q", Model.of(x_linked=True), "right formula for an autosome"),
    ],
)
def test_hints_speak_of_the_user_s_symbols_people_and_loci(query, formula, model, hint):
    assert hint in "\n".join(check(query, formula, model).hints)


def test_generated_code_is_compared_with_enumeration():
    found = verify_code(generate("P(G[1]=2 | G[1,M]=2)", ASSOCIATED), points=20)
    assert found.passed and found.enumerated


def test_a_check_does_not_load_hypothesis():
    program = "import sys, sibkit.verify as v; v.check('E(G1)', 'p'); print(*sys.modules)"
    assert "hypothesis" not in subprocess.check_output([sys.executable, "-c", program], text=True)
