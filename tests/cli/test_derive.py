import csv
import io
import json
import subprocess

import pytest


def test_json_holds_the_expression(sibkit):
    run = sibkit("derive", "Var(pihat12)", "--freq", "0.2,0.3,0.5", "--format", "json")
    assert json.loads(run.out)["expression"] == "2739/40000"


def test_model_flags_reach_the_engine(sibkit):
    flags = ["--marker", "dominant", "--untyped-parents", "--sibs", "3", "--set", "u=1/2"]
    answers = {sibkit("derive", "Var(pihat12)", *flags[start:]).out for start in (0, 2, 3, 7)}
    assert len(answers) == 4


def test_a_query_may_begin_with_a_minus_sign(sibkit):
    assert sibkit("derive", "-beta1/2", "--set", "theta=0").out == "sigma_g2\n"


def test_a_table_gives_its_rows(sibkit):
    rows = json.loads(sibkit("derive", "pair.ibd", "--format", "json").out)
    assert rows[0]["pim=0"] == "psi**2/4"
    text = sibkit("derive", "pair.ibd", "--format", "csv").out
    assert list(csv.DictReader(io.StringIO(text))) == rows


def test_the_list_describes_each_name(sibkit):
    rows = json.loads(sibkit("derive", "--list", "--format", "json").out)
    assert {"alpha<k>", "trio.W", "trio.w16", "theta"} <= {row["name"] for row in rows}
    assert all(row["description"] for row in rows)
    assert "alpha<k>" not in sibkit("derive", "--list", "trio.").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a query"),
        (["E(Y12 | pti12=0)"], "did you mean pit12?"),
        (["E(Y12)", "--set", "p=x"], "in set"),
        (["E(Y12)", "--steps", "--format", "csv"], "no single table"),
        (["--list", "nothing"], "no name holds"),
        (["E(Y12)", "--stpes"], "--stpes"),
    ],
)
def test_bad_input_gets_one_message(sibkit, arguments, message):
    run = sibkit("derive", *arguments)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(
    ("output_format", "mathematics", "fold"),
    [
        ("text", "3*sigma_e2**2/2", "14 more rows"),
        ("markdown", r"\sigma_e^{4}", "<details>"),
        ("html", "<mfrac>", "<details>"),
    ],
)
def test_long_tables_of_the_working_fold(sibkit, output_format, mathematics, fold):
    shown = sibkit("derive", "E(Y12*Y13)", "--steps", "--format", output_format).out
    assert mathematics in shown
    assert fold in shown


@pytest.mark.parametrize(
    "arguments",
    [
        ["E(Y12*Y13 | Im)", "--steps"],
        ["pair.n", "--steps", "--set", "d=0,h2=1/2"],
        ["Corr(x1, f1_12*g2 | M1=A1A2)", "--steps", "--marker", "dominant"],
        ["trio.Y1Y2_ibd"],
        ["pair.density"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_latex_compiles(sibkit, program, tmp_path, arguments):
    source = sibkit("derive", *arguments, "--format", "latex").out
    if "--steps" not in arguments:
        preamble = r"\documentclass{article}\usepackage{amsmath}"
        source = rf"{preamble}\begin{{document}}{source}\end{{document}}"
    (tmp_path / "working.tex").write_text(source, encoding="utf-8")
    command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "working.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]
    assert (tmp_path / "working.pdf").stat().st_size > 1000


def test_h2_is_not_ignored_when_sigma_e2_is_set_too(sibkit):
    run = sibkit("derive", "pair.Q", "--set", "h2=1/2,sigma_e2=1")
    assert (run.status, run.out) == (2, "")
    assert "h2 fixes sigma_e2" in run.err


def test_settings_that_say_the_same_are_accepted(sibkit):
    plain = sibkit("derive", "E(Y12)", "--set", "p=0.3,d=0")
    assert sibkit("derive", "E(Y12)", "--set", "p=0.3,q=7/10,sigma_d2=0").out == plain.out != ""
    assert "another value" in sibkit("derive", "E(Y12)", "--set", "p=0.3,q=0.6").err


def test_an_irrational_number_is_also_given_as_a_decimal(sibkit):
    assert "1.41421356237" in sibkit("derive", "sqrt(2)").err
    assert sibkit("derive", "1/3").err == sibkit("derive", "sqrt(p)").err == ""


def test_a_parameter_in_an_event_is_refused_and_not_taken_for_impossible(sibkit):
    run = sibkit("derive", "P(pit12=theta)", "--set", "theta=1/2")
    assert (run.status, run.out) == (2, "")
    assert "cannot hold the parameter theta" in run.err


def test_a_misspelt_option_is_not_taken_for_a_query(sibkit):
    assert "there is no option --lst" in sibkit("derive", "--lst").err
