"""Powers whose exponents are symbols, variables or any fractions."""

import pytest
import sympy as sp

from sibkit.derive import Model, QueryError, derive, generate
from sibkit.verify import check, verify_code

MODEL = Model.of(parameters="alpha,gamma,k,n", let="A[i] ~ Bernoulli(alpha*gamma^G[i])")


@pytest.mark.parametrize(
    ("query", "true", "false"),
    [
        ("E(A[1])", "alpha(q + p gamma)^2", "alpha(q + p gamma)^3"),
        ("E((-1)^G1)", "(q - p)^2", "q - p"),
        ("E(0^G1)", "q^2", "0"),
        ("E(p^(n*G1))", "(q + p^(n + 1))^2", "(q + p^n)^2"),
        ("(1 - theta)^(n + 1)", "(1 - theta)(1 - theta)^n", "(1 - theta)^n"),
        ("(pq)^n", "p^n q^n", "p^n q"),
        ("p^n", "exp(n log(p))", "exp(p log(p))"),
        ("At(p^n, n=2)", "p^2", "p"),
        ("8^(1/3)", "2", "3"),
    ],
)
def test_identities_of_powers(query, true, false):
    assert [check(query, each, MODEL).verdict for each in (true, false)] == ["proved", "refuted"]


def test_the_sign_of_a_base_is_not_taken_for_granted():
    n, theta = sp.Symbol("n", integer=True, positive=True), sp.Symbol("theta")
    assert check((1 - 2 * theta) ** (2 * n), (2 * theta - 1) ** (2 * n)).verdict != "refuted"
    assert check((1 - 2 * theta) ** n, (2 * theta - 1) ** n).verdict == "refuted"
    assert check("sqrt(k^(2n))", "k^n", MODEL).verdict != "proved"
    with pytest.raises(QueryError, match="not a real number"):
        derive("(-8)^(1/3)")


def test_generated_powers_hold_for_any_base():
    n, r = sp.Symbol("n", integer=True, nonnegative=True), sp.Symbol("r")
    code = generate((1 - 2 * r) ** n, domains={r: (0, 1)})
    assert code(n=[2, 3, 0], r=[0.75, 0.75, 0.5]).tolist() == [0.25, -0.125, 1]
    assert code(n=1e12, r=1e-12) == pytest.approx(float(sp.exp(-2)), rel=1e-11)
    for language in ("python", "c"):
        assert verify_code(generate((1 - 2 * r) ** n, domains={r: (0, 1)}, lang=language)).passed


def test_the_square_of_a_correlation_has_no_root():
    assert "sqrt" not in derive("Corr(g1, G1)^2").expression
