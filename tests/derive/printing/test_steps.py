"""Each step is redone from what is shown of the steps before it."""

from dataclasses import replace

import pytest

from sibkit.derive import Model, QueryError, derive, working
from sibkit.derive.algebra.rational import ONE, total
from sibkit.derive.engine.evaluate import evaluate, vanishes
from sibkit.derive.language.syntax import Name, Op

QUERIES = [
    ("E(Y12 | pit12=1/2)", {}),
    ("Cov(Y12, pihat12)", {"set": "d=0"}),
    ("E(Y12*Y13 | Im)", {}),
    ("Var(pihat12)", {"untyped_parents": True}),
    ("E(S12*pit13*pim12*f1_23 + a*g1 | G2=Tt)", {"marker": "dominant"}),
    ("P(pit12=pim12 | pihat12=3/4)", {}),
    ("P(M1=A1A2 | pim12=1)", {}),
    ("Corr(Y12, pit12)", {}),
    ("E(Y12 | pit12)", {}),
    ("E(x1**2/a)", {}),
    ("gamma1", {}),
    ("pair.W", {"marker": "perfect"}),
    ("E(Y12*g3*g4)", {}),
]


def faults(steps, model):
    """The numbers of the steps that do not follow."""

    def value(node):
        return evaluate(node, model)

    def sums(number):
        return {column.given: column.total for column in steps[number - 1].cases.columns}

    found = []
    for number, step in enumerate(steps, start=1):
        differences = (Op("+", (step.chain[0], Op("neg", (node,)))) for node in step.chain[1:])
        checks = [vanishes(value(difference), model) for difference in differences]
        if cases := step.cases:
            factors = [value(factor) for factor in cases.factors] or [ONE] * len(cases.values)
            for column in cases.columns:
                rows = zip(cases.values, factors, column.weights, strict=True)
                checks.append(
                    total(value(x) * f * value(w) for x, f, w in rows) == value(column.total)
                )
            for source, shown in (
                (step.values_from, cases.values),
                (step.weights_from, cases.columns[0].weights),
            ):
                if source:
                    checks.append(sums(source) == dict(zip(cases.labels, shown, strict=True)))
        found += [number] * (not all(checks))
    return found


@pytest.mark.parametrize(("query", "flags"), QUERIES)
def test_each_step_follows_from_those_before(query, flags):
    model = Model.of(**flags)
    steps = working(query, model).steps
    assert any(step.cases for step in steps)
    assert faults(steps, replace(model, sibs=None)) == []
    assert steps[-1].chain[-1] == derive(query, model).node


@pytest.mark.parametrize("number", [2, 3, 4, 5])
def test_a_wrong_value_in_a_table_is_noticed(number):
    steps = list(working("Cov(Y12, pihat12)").steps)
    cases = steps[number - 1].cases
    wrong = replace(cases, values=(*cases.values[:-1], Name("a")))
    steps[number - 1] = replace(steps[number - 1], cases=wrong)
    assert faults(steps, Model()) == [number]


def test_five_sibs_keep_their_cases_and_sums_without_the_matrix():
    cases = next(step.cases for step in working("E(g1*g2*g3*g4*g5)").steps if step.cases)
    assert [len(table) - 1 for table in cases.tables()] == [3**5, 136]


def test_a_table_has_no_steps():
    with pytest.raises(QueryError, match="one of its cells"):
        working("trio.h")


def test_a_notebook_gets_mathematics_and_folded_tables():
    shown = working("E(Y12*Y13)")._repr_markdown_()
    assert r"\sigma_e^2" in shown
    assert "<details><summary>28 rows" in shown
