"""numeric/generated/ is current, accurate, and gives the audit's figures."""

import json
import subprocess
import sys
from statistics import NormalDist

import numpy as np
import pytest

from sibkit.derive.codegen.package import (
    COMMAND,
    module_names,
    module_source,
    power_javascript,
    programs_of,
)
from sibkit.derive.codegen.source import Code
from sibkit.derive.engine.evaluate import evaluate
from sibkit.derive.genetics.model import Model
from sibkit.numeric.generated.sample_size import pair_n, trio_n, trio_rho
from sibkit.numeric.planning.power import sample_size
from sibkit.verify.claims.files import find_papers, read_paper
from sibkit.verify.code.verification import measure_accuracy
from sibkit.verify.judging.verdicts import judge

FOR_POWER = ("sample_size", "power_parts", "marker_states", "any_marker")


@pytest.mark.parametrize("module", module_names())
def test_the_module_is_current(root, module):
    committed = (root / "numeric" / "generated" / f"{module}.py").read_text(encoding="utf-8")
    assert committed == module_source(module), f"stale: run `{COMMAND} {module}`"


def test_nothing_else_is_in_the_folder(root):
    found = {path.stem for path in (root / "numeric" / "generated").glob("*.py")}
    assert found == {"__init__", *module_names()}


@pytest.mark.parametrize("module", module_names())
def test_each_function_agrees_with_mpmath(module):
    source = module_source(module)
    for program in programs_of(module):
        found = measure_accuracy(Code(source, "python", program), 60)
        assert found.passed, f"{program.function.name}: {found}"
        assert module not in FOR_POWER or found.worst_error < 1e-12, program.function.name


def test_the_docs_give_the_error_of_each_function(root):
    page = (root / "docs" / "codegen.md").read_text(encoding="utf-8")
    names = [f"{m}.{x.function.name}" for m in module_names() for x in programs_of(m)]
    missing = [name for name in names if f"| `{name}` |" not in page]
    assert not missing, "run `python benchmarks/accuracy.py --write MODULE`"


def test_numeric_code_loads_no_computer_algebra():
    script = (
        "import sys, sibkit.numeric.planning.table as t; t.power_table(['trio', 'vc'], h2=0.5);"
        "print(*{'sympy', 'flint', 'scipy', 'sibkit.derive'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == ""


@pytest.fixture(scope="module")
def claims():
    return read_paper(*find_papers(["blackwelder-1977"])).claims


@pytest.mark.parametrize(
    ("table", "function", "names", "count"),
    [
        ("table-2.5", pair_n, "u theta sigma_e2 z_alpha z_power", 54),
        ("table-4.7", trio_rho, "sigma_e2", 72),
        ("table-5.1", trio_n, "u theta sigma_e2 rho0 z_alpha z_power", 54),
    ],
)
def test_the_tables_come_out_as_in_the_audit(claims, table, function, names, count):
    cells = [claim for claim in claims if claim.group == table]
    assert len(cells) == count
    for claim in cells:
        model = Model.of(set=claim.models[0].set)
        point = {x: float(evaluate(x, model).constant) for x in ("p", "a", "d", *names.split())}
        finding = judge(claim)
        (audited,) = finding.numbers or [finding.value.constant]  # one cell is exact as printed
        assert function(**point) == pytest.approx(float(audited), rel=1e-12)


@pytest.mark.parametrize(
    ("row", "marker"),
    [
        ("untyped parents", {"untyped_parents": True}),
        ("dominant marker", {"marker": "dominant"}),
        ("both", {"marker": "dominant", "untyped_parents": True}),
    ],
)
def test_the_multipliers_for_poorer_markers_come_out_as_in_the_audit(claims, row, marker):
    (claim,) = (x for x in claims if x.group == "section-2.4-markers" and x.cell.row == row)
    (grid,) = {tuple(point) for point in claim.over}
    design = {name: [float(point[name]) for point in claim.over] for name in grid}
    design |= {"alpha": NormalDist().cdf(-1.645), "power": NormalDist().cdf(1.282)}
    ratios = sample_size("pair", **design, **marker) / sample_size("pair", **design)
    audited = list(map(float, judge(claim).numbers))
    assert [ratios.min(), ratios.max()] == pytest.approx(audited, rel=1e-12)


def test_the_calculator_s_javascript_agrees_with_power(program):
    z = f"{NormalDist().inv_cdf(0.95)}, {NormalDist().inv_cdf(0.9)}"
    calls = "pair_parts(...x), trio_parts(...x, 0.25), all_pairs_parts(...x, 5)"
    script = f"""{power_javascript()}
    const x = [0.3, 0.2, 0.7, 0.4, 0.1];
    console.log(JSON.stringify([{calls}].map(parts => families_needed(...parts, {z}))));"""
    done = subprocess.run(
        [program("node")], input=script, capture_output=True, text=True, check=True
    )
    design = {"h2": 0.3, "p": 0.2, "dominance": 0.7, "u": 0.4, "theta": 0.1}
    tests = {"pair": 2, "trio": 3, "all-pairs": 5}
    expected = [sample_size(test, sibs=sibs, **design) for test, sibs in tests.items()]
    np.testing.assert_allclose(json.loads(done.stdout), expected, rtol=1e-13)
