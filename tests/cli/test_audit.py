import csv
import io
import json

import pytest

from sibkit.reports.audit_markdown import write_report
from sibkit.verify import audit

KEYS = ["paper", "id", "where", "verdict", "printed", "derived", "counterexample", "note"]
HOSTILE = r"<script>x</script> [a](b) | `c` $d$ \input{e} " + "\x1b[2J"


@pytest.fixture
def example(root):
    return root / "examples" / "my-paper.toml"


def test_the_summary_leads_with_the_refutations(sibkit, example):
    result = sibkit("audit", example)
    assert result.status == 0
    assert result.out.startswith("1 distinct finding, as transcribed: 1 minor.\n\neq. 3:")
    assert "change the sign of u*v" in result.out
    assert "sizes: 4 matches" in result.out


def test_strict_fails_only_on_a_refutation(sibkit, example, tmp_path):
    assert sibkit("audit", example, "--strict").status == 1
    mended = tmp_path / "mended.toml"
    mended.write_text(example.read_text().replace("1 + uv", "1 - uv"))
    assert sibkit("audit", mended, "--strict").status == 0


def test_strict_fails_on_a_claim_that_the_engine_refuses(sibkit, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(
        "format = 1\n[[claim]]\nid = 'x'\nwhere = 'y'\nquery = 'E(1/x1)'\nprinted = '1'\n"
    )
    assert sibkit("audit", path).status == 0
    result = sibkit("audit", path, "--strict")
    assert result.status == 1 and "undecided: mine, x: it cannot be derived" in result.out


def test_many_findings_are_cut_to_a_screen_unless_all_are_asked_for(sibkit, tmp_path):
    path = tmp_path / "mine.toml"
    claim = "[[claim]]\nid = '{0}'\nwhere = 'eq. {0}'\nquery = 'P(pit12=0)'\nprinted = '{0}'\n"
    path.write_text("format = 1\n" + "".join(map(claim.format, range(1, 61))))
    assert len(sibkit("audit", path).out.splitlines()) <= 24
    assert sibkit("audit", path, "--full").out.count("derived: 1/4") == 60


def test_json_has_a_row_for_each_claim(sibkit, root):
    rows = json.loads(
        sibkit("audit", root / "tests/verify/claims/format-1.toml", "--format", "json").out
    )
    assert all(list(row)[: len(KEYS)] == KEYS for row in rows)
    by_id = {row["id"]: row for row in rows}
    assert "trace" not in by_id
    assert by_id["wrong"]["counterexample"] == {"u": "1/2", "derived": "3/64", "printed": "1/16"}
    assert "as transcribed; an error that spreads" in by_id["wrong"]["note"]
    assert "shown only for these markers" in by_id["models"]["note"]
    assert "guessed reading: a smudge" in by_id["own-symbols"]["note"]
    assert (by_id["unreadable"]["verdict"], by_id["unreadable"]["derived"]) == ("unreadable", "1/4")
    for kind in ("definition", "simulation"):
        assert (by_id[kind]["verdict"], by_id[kind]["kind"]) == ("undecided", kind)
        assert kind in by_id[kind]["note"]


def test_a_report_may_be_written_over_an_earlier_one(example, tmp_path):
    for _ in range(2):
        write_report(audit(example), tmp_path / "a" / "b")
    index = (tmp_path / "a/b/README.md").read_text()
    assert "[eq. 3](my-paper.md#refutation-1)" in index
    assert "### Refutation 1" in (tmp_path / "a/b/my-paper.md").read_text()


def test_out_overwrites_nothing_of_the_users(sibkit, example, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    for folder in (tmp_path, tmp_path / "README.md", tmp_path / "README.md" / "below"):
        result = sibkit("audit", example, "--out", folder)
        assert (result.status, result.out) == (2, "")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_users_text_stays_text(sibkit, tmp_path):
    text = json.dumps("=" + HOSTILE)
    keys = "".join(f"{key} = {text}\n" for key in ("id", "where", "about", "note", "comment"))
    path = tmp_path / "mine.toml"
    path.write_text(
        f"format = 1\n[paper]\ntitle = {text}\nnote = {json.dumps('# heading')}\n"
        f"[[claim]]\n{keys}query = 'P(pit12=0)'\nprinted = '1/3'\n"
        f"[[claim]]\nid = 'two'\nwhere = 'here'\nkind = 'definition'\nprinted = {text}\n"
    )
    assert "\x1b" not in sibkit("audit", path).out
    write_report(audit(path), tmp_path / "report")
    for page in (tmp_path / "report").glob("*.md"):
        markdown = page.read_text()
        assert "script" in markdown
        assert not any(raw in markdown for raw in ("<script", "[a](b)", " $d$", "\n# heading"))
    assert r"\input{" not in sibkit("audit", path, "--format", "latex").out
    rows = list(csv.DictReader(io.StringIO(sibkit("audit", path, "--format", "csv").out)))
    assert rows[0]["id"] == "'=" + HOSTILE
    assert json.loads(sibkit("audit", path, "--format", "json").out)[0]["id"] == "=" + HOSTILE


def test_an_unknown_paper_is_refused(sibkit):
    result = sibkit("audit", "penrose")
    assert result.status == 2
    assert "blackwelder-1977" in result.err
