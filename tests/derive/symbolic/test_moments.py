"""Models written in SymPy give what the same models give in the formula language."""

import pickle

import pytest
import sympy as sp

from sibkit.derive import (
    Along,
    Bernoulli,
    Corr,
    Cov,
    E,
    G,
    Im,
    Ind,
    Model,
    Normal,
    P,
    Polygenic,
    QueryError,
    Var,
    Y,
    derive,
    father,
    g,
    ibd,
    jacquard,
    mother,
    pat,
    pihat,
    pim,
    pit,
)

p, a, d, u, theta = sp.symbols("p a d u theta")
delta, eta, k, i = sp.symbols("delta eta k i")
COUSINS = Model.of(pedigree="cousins")
ADDITIVE = 2 * p * (1 - p) * (a + d * (1 - 2 * p)) ** 2


def same(first, second):
    return sp.cancel(sp.sympify(first) - second) == 0


def nurtured(person):
    return delta * G[person] + eta * (G[father(person)] + G[mother(person)])


def test_results_are_factored_and_hold_no_shorthand():
    assert Var(G[1]) == 2 * p * (1 - p)
    covariance = Cov(g[1], g[2], model=COUSINS)
    assert covariance.is_Mul and covariance.free_symbols == {p, a, d}
    assert same(sp.diff(covariance, p), sp.diff(ADDITIVE / 8, p))
    assert same(Cov(pit[1, 2], pim[1, 2]), (1 - 2 * theta) ** 2 / 8)


def test_the_callers_own_symbols_come_back():
    b, frequency = sp.Symbol("b", positive=True), sp.Symbol("p", positive=True)
    odd = [*sp.symbols(r"\beta_1 beta_1 h^2 model lambda"), sp.Symbol("a b"), sp.Dummy("b")]
    total = b + sum(n * symbol for n, symbol in enumerate(odd, 2))
    assert same(E(total * (G[1] - frequency)), total * frequency)


@pytest.mark.parametrize("name", ["q", "sigma_a2", "psi", "e2", "x1", "c", "r", "n", "beta1", "pi"])
def test_a_symbol_hides_ours_of_the_same_spelling(name):
    own = sp.Symbol(name)
    assert same(Cov(own * g[1], g[father(1)]), own * ADDITIVE / 2)


def test_a_symbol_does_not_change_what_the_model_says():
    model = Model.of(let="y[i] = q*G[i]")
    assert same(E(sp.Symbol("q") * sp.IndexedBase("y")[1], model=model), 2 * p * (1 - p) ** 2)


def test_assumptions_are_bounds():
    b = sp.Symbol("b", positive=True)
    assert Corr(b * G[1], G[2]) == sp.Rational(1, 2)
    assert Corr(k * G[1], G[2]).subs(k, -3) == sp.Rational(-1, 2)


def test_conditions_in_every_form():
    expected = derive("E(Y12 | pit12=1/2)")
    for given in (sp.Eq(ibd[1, 2], 0.5), {pit[1, 2]: sp.S.Half}, [ibd[1, 2] > 0, ibd[1, 2] < 1]):
        assert same(expected, E(Y[1, 2], given=given))
    assert same(derive("E(G1 | M1=A1A2)"), E(G[1], given="M1=A1A2"))
    assert same(P(sp.Eq(G[1], 2) | sp.Eq(G[1], 0)), 1 - 2 * p * (1 - p))
    assert same(P(~((G[1] > 0) & (G["fa"] > 0))), 1 - P(G[1] > 0, G["fa"] > 0))
    assert same(E(sp.Piecewise((k, G[1] > 1), (1, G[1] > 0), (0, True))), k * p**2 + Var(G[1]))
    assert P({jacquard[1, 2]: 7}) == sp.Rational(1, 4)


def test_a_conditional_mean_is_a_variable():
    parents = G[father(1)] + G[mother(1)]
    imputed = E(parents, given=[G[1], G[2], ibd[1, 2]])
    assert imputed.free_symbols == {p, G[1], G[2], ibd[1, 2]}
    assert same(Var(imputed), 3 * p * (1 - p) - (p * (1 - p)) ** 2 / 2)
    assert E(pim[1, 2], given=Im) == pihat[1, 2]
    assert same(Var(E(pim[1, 2], given=Im)), derive("Var(pihat12)"))
    assert same(Var(derive("E(G1 | G[father(1)])")), p * (1 - p) / 2)
    assert sp.diff(E(G[1], given=G[father(1)]), G[father(1)]) == sp.S.Half


@pytest.mark.parametrize("variable", ["Y12", "g[fa] + e2", "Along(ibd[1,2])"])
def test_the_variables_of_a_formula_stay_random(variable):
    assert same(Var(2 * derive(variable)), 4 * derive(f"Var({variable})"))


