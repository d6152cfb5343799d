"""Whatever form is chosen, it is the same function; and it is short."""

import operator
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.codegen.coordinates import best_form, definitions
from sibkit.derive.codegen.domain import in_order, parameter_of, sample
from sibkit.derive.codegen.function import Function
from sibkit.derive.codegen.program import program_of
from sibkit.derive.errors import QueryError
from sibkit.derive.genetics.model import Model

NAMES = ("p", "a", "d", "theta", "h2", "n", "u1", "u2", "sigma_e2", "pihat12", "f1_12")
OPERATIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
}


@st.composite
def polynomials(draw, names=NAMES):
    chosen = draw(st.lists(st.sampled_from(names), min_size=1, max_size=4, unique=True))
    powers = st.tuples(*[st.integers(0, 3)] * len(chosen))
    numbers = st.fractions(-9, 9, max_denominator=4).filter(bool)
    return Ratio.polynomial(chosen, draw(st.dictionaries(powers, numbers, min_size=1, max_size=6)))


def computed(program):
    """What the program's steps add up to, as exact rational functions."""
    values = []
    for step in program.graph.steps:
        if step.operands:
            values.append(OPERATIONS[step.op](*(values[i] for i in step.operands)))
        else:
            values.append((Ratio.symbol if step.op == "argument" else Ratio.of)(step.value))
    return [values[place] for place in program.results]


@given(polynomials())
def test_the_best_form_is_the_same_polynomial(polynomial):
    form = best_form(polynomial, tuple(map(parameter_of, in_order(polynomial.names))))
    while form.symbols & definitions.keys():
        form = form.subs(definitions)
    assert form == polynomial


@given(polynomials(NAMES[:6]), polynomials(NAMES[:6]))
def test_the_steps_compute_the_quotient(top, bottom):
    program = program_of(Function("f", f"({top!r})/({bottom!r})"))
    assert computed(program) == [top / bottom]


@pytest.mark.parametrize(
    ("query", "model"),
    [
        ("alpha2", Model.of(set="a=3")),
        ("alpha2", Model.of(set="d=1/2")),
        ("(a - 1)*p + d", Model.of(set="a=1")),
        ("Var(pihat12)", Model.of(alleles=4)),
        ("E(Y12 | Im)", Model.of(set="h2=1/3")),
    ],
)
def test_settings_and_alleles_leave_the_function_exact(query, model):
    program = program_of(Function("f", query, model=model))
    assert computed(program) == [program.outputs[0].value]


def test_near_cancellation_becomes_a_product():
    theta = Ratio.symbol("theta")
    assert best_form(8 * theta**2 - 8 * theta + 2, (parameter_of("theta"),)).size == 1


def test_the_trio_variance_takes_far_fewer_operations_than_it_has_terms():
    program = program_of(Function("f", "trio.W"))
    assert program.operations < program.outputs[0].value.size / 5


def test_equal_results_are_computed_once():
    once = program_of(Function("f", "alpha2"))
    twice = program_of(Function("f", {"x": "alpha2", "y": "alpha2"}))
    assert twice.operations == once.operations


def test_arguments_must_cover_the_symbols():
    with pytest.raises(QueryError, match="also needs the arguments d, theta"):
        program_of(Function("f", "beta1", arguments=("p", "a")))


def test_edge_points_lie_in_the_domain_and_reach_its_hard_corners():
    names = ("p", "u1", "u2", "theta", "n", "pihat12", "f1_12")
    points = sample([parameter_of(name) for name in names], 300, 0, edges=True)
    for point in points:
        assert 0 <= point["theta"] <= 0.5 and point["n"] >= 2 and point["n"].is_integer()
        assert Fraction(point["u1"]) + Fraction(point["u2"]) <= 1 + Fraction(1, 2**52)
        assert point["f1_12"] / 2 <= min(point["pihat12"], 1 - point["pihat12"])
    assert {(1e-6, 0.4999), (1 - 1e-6, 0.4999)} <= {(x["p"], x["theta"]) for x in points}
