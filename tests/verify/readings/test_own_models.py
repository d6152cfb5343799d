"""Verdicts stay fair when the user's model takes over letters that sibkit has too."""

import pytest

from sibkit.derive import Model, QueryError, derive, generate
from sibkit.verify import check


def loci(at_trait, at_marker, recombination, **more):
    second = {"name": "M", "freq": at_marker, "recombination": recombination, **more}
    return {"locus": [{"name": "T", "freq": at_trait}, second]}


@pytest.mark.parametrize("keys", [loci(0.2, 0.3, 0.1), loci("w", "z", "r"), loci("1 - q0", 0.3, 0)])
@pytest.mark.parametrize(
    ("query", "true", "false"),
    [
        ("Var(G1)", "2pq", "pq"),
        ("Var(g1)", "2pq(a + d(q - p))^2 + (2pqd)^2", "2pq(a + d(p - q))^2 + (2pqd)^2"),
        ("Var(G[1,M])", "2uv", "2uu"),
        ("Corr(pit12, pim12)", "(1 - 2theta)^2", "(2 - 2theta)^2"),
        ("Corr(pit12, pim12)", "2psi - 1", "2psi"),
    ],
)
def test_p_u_and_theta_are_those_of_the_models_loci(keys, query, true, false):
    model = Model.of(parameters="0 <= q0 <= 1", **keys)
    assert [check(query, each, model).verdict for each in (true, false)] == ["proved", "refuted"]


def test_such_a_letter_is_noted_and_can_be_set_or_declared():
    keys = loci("w", 0.3, "r")
    assert "p is w here" in check("Var(G1)", "2pq", Model.of(**keys)).remarks[0]
    assert derive("Var(x1)", Model.of(set="p=1/2,h2=1/2,d=0", **keys)).symbols == ("a", "sigma_c2")
    assert check("Var(G1)", "2pq", Model.of(parameters="p", **keys)).verdict == "refuted"
    assert "p" not in check("Var(g1)", "V_A", Model.of(**keys)).counterexample.point
    with pytest.raises(QueryError, match="loci make u 3/10"):
        derive("p", Model.of(set="u=1/2", **keys))


def test_a_letter_that_the_loci_do_without_refutes_nothing():
    model = Model.of(**loci("p", "u", {"male": "rm", "female": "rf"}))
    finding = check("Corr(pit12, pim12)", "(1 - 2theta)^2", model)
    assert finding.verdict == "undecided" and "has no theta" in finding.remarks[0]


@pytest.mark.parametrize(
    ("query", "true", "false", "keys", "flag"),
    [
        ("Cov(g1, g2)", "V_A/2", "V_A/3", {"let": "d = 0"}, "d=0"),
        ("Corr(pit12, pim12)", "1", "1/2", {"let": "theta = 0"}, "theta=0"),
        ("Var(G1)", "2pq", "3pq", {"parameters": "p,q"}, "q=1 - p"),
    ],
)
def test_what_was_meant_as_a_setting_is_named(query, true, false, keys, flag):
    finding = check(query, true, Model.of(**keys))
    assert finding.verdict == "undecided" and f"--set '{flag}'" in finding.remarks[0]
    assert check(query, false, Model.of(**keys)).verdict == "refuted"


@pytest.mark.parametrize("part", ["e[i] ~ Normal(k)", "g[i] = k*G[i]"])
def test_redefining_a_part_of_x_is_not_passed_over(part):
    with pytest.raises(QueryError, match=f"which your {part[0]} hides"):
        derive("Var(x1)", Model.of(parameters="k", let=part))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"let": "A[i] ~ Bernoulli(0.1 + 0.5*G[i])"}, "chance outside"),
        (
            {"let": "A[i] ~ Bernoulli((j + k)*G[i])", "parameters": "j,k", "set": "j=1,k=0"},
            "chance outside",
        ),
        ({"let": "w[i] ~ Normal(G[i] - 1)"}, "negative variance"),
        ({**loci("p", "w", "r", disequilibrium="D"), "set": "p=0.1,w=0.1,D=0.2"}, "haplotype"),
        ({**loci("2p", "w", "r"), "set": "p=0.9"}, "frequency at T"),
    ],
)
def test_an_impossible_model_is_refused(keys, cause):
    for use in (derive, generate, lambda query, model: check(query, "1", model)):
        with pytest.raises(QueryError, match=cause):
            use("Var(G1)", Model.of(**keys))


def test_outcomes_that_cannot_occur_do_not_make_a_model_impossible():
    assert check("E(A[1])", "p", Model.of(let="A[i] ~ Bernoulli(G[i] - pat[i])")).holds


def test_a_parent_who_was_made_up_is_noted(sibkit, tmp_path):
    path = tmp_path / "family.csv"
    path.write_text("family,id,father,mother,sex\nf,a,0,0,1\nf,b,0,0,2\nf,1,a,b,1\nf,2,A,b,2\n")
    run = sibkit("derive", "E(ibd[1,2])", "--pedigree", path)
    assert run.out == "1/4\n" and "added 1 parent with no row" in run.err


@pytest.mark.parametrize(
    ("query", "formula", "verdict"),
    [
        ("Var(G1)/3", "0.6666666666666666*p*q", "undecided"),
        ("Var(G1)/3", "0.66666666666*p*q", "refuted"),
        ("1/32", r"3\times10^{-2}", "matches"),
        ("1/32", "3e-2", "matches"),
        ("1/32", r"3.2 \cdot 10^{-2}", "refuted"),
    ],
)
def test_numbers_as_programs_and_papers_print_them(query, formula, verdict):
    assert check(query, formula).verdict == verdict


def test_p_is_the_other_allele_if_the_first_is_called_q():
    model = Model.of(locus=[{"name": "T", "freq": "q"}])
    assert check("P(G1=1)", "2pq", model).holds and check("P(G1=0)", "p^2", model).holds
    assert check("P(G1=2)", "p^2", model).verdict == "refuted"


def test_marker_flags_that_a_pedigree_cannot_use_are_noted():
    (note,) = derive("Var(G[1,M])", Model.of(pedigree="cousins", marker="dominant")).notes
    assert "no effect" in note
