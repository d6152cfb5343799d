import json
from dataclasses import replace
from fractions import Fraction

import pytest

from sibkit.derive.engine.evaluate import evaluate
from sibkit.verify import check


@pytest.fixture
def checked(sibkit):
    def run(*arguments):
        result = sibkit("check", *arguments, "--format", "json")
        answer = json.loads(result.out)
        assert result.status == (answer["verdict"] == "refuted")
        return answer

    return run


@pytest.mark.parametrize(
    "arguments",
    [
        ("Var(pihat12)", "uv(1-uv)/4"),
        ("beta1", "-2(1-2theta)^2 sigma_g2"),
        ("beta1", "--2(1-2psi)sigma_g2"),
        ("--set", "d=0", "E(Y12 | pit12=1/2) - sigma_e2", "σ²ₐ"),
        ("-E(h222)", "-1/16"),
        ("gamma1", r"\gamma_1 = (1-2\psi)^2\sigma_d^2"),
        ("Var(pihat12)", "1/8", "--marker", "perfect"),
        ("E(Y12 | Im)", r"\alpha_1 + \beta_1\hat{\pi} + \gamma_1 f_1", "--untyped-parents"),
        ("P(pit12=0)", "0.25"),
        ("P(pit12=0)", "25%"),
    ],
)
def test_a_right_formula_is_proved(checked, arguments):
    answer = checked(*arguments)
    assert (answer["verdict"], answer["counterexample"], answer["hints"]) == ("proved", None, [])


# Blackwelder (1977), 2.9 and 2.24. The two that are refuted are printed in each other's place.
LATEX = {
    "alpha1": r"\alpha_1 = \sigma_e^2 + 2\psi\sigma_g^2 + 2\psi(1-\psi)\sigma_d^2",
    "beta1": r"2(1-2\psi)\sigma_g^2",
    "gamma1": r"(1-2\psi)^2\sigma_d^2",
    "alpha2": r"\alpha_2 &= 3\sigma_e^4 + 12\psi\sigma_e^2\sigma_g^2 + 12\psi(1-\psi)\sigma_e^2"
    r"\sigma_d^2 \\ &\quad + 4\psi pq[p(a-d)^4 + q(a+d)^4] + 8p^2q^2\psi^2(3a^4 - 6a^2d^2 - d^4)",
    "beta2": r"(1-2\psi)[12\sigma_e^2\sigma_g^2 + 4pq(p(a-d)^4 + q(a+d)^4)"
    r" + 8p^2q^2(3a^4 - 6a^2d^2 - d^4)] \\",
    "gamma2": r"(1-2\psi)^2[6\sigma_e^2\sigma_d^2 - 4p^2q^2(3a^4 - 6a^2d^2 - d^4)].",
    r"E(\hat{\pi})": "1/2",
    r"E(\hat{\pi}^2)": r"E(\hat{\pi}^2) &= [1 + uv(1-uv)]/4 \\",
    r"V(\hat{\pi})": "uv(1-uv)/4",
    r"E(\hat{\pi}^3)": "[1 + 3uv(1-uv)]/8",
    r"E(\hat{\pi}^4)": "1/16 + 25uv/64 - 11u^2v^2/32",
    "E(f_1)": "1/2",
    "E(f_1^2)": "(1+4u^2v^2)/4",
    "V(f_1)": "u^2v^2",
    r"E(\hat{\pi}f_1)": "1/4",
    r"\text{Cov}(\hat{\pi}, f_1)": "0",
    r"E(\hat{\pi}^2f_1)": "(1+u^3v+uv^3)/8",
    r"E(\hat{\pi}f_1^2)": "(1+3u^3v+3uv^3)/16",
    r"E(\hat{\pi}^3f_1)": "(1+4u^2v^2)/8",
    r"E(\hat{\pi}^2f_1^2)": "[1 + uv(1+2uv)]/16.",
}


def test_formulas_pasted_from_blackwelder(checked):
    verdicts = {query: checked(query, formula)["verdict"] for query, formula in LATEX.items()}
    wrong = (r"E(\hat{\pi}f_1^2)", r"E(\hat{\pi}^3f_1)")
    assert verdicts == {query: "refuted" if query in wrong else "proved" for query in LATEX}


def test_it_echoes_how_the_formula_was_read(sibkit, checked):
    assert checked("sigma_d2", "(2pq d)^2")["read_as"] == "(2*p*q*d)**2"
    assert "read as: (2*p*q*d)**2\n" in sibkit("check", "sigma_d2", "(2pq d)^2").out


def test_a_counterexample_can_be_repeated(checked):
    answer = checked("E(Y12 | Im)", "alpha1 + beta1*pihat12")
    point = {name: Fraction(value) for name, value in answer["counterexample"].items()}
    assert evaluate(answer["derived"]).at(point) == point["derived"]
    assert evaluate(answer["read_as"]).at(point) == point["printed"] != point["derived"]
    assert max(max(abs(x.numerator), x.denominator) for x in point.values()) < 20