def test_draws():
    V, gamma = sp.symbols("V gamma", positive=True)
    shared, own, b = Normal(V), Normal("own", k), Polygenic(V)
    assert Cov(shared + own[1], shared + own[2]) == V and Var(shared + own[1]) == V + k
    assert Cov(b[1], b[2], model=COUSINS) == V / 8

    def risk(person):
        return k * (
            Ind({G[person]: 0}) + gamma * Ind({G[person]: 1}) + gamma**2 * Ind(G[person] > 1)
        )

    for A in (Bernoulli(risk), Bernoulli(risk(i), "A")):
        assert same(E(pat[1], given={A[1]: 1, G[father(1)]: 1}), gamma / (1 + gamma))
        assert same(E(E(G[1], given=A[2])), 2 * p)
    with pytest.raises(QueryError, match="two different draws"):
        Cov(Normal(1, "w")[1], Normal(2, "w")[1])


def test_realised_sharing():
    length = sp.Symbol("length")
    assert same(Var(Along(ibd[1, 2])), (4 * length - 1 + sp.exp(-4 * length)) / (64 * length**2))


def test_people_can_be_summed_over_and_replaced():
    assert nurtured(i).subs(i, 2) == nurtured(2) == pickle.loads(pickle.dumps(nurtured("2")))
    assert same(Var(sp.Sum(G[i], (i, 1, 3))), 12 * p * (1 - p))
    assert sp.Sum(i * G[father(i)], (i, 1, 2)).doit() == G[father(1)] + 2 * G[father(2)]
    assert sp.lambdify([G[1], G["fa"]], G[1] - G["fa"])(2, 1) == 1
    assert sp.latex(G[father(1)]) == r"{G}_{\mathrm{father(1)}}"


def test_a_whole_model_in_sympy():
    w, r, K, V = sp.symbols("w r K V")
    y, noise = sp.IndexedBase("y"), sp.IndexedBase("noise")
    model = Model.of(
        parameters=[(k >= 0) & (k <= 3), "unused"],
        locus=[{"name": "T", "freq": p}, {"name": "B", "freq": w, "recombination": r / 2}],
        let={K: 2 * p, noise[i]: Normal(V), y[i]: k * (G[i] - K) * (G[i, "B"] - 2 * w) + noise[i]},
        set={V: 0, p: sp.Rational(1, 3)},
    )
    assert same(Corr(y[1], y[2], model=model), sp.Rational(1, 4) + (1 - r) ** 2 / 8)
    assert same(derive("Corr(y[1], y[2])", model), sp.Rational(1, 4) + (1 - r) ** 2 / 8)
    assert [(x.low, x.high) for x in model.parameters if x.name == "k"] == [(0, 3)]
    mixed = Model.of(let=[sp.Eq(y[i], delta * G[i] + Normal(V, "w")[i]), "z[i] = 2*y[i]"])
    assert same(derive("Var(z[1])", mixed), 4 * V + 8 * delta**2 * p * (1 - p))
    assert Model.of(freq=[sp.Rational(1, 3), sp.Rational(2, 3)]) == Model.of(freq="1/3,2/3")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: P(G[1] == 2), "sympy.Eq"),
        (lambda: E(G[1], given=G[2] == 2), "sympy.Eq"),
        (lambda: P(G[1]), "takes events"),
        (lambda: E(G), "square brackets"),
        (lambda: E([G[1]]), "of type list"),
        (lambda: E(G[1.5]), "a person is"),
        (lambda: ibd[1], "cannot take 1"),
        (lambda: E(sp.sin(G[1])), "cannot compute with sin"),
        (lambda: E(sp.I * G[1]), "cannot compute with I"),
        (lambda: E(sp.IndexedBase("y")[1]), "does not define y"),
        (lambda: Var(derive("A[1]", Model.of(let="A[i] ~ Normal(1)"))), "does not define A"),
        (lambda: E(G["nobody"]), "no person nobody"),
        (lambda: E(G[1], model="cousins"), "Model.of"),
        (lambda: Normal(0, 1), "only its variance"),
        (lambda: E(Bernoulli(2)[1]), "between 0 and 1"),
        (lambda: Var(Polygenic(1)), "takes a person"),
        (lambda: Model.of(let=[k + 1]), "sympy.Eq"),
    ],
)
def test_a_mistake_is_named(call, message):
    with pytest.raises(QueryError, match=message):
        call()


def test_a_model_keeps_the_callers_p_with_its_assumptions():
    own = sp.Symbol("p", positive=True)
    variance = Var(G[1], model=Model.of(locus=[{"name": "T", "freq": own}]))
    assert variance.diff(own).expand() == 2 - 4 * own


def test_a_draw_does_not_merge_with_a_variable_of_its_name():
    with pytest.raises(QueryError, match="both a variable and a draw"):
        Var(Normal(1, "G")[1] + G[1])
