"""The emitted text: its header, its names, and how the Python behaves."""

import ast
import os
import runpy
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from sibkit.derive.codegen.emitter import comment
from sibkit.derive.codegen.source import generate
from sibkit.derive.codegen.targets import TARGETS
from sibkit.derive.engine.evaluate import evaluate
from sibkit.derive.errors import QueryError
from sibkit.derive.genetics.model import Model


@pytest.fixture
def function(tmp_path):
    def load(query, **options):
        code = generate(query, **options)
        (tmp_path / "emitted.py").write_text(code.source, encoding="utf-8")
        return runpy.run_path(str(tmp_path / "emitted.py"))[code.name]

    return load


@pytest.mark.parametrize("language", TARGETS)
def test_the_header_opens_the_file_and_says_what_it_is(language):
    code = generate("Cov(Y12, pihat12)", Model.of(marker="dominant", set="d=0"), language=language)
    mark = TARGETS[language].comment
    header = "\n".join(line for line in code.source.splitlines() if line.startswith(mark))
    assert code.source.startswith(header)
    for fact in ("Cov(Y12, pihat12)", "dominant marker", "d=0", "0 <= theta <= 1/2"):
        assert fact in header
    assert f"Operations: {code.operations}" in header
    assert code.arguments == ("p", "a", "u", "theta")
    assert "sibkit" not in code.source.removeprefix(header)
    assert max(map(len, code.source.splitlines())) <= 100


def test_the_header_leaves_out_the_ends_of_a_domain_that_are_poles():
    source = generate("pair.n").source
    for domain in ("0 < p < 1", "0 < u < 1", "0 <= theta < 1/2", "sigma_e2 >= 0"):
        assert domain in source


def test_the_operation_count_is_that_of_the_text():
    code = generate("alpha2")
    function = next(x for x in ast.parse(code.source).body if isinstance(x, ast.FunctionDef))
    operations = sum(isinstance(node, ast.BinOp | ast.UnaryOp) for node in ast.walk(function))
    assert operations == code.operations


def test_fractions_give_the_exact_answer(function):
    point = {"p": "1/3", "a": "2", "d": "-1/2", "theta": "1/7", "sigma_e2": "5/4"}
    point = {name: Fraction(value) for name, value in point.items()}
    result = function("alpha2")(**point)
    assert isinstance(result, Fraction) and result == evaluate("alpha2", Model()).at(point)


def test_every_cell_of_a_table_takes_the_shape_of_the_arguments(function):
    cells = function("trio.ibd")(theta=np.zeros((2, 3)))
    assert np.shape(cells) == (100, 2, 3)
    some_zero = np.array(function("pair.genotypes")(p=[0.2, 0.5], a=[[1], [2], [3]], d=0.5))
    assert some_zero.shape[1:] == (3, 2) and not some_zero.any(axis=(1, 2)).all()


def test_integer_arrays_and_lists_are_read_as_floats(function):
    result = function("a**5*10**30 + d/3")(np.array([[10**5]]), [1, 2])
    np.testing.assert_allclose(result, [[1e55, 1e55]])
    assert function("a/3")(np.float32(1)).dtype == np.float64


def test_blocks_give_the_same_as_small_calls(function):
    alpha2 = function("alpha2")
    p, theta = np.linspace(0, 1, 301)[:, None], np.linspace(0, 0.5, 50)
    by_rows = [alpha2(row, 1, 0.3, theta, 2) for row in p]
    np.testing.assert_array_equal(alpha2(p, 1, 0.3, theta, 2), by_rows)


@pytest.mark.parametrize(
    ("language", "name"),
    [
        ("python", "lambda"),
        ("python", "np"),
        ("c", "double"),
        ("c", "gamma"),
        ("r", "function"),
        ("js", "var"),
        ("js", "f(){}; g"),
        ("c", "2fast"),
        ("r", ""),
        ("python", "f\n"),
    ],
)
def test_a_name_that_the_language_cannot_take_is_refused_with_one_that_it_can(language, name):
    with pytest.raises(QueryError, match="the function's name") as refusal:
        generate("psi", language=language, name=name)
    suggested = str(refusal.value).split()[-1]
    assert generate("psi", language=language, name=suggested).name == suggested


def test_default_names_are_identifiers():
    names = [generate(query).name for query in ("pair.Q", "E(Y12 | pit12=1/2)", "1/4", "p")]
    assert names == ["pair_Q", "E_Y12_pit12_1_2", "f_1_4", "f_p"]


@pytest.mark.parametrize("language", TARGETS)
def test_text_cannot_leave_its_comment(language):
    target = TARGETS[language]
    for text in ("a\nb\rc\u2028d\0e\u202e", "x \\", "x ??/", "</script><!--", "y" * 300):
        lines = "\n".join(comment(text, target)).splitlines()
        for line in lines:
            assert line.startswith(target.comment) and line.isprintable()
            assert not line.endswith("\\") and not any(x in line for x in ("??", "</", "<!"))


def test_a_number_beyond_doubles_is_refused():
    with pytest.raises(QueryError, match="too large for a double"):
        generate("(10**200)**2*p", language="c")


def test_the_source_does_not_depend_on_the_hash_seed():
    script = "from sibkit.derive.codegen.source import generate; print(generate('pair.n'), end='')"
    other = subprocess.run(
        [sys.executable, "-c", script],
        env={**os.environ, "PYTHONHASHSEED": "12345"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert other.stdout == generate("pair.n").source
