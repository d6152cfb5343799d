import json

import pytest

from sibkit.derive.codegen import source
from sibkit.derive.codegen.source import generate
from sibkit.derive.genetics.model import Model


def test_standard_output_is_the_source_alone(sibkit):
    done = sibkit("codegen", "-beta1", "--name", "slope", "--set", "d=0", "--verify")
    assert done.out == generate("-beta1", Model.of(set="d=0"), name="slope").source
    assert done.status == 0 and "worst relative error" in done.err and "enumeration" in done.err


def test_json_has_the_source_and_its_facts(sibkit, tmp_path):
    path = tmp_path / "table.js"
    done = sibkit("codegen", "trio.ibd", "--lang", "js", "--format", "json", "--out", path)
    facts = json.loads(done.out)
    assert facts["source"] == path.read_text() and facts["arguments"] == ["theta"]
    assert len(set(facts["results"])) == 100


def test_a_failed_verification_gives_no_source(sibkit, monkeypatch, tmp_path):
    written = source.source_of
    monkeypatch.setattr(
        source, "source_of", lambda *a, **k: written(*a, **k).replace("a - d", "a + d")
    )
    done = sibkit("codegen", "beta1", "--verify", "--out", tmp_path / "f.py")
    assert (done.status, done.out) == (1, "") and "verification failed" in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "explanation"),
    [
        (["E(Y12"], "character"),
        (["__import__('os')"], "character"),
        (["psi", "--name", "class"], "reserved name in Python"),
        (["psi", "--lang", "fortran"], "python"),
        (["psi", "--lang", "r", "--verify"], "needs Rscript"),
    ],
)
def test_bad_input_is_explained(sibkit, monkeypatch, tmp_path, words, explanation):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = sibkit("codegen", *words)
    assert (done.status, done.out) == (2, "") and explanation in done.err
