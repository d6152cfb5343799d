import json

import pytest

SLICE = ("audit", "cockerham", "--simulate", "--effort", 0.03)


def test_simulated_cells_join_the_audits_rows(sibkit, tmp_path):
    run = sibkit(*SLICE, "--format", "json", "--out", tmp_path)
    rows = json.loads(run.out)
    simulated = [row for row in rows if row["kind"] == "simulation"]
    assert run.status == 0 and "proved" in {row["verdict"] for row in rows}
    assert len(simulated) == 288
    refuted = [row["id"] for row in simulated if row["verdict"] == "refuted"]
    assert any("lambda=.9," in name for name in refuted)
    assert all("lambda=.9," in name or name.startswith("table-4[lambda=.75") for name in refuted)
    assert "with lambda = .75" in (tmp_path / "simulated.md").read_text()
    assert (tmp_path / "README.md").is_file()


def test_one_place_alone(sibkit):
    agreeing = sibkit(*SLICE, "--only", "Table 3", "--strict")
    assert agreeing.status == 0 and agreeing.out.startswith("Simulated results: 108 consistent\n")
    misprinted = sibkit(*SLICE, "--only", "4", "--effort", 0.2, "--strict", "--format", "csv")
    assert misprinted.status == 1 and misprinted.out.count(",refuted,") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--effort", 2], "need --simulate"),
        (["haseman", "--simulate"], "no simulated results for haseman-elston-1972"),
        (["nobody", "--simulate"], "neither a paper nor a claim file"),
        (["--simulate", "--only", "Table 99"], "no simulated results at 'Table 99'"),
        (["--simulate", "--effort", -1], "must be above 0"),
    ],
)
def test_bad_requests(sibkit, arguments, message):
    run = sibkit("audit", *arguments)
    assert run.status == 2 and message in run.err and not run.out
