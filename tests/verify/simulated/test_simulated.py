"""The rerun of the papers' simulations: its statistics, its data, and a seeded slice."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from sibkit.numeric.batches import Runner
from sibkit.numeric.errors import DataError
from sibkit.numeric.simulation.sample import draw
from sibkit.reports.simulated import simulated_rows, simulated_text, write_simulated
from sibkit.verify.simulated import designs
from sibkit.verify.simulated.judging import Average, critical_z, judge
from sibkit.verify.simulated.rerun import rerun
from sibkit.verify.simulated.tables import (
    SimulatedClaim,
    SimulatedFigure,
    combinations,
    read_tables,
    shipped,
)


def cell(low, high, **figure):
    return SimulatedClaim(
        "paper", "id", "where", "", low, high, (SimulatedFigure({}, **figure),), cell=("", "")
    )


def test_a_mean_is_judged_by_both_errors_beyond_its_rounding():
    ours = Average(mean=1.0, variance=4.0, replicates=400, theirs=100)
    judgement = judge(cell(1.95, 2.05), lambda _: ours, limit=4)
    assert judgement.worst.z == pytest.approx(0.95 / math.sqrt(0.01 + 0.04))
    assert judgement.verdict == "refuted"
    assert judge(cell(1.85, 1.95), lambda _: ours, 4).verdict == "consistent"
    assert (
        judge(cell(1.95, 2.05), lambda _: replace(ours, unbounded=True), 4).verdict == "undecided"
    )


def test_cells_that_depend_on_shams_unstated_thresholds_are_undecided():
    left_open = [claim for tables in shipped() for claim in tables.claims if claim.left_open]
    assert Counter(claim.figures[0].settings["selection"] for claim in left_open) == {
        "affected": 30,
        "discordant": 30,
    }
    far = Average(mean=1000.0, variance=1.0, replicates=400, theirs=400)
    assert {judge(claim, lambda _: far, 4).verdict for claim in left_open} == {"undecided"}


def test_a_ratio_has_the_relative_errors_of_both_terms():
    above, below = Average(6.0, 9.0, 100, 100), Average(2.0, 4.0, 100, 100)
    claim = cell(0, 1, divided_by={"term": "below"}, scale=10)
    worst = judge(claim, lambda settings: below if settings else above, 4).worst
    assert (worst.value, worst.se) == pytest.approx((30, 30 * math.hypot(0.05, 0.1)))


@pytest.mark.parametrize(("theirs", "ours"), [(0, 400), (9, 100), (95, 4990), (100, 4500)])
def test_a_rate_is_judged_by_fishers_test(theirs, ours):
    rate = Average(ours / 5000, 0.1, 5000, 100, is_rate=True)
    z = judge(cell(theirs / 100 - 0.005, theirs / 100 + 0.005), lambda _: rate, 4).worst.z
    side = "greater" if z > 0 else "less"
    p = stats.fisher_exact([[theirs, 100 - theirs], [ours, 5000 - ours]], side).pvalue
    assert stats.norm.sf(abs(z)) == pytest.approx(p, rel=1e-6, abs=0)


def test_the_limit_allows_for_the_number_of_figures():
    assert 2 * 1000 * stats.norm.sf(critical_z(1000)) == pytest.approx(0.05)


def test_every_cell_of_every_table_is_listed():
    claims = [claim for tables in shipped() for claim in tables.claims]
    assert len({(claim.paper, claim.id) for claim in claims}) == len(claims)
    counts = Counter(f"{claim.paper[:2]} {claim.where}" for claim in claims if claim.cell)
    assert counts == {
        "bl Table 3.1": 10,
        "bl Table 3.2": 16 * 6,
        "bl Table 3.3": 9 + 7,
        "bl Table 4.8a": 4,
        "bl Table 4.8c": 18 * 16,
        "bl Table 5.2": 18 * 4,
        "co Table 2": 16 * 9,
        "co Table 3": 12 * 9,
        "co Table 4": 4 * 9,
        "sh Simulation studies": 4,
        "sh Table 2": 32 * 8,
        "sh Table 3": 20 * 8,
        "sh Table 4": 12 * 10,
        "sh Table 5": 16 * 6 + 10 * 4,
        "sh Table 6": 16 * 4 + 10 * 4,
        "sh Table 7": 13 * 8,
        "wa Table 1": 24 * 4,
    }


def test_every_figure_and_reading_names_a_design_and_a_test():
    for tables in shipped():
        assert all(explanation.readings for explanation in tables.explanations)
        readings = [claim for each in tables.explanations for claim in each.readings.values()]
        for claim in (*tables.claims, *readings):
            for settings in (term for figure in claim.figures for term in figure.terms()):
                first = combinations(settings)[0]
                assert designs.DESIGNS[tables.paper](first).families
                assert callable(designs.statistic_of(first))


def test_blackwelders_other_regressions():
    settings = {"p": ".3", "u": ".5", "a": "2", "d": "2", "theta": "0"}
    settings |= {"sibs": "2", "n": "30", "errors": "normal"}
    sample = draw(designs.DESIGNS["blackwelder-1977"](settings), 5, np.random.default_rng(1))
    group = sample.groups[0]
    for k in range(5):
        y, x, f1 = np.diff(group.trait[k])[:, 0] ** 2, group.pihat[k, :, 0], group.f1[k, :, 0]
        fits = {s: stats.linregress(x, y**s) for s in np.arange(1, 11) / 10}
        best = fits[min(fits, key=lambda s: abs(stats.skew(y**s - fits[s].slope * x)))]
        left = np.linalg.lstsq(np.column_stack([np.ones(30), x, f1]), y)[1][0]
        assert [
            designs.he_on_least_skewed_power(sample).statistic[k],
            designs.he_on_logarithms(sample).estimate[k],
            designs.regression_on_f1(sample).estimate[k],
            designs.regression_on_both(sample).p[k],
        ] == pytest.approx(
            [
                best.slope / best.stderr,
                stats.linregress(x, np.log(y)).slope,
                stats.linregress(f1, y).slope,
                stats.f.sf((30 * y.var() - left) / 2 / (left / 27), 2, 27),
            ]
        )


@pytest.mark.parametrize(
    ("paper", "where", "effort"),
    [
        ("blackwelder", "Table 5.2", 0.05),
        ("cockerham", "Table 3", 0.03),
        ("wang", "Table 1", 0.02),
        ("sham", "Figure 2", 0.02),
    ],
)
def test_a_slice_agrees_with_the_papers(paper, where, effort):
    judgements = [j for j in rerun([paper], [where], effort=effort).judgements if j.claim.readable]
    assert {judgement.verdict for judgement in judgements} == {"consistent"}


def test_a_rerun_gives_the_published_figures(root, tmp_path):
    """If the random draws change, the published report must be made again."""
    pages = write_simulated(rerun(["blackwelder"], ["Table 3.1"]), tmp_path)
    ours = [line for line in pages.read_text("utf-8").splitlines() if line.startswith("| p=")]
    published = (root / "reports" / "published" / "simulated.md").read_text("utf-8").splitlines()
    assert len(ours) == 10 and set(ours) <= set(published)


def test_the_cousins_agree_only_with_their_columns_exchanged():
    [sham] = (tables for tables in shipped() if tables.paper == "sham-2002")
    row = tuple(c for c in sham.claims if c.id.startswith("table-7[theta=0, Q=.50, G=.25"))
    [trial] = rerun(effort=0.05, tables=[replace(sham, claims=row)]).trials
    assert {j.verdict for j in trial.before if "chi-square" in j.claim.id} == {"refuted"}
    assert {j.verdict for j in trial.after} == {"consistent"}


PLANTED = """
[fixed]
sibs = "2"
n = "200"
p = ".5"
u = ".5"
a = "2"
d = "0"
errors = "normal"
test = "he"
measure = "power"
alpha = ".05"
their_replicates = "1000"
replicates = "500"