@pytest.mark.parametrize(
    ("query", "formula", "hint"),
    [
        ("Var(pihat12)", "uv(1+uv)/4", "printed - derived = u**2*v**2/2"),
        ("Var(pihat12)", "uv(1+uv)/4", "change the sign of u*v"),
        ("beta1", "2(1-2theta)^2 sigma_g2", "change the sign of the whole formula"),
        ("Var(pihat12)", "uv(1-uv)/2", "the factor 2 should be 4"),
        ("sigma_d2", "p^2q^2d^2", "multiply the whole formula by the factor 4"),
        ("sigma_d2", "4p^2q^3d^2", "exponent: q**3 should be q**2"),
        ("beta1", "-2(1-2theta)sigma_g2", "(1 - 2*theta) should be (1 - 2*theta)**2"),
        ("beta1", "2(1-2psi)sigma_a2", "symbol: sigma_a2 should be sigma_g2"),
        ("beta1", "2(1-2psi)sigma_a2", "special case d = 0"),
        ("beta1", "-2sigma_g2", "special case theta = 0"),
        ("sigma_a2", "2pq a^2", "p = 1/2"),
        ("E(Y12 | pit12=1)", "sigma_e2 + p", "drop the term p"),
        ("sigma_d2", "At((2pq)^2 a^3, a=d)", "a**3 should be a**2"),
        ("Var(Y12)", "E(Y12^3) - E(Y12)^2", "Y12**3 should be Y12**2"),
        ("Corr(pihat12, pim12)", "sqrt(3uv(1-uv))", "the factor 3 should be 2"),
        ("E(pihat12*f1_12^2)", "(1+3u^3v+3uv^3)/16", "right formula for E(pihat12**3*f1_12)"),
        ("E(Y12 | pit12=1/2)", "sigma_e2 + 2sigma_g2", "right formula for E(Y12 | pit12=0)"),
        ("E(Y12 | pim12=1)", "sigma_e2", "right formula for E(Y12 | pit12=1)"),
        ("alpha1", "2(1-2psi)sigma_g2", "right formula for beta1"),
        ("Var(f1_12)", "1/4", "with a perfect marker"),
    ],
)
def test_a_refutation_explains_itself(checked, query, formula, hint):
    answer = checked(query, formula)
    assert answer["verdict"] == "refuted"
    assert any(hint in each for each in answer["hints"]), answer["hints"]


def test_no_hint_is_given_that_is_not_true(checked):
    assert len(checked("Var(pihat12)", "p + 17*theta^3/(1 + a^2) + 5*u^7")["hints"]) == 1


def test_a_notation_and_a_rounding_are_flags(checked):
    formula = r"\sigma_a^2+\sigma_d^2+\sigma_c^2+\sigma_e^2"
    assert "--notation textbook" in checked("Var(x1)", formula)["note"]
    assert checked("Var(x1)", formula, "--notation", "textbook")["verdict"] == "proved"
    figure = ("Var(pihat12)", "0.04", "--set", "u=1/2")
    assert "--rounding down" in checked(*figure)["note"]
    assert checked(*figure, "--rounding", "down")["verdict"] == "matches"


def test_a_rounded_number_matches(checked):
    verdicts = [checked("Var(pihat12)", x, "--set", "u=1/2") for x in ("0.047", "0.046", "0.05")]
    assert [answer["verdict"] for answer in verdicts] == ["matches", "refuted", "matches"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("Var(pihat12)", "uv(1-uv/4"), "in the formula"),
        (("Var(pihta12)", "1"), "in the query"),
        (("beta1", "sigma_gg2"), "sigma_g2"),
        (("beta1", ""), "empty"),
        (("beta1", "9^9^9"), "limit"),
        (("beta1", "1/(p + q - 1)"), "division by zero"),
        (("E(Y12 | pit12=1/3)", "1"), "impossible"),
        (("E(Y13)", "1", "--sibs", "2"), "sib 3"),
        (("beta1", "1", "--set", "p=2"), "between 0 and 1"),
        (("beta1", "1", "--notation", "mine"), "textbook"),
        (("beta1", "2p", "--rounding", "up"), "lone number"),
        (("beta1", "1", "--frobnicate"), "--frobnicate"),
        (("beta1", "__import__('os').system('true')"), "in the formula"),
    ],
)
def test_bad_input_is_refused(sibkit, arguments, words):
    result = sibkit("check", *arguments)
    assert (result.status, result.out) == (2, "")
    assert words in result.err


def test_heritability_has_its_definition_unless_it_is_set(checked):
    flags = ("--set", "d=0,sigma_c2=0")
    assert checked("Corr(x1, x2)", "h^2/2", *flags)["verdict"] == "proved"
    example = checked("Corr(x1, x2)", "h^2/4", *flags)["counterexample"]
    assert Fraction(example["derived"]) == Fraction(example["h2"]) / 2
    assert checked("h2", "1/3", "--set", "h2=1/3")["verdict"] == "proved"


def test_a_figure_matches_though_the_scale_is_left_open(checked):
    design = "h2=0.5,p=0.5,u=0.5,d=0,z_alpha=1.6448536,z_power=1.2815516"
    verdicts = [
        checked("pair.n", figure, "--set", design + more)["verdict"]
        for figure, more in [("n = 840.147", ",theta=0"), ("840.148", ",theta=0"), ("840.147", "")]
    ]
    assert verdicts == ["matches", "refuted", "refuted"]


def test_a_verdict_says_what_an_unexpected_symbol_was_taken_for(checked):
    assert "a power is written a^2" in checked("sigma_a2", "2pqa2", "--set", "d=0")["note"]
    assert "3.14159" in checked("E(pim12 | pit12)", r"1 - \psi + (2\psi - 1)\pi")["note"]
    assert checked("Var(pihat12)", "pq(1-uv)/4")["note"] == ""


def test_a_verdict_is_typeset_in_a_notebook_and_its_text_stays_text():
    finding = check("E(Y12 | pit12=1)", "2*sigma_e2")
    shown = replace(finding, remarks=("<b>$x$</b>",))._repr_markdown_()
    assert r"- derived: $\sigma_e^2$" in shown
    assert "<b>" not in shown
    assert "$x$" not in shown
