"""Every claim of the gallery is proved, and each file's own command runs."""

import shlex
from pathlib import Path

import pytest

from sibkit.verify import audit

GALLERY = Path(__file__).resolve().parent.parent / "examples" / "models"
CLAIMS = sorted(GALLERY.glob("*-claims.toml"))


@pytest.mark.parametrize("file", CLAIMS, ids=lambda file: file.stem)
def test_the_claims_are_proved(file):
    (paper,) = audit(file).papers
    assert {finding.verdict for finding in paper.findings} == {"proved"}


@pytest.mark.parametrize("file", CLAIMS, ids=lambda file: file.stem)
def test_the_model_is_listed_and_its_command_runs(file, sibkit, monkeypatch):
    monkeypatch.chdir(GALLERY)
    name = file.name.replace("-claims", "")
    assert f"({name})" in (GALLERY / "README.md").read_text(encoding="utf-8")
    (command,) = (line for line in Path(name).read_text().splitlines() if "#   sibkit" in line)
    done = sibkit(*shlex.split(command.removeprefix("#   sibkit")))
    assert (done.status, bool(done.out)) == (0, True)