[[table]]
where = "Table 1"
row_keys = ["row", "theta"]
columns = [{ label = "power" }]
rows = [["right", ".5", ".05"], ["mislabelled", "0", ".05"], ["wrong", ".5", ".30"]]

[[statement]]
id = "words"
where = "Text"
printed = "linkage raises the rejection rate"
over = [{ theta = "0 .1" }]
minus = { theta = ".5" }
low = 0.2

[[explanation]]
where = ["Table 1"]
text = "The row is unlinked."
changes = [{ match = { row = "mislabelled" }, instead = { theta = ".5" } }]
"""


@pytest.fixture
def planted(tmp_path):
    (tmp_path / "blackwelder-1977.toml").write_text(PLANTED)
    return [read_tables(tmp_path / "blackwelder-1977.toml")]


def test_planted_faults_are_refuted_and_reported(planted, tmp_path):
    result = rerun(tables=planted)
    right, mislabelled, wrong, words = simulated_rows(result)
    assert right["verdict"] == words["verdict"] == "consistent" and not right["counterexample"]
    assert mislabelled["verdict"] == wrong["verdict"] == "refuted"
    assert "The row is unlinked" in mislabelled["note"]
    assert mislabelled["note"].endswith(": consistent") and "no cause" in wrong["note"]
    assert wrong["counterexample"]["theta"] == ".5"
    page = write_simulated(result, tmp_path / "new").read_text()
    assert "| **.30 / 0.0" in page
    for report in (page, simulated_text(result)):
        assert "As printed: 1 refuted. Read so: 1 consistent." in " ".join(report.split())
        unexplained = report.split("Not explained")[1].split("Every figure")[0]
        assert "row=wrong" in unexplained and "mislabelled" not in unexplained


def test_a_result_depends_on_the_seed_and_not_on_what_else_is_run(planted):
    whole = rerun(tables=planted).judgements[:3]
    assert rerun(only=["table-1"], tables=planted).judgements == whole
    assert rerun(only=["1"], tables=planted, seed=2).judgements != whole


def test_an_interrupted_run_resumes(planted, tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rerun(tables=planted, runner=Runner(checkpoint=tmp_path / "db", progress=interrupt))
    seen = []
    runner = Runner(checkpoint=tmp_path / "db", progress=lambda done, _: seen.append(done))
    assert rerun(tables=planted, runner=runner) == rerun(tables=planted)
    assert seen[0] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"papers": ["haseman"]}, "no simulated results for haseman"),
        ({"papers": ["wang"], "only": ["Table 9"]}, "there are some at Table 1"),
        ({"effort": 0}, "must be above 0"),
        ({"effort": math.nan}, "must be above 0"),
        ({"seed": -1}, "must not be negative"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(DataError, match=message):
        rerun(**arguments)
