"""Verdicts on figures and formulas, and that none rests on one route."""

from fractions import Fraction

import pytest

from sibkit.derive.algebra.rational import Ratio
from sibkit.derive.genetics.model import Model
from sibkit.verify import audit, check
from sibkit.verify.claims.rounding import printed_number, roundings
from sibkit.verify.crosscheck import both_routes as crosscheck


@pytest.fixture
def judged(tmp_path):
    def judge(query, printed, *more):
        path = tmp_path / "mine.toml"
        head = f"format = 1\n[[claim]]\nid = 'one'\nwhere = 'here'\nquery = '{query}'\n"
        path.write_text(f"{head}printed = {printed!r}\n" + "\n".join(more))
        return audit(path).findings[0]

    return judge


@pytest.mark.parametrize(
    ("value", "printed", "direction", "figures", "due"),
    [
        ("840.147", "841", "up", None, ["841"]),
        ("840", "841", "up", None, ["840"]),
        ("33001.2", "33010", "up", 4, ["33010"]),
        ("9266.1", "9267", "up", 4, ["9267"]),
        ("0.125", "0.12", "nearest", None, ["0.12", "0.13"]),
        ("-0.126", "-.13", "nearest", None, ["-0.13"]),
        ("0.349", "35%", "down", None, ["0.34"]),
        ("12345", "1.2e4", "nearest", None, ["12000"]),
        ("1000", "1,000", "nearest", 1, ["1000"]),
    ],
)
def test_rounding(value, printed, direction, figures, due):
    unit = printed_number(printed).unit
    assert roundings(Fraction(value), unit, direction, figures) == set(map(Fraction, due))


SIZE = "model.set = 'a=1,d=0,p=1/2,u=1/2,h2=1/2,theta=0,z_alpha=1.645,z_power=1.282'"
GRID = "over = { u = ['0.1', '0.3', '0.5'] }"


@pytest.mark.parametrize(
    ("verdict", "query", "printed", "more"),
    [
        ("matches", "pair.n", "841", [SIZE, "rounding = 'up'"]),
        ("refuted", "pair.n", "840", [SIZE, "rounding = 'up'"]),
        ("refuted", "pair.n", "842", [SIZE, "rounding = 'up'"]),
        ("refuted", "pair.n", "841", [SIZE]),
        ("matches", "sqrt(2)*sqrt(8)", "4", ["rounding = 'up'"]),
        ("proved", "P(pit12=0)", "0.25", []),
        ("matches", "1/3", "0.33", []),
        ("refuted", "1/3", "0.330", []),
        ("refuted", "1/3", "0.33", ["rounding = 'exact'"]),
        ("refuted", "Var(pihat12)", "0.05", []),
        ("matches", "Var(pihat12)", "0.047", [GRID, "take = 'max'"]),
        ("refuted", "Var(pihat12)", "0.047", [GRID, "take = 'min'"]),
        ("matches", "Var(pihat12)", "0.036", [GRID, "take = 'mean'"]),
        ("refuted", "Var(pihat12)", ["0.020", "0.048"], [GRID, "take = 'range'"]),
        ("matches", "Var(pihat12)", "3/64", [GRID, "relation = '<='"]),
        ("refuted", "Var(pihat12)", "3/64", [GRID, "relation = '<'"]),
        ("matches", "Var(pihat12)", "3/64", [GRID, "relation = '<'", "only = 'u < v'"]),
        ("refuted", "E(pihat12)", "E(pit12)", ["relation = '!='"]),
        ("proved", "(2*n + p)/n", "2", ["limit.n = 'inf'"]),
        ("refuted", "(2*n + p)/n", "2 + p", ["limit.n = 'inf'"]),
        ("undecided", "1/p", "1", ["limit.p = '0'"]),
        ("undecided", "1/p", "1.0", ["limit.p = '0'"]),
        ("refuted", "Var(pihat12)", "uv(1-uv)/4", ["model = [{}, { untyped_parents = true }]"]),
        ("undecided", "E(Y12 | pit12=1/3)", "0", []),
        ("undecided", "pair.n", "841", ["rounding = 'up'"]),
    ],
)
def test_verdicts(judged, verdict, query, printed, more):
    finding = judged(query, printed, *more)
    assert finding.verdict == verdict
    assert (finding.counterexample is not None) == (verdict == "refuted")
    assert finding.remarks or verdict != "undecided"


def test_a_proof_over_a_grid_says_how_far_it_goes(judged):
    finding = judged("Var(pihat12)", "uv(1-uv)/4", "over.sibs = ['2', '3']")
    assert (finding.verdict, finding.remarks) == ("proved", ("shown only for sibs = 2, 3",))


def test_a_bound_is_refuted_at_its_worst_point(judged):
    example = judged("Var(pihat12)", "0.03", GRID, "relation = '<'").counterexample
    assert example.as_dict() == {"u": "1/2", "derived": "3/64", "printed": "3/100"}


def test_commentary_that_the_verdicts_contradict_is_marked(tmp_path, sibkit):
    claims = [("one", "1/3", "later = 'slip'\nevidence = 'two'"), ("two", "1/5", "")]
    text = "".join(
        f"[[claim]]\nid = '{name}'\nwhere = 'here'\nquery = 'P(pit12=0)'\nprinted = '{x}'\n{more}\n"
        for name, x, more in claims
    )
    (tmp_path / "mine.toml").write_text("format = 1\n" + text)
    assert "NOT BORNE OUT by two: refuted" in sibkit("audit", tmp_path / "mine.toml").out


@pytest.mark.parametrize("printed", ["1/7", "1/4"])
def test_a_fault_of_the_engine_neither_proves_nor_refutes(monkeypatch, judged, printed):
    right = crosscheck.derived

    def faulty(node, model):
        value = right(node, model)
        return Ratio.of(Fraction(1, 7)) if value == Fraction(1, 4) else value

    monkeypatch.setattr(crosscheck, "derived", faulty)
    for finding in (check("P(pit12=0)", printed), judged("P(pit12=0)", printed)):
        assert finding.verdict == "undecided"
        assert "two routes disagree" in finding.remarks[0]


def test_roots_are_proved_only_by_their_normal_forms():
    assert check("Corr(pihat12, pim12)", "sqrt(2u*v*(1 - u*v))").verdict == "proved"
    assert check("sqrt(a**2)", "a").counterexample.point == {"a": -1}
    assert check("exp(a)*exp(d)", "exp(a + d)").verdict in ("proved", "undecided")


def test_formulas_that_differ_only_off_the_possible_outcomes_are_the_same():
    perfect = Model.of(marker="perfect")
    assert check("f1_12", "4*pihat12*(1 - pihat12)", perfect).verdict == "proved"
    example = check("f1_12", "4*pihat12*(1 - pihat12)").counterexample
    assert example.derived == example.point["f1_12"] != example.printed


def test_a_formula_too_large_to_value_is_left_undecided():
    assert check("sigma_g2", "exp(exp(exp(a + 20)))").verdict == "undecided"


def test_a_formula_with_no_real_value_is_refuted():
    example = check("Corr(pihat12, pim12)", "sqrt(2uv(uv - 1))").counterexample.as_dict()
    assert (example["u"], example["printed"]) == ("1/2", "not real")


def test_the_least_difference_is_found():
    assert check("Var(pihat12)", "uv(1-uv)/4 + 1e-60").verdict == "refuted"
