"""Every command and code block of the README and the manual runs, and so does every notebook."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNERS = {"--lang c": "gcc", "--lang r": "Rscript", "--lang js": "node"}
SHOWN_ONLY = {"text", "toml", "json", "c", "r", "js"}


def run(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
    return done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs(page, tmp_path, program):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    assert {language for language, _ in blocks} <= SHOWN_ONLY | {"sh", "python"}
    for language, code in blocks:
        # `uv` makes the environment that these tests already run in; .ci/run calls it.
        commands = code.replace("pip install uv && uv run ", "")
        if language == "sh" and "uv run pytest" not in code:
            for tool in (
                tool for flag, tool in RUNNERS.items() if flag in code and "--verify" in code
            ):
                program(tool)
            run([program("bash"), "-eo", "pipefail", "-c", commands], tmp_path)
    if python := "\n".join(code for language, code in blocks if language == "python"):
        run([sys.executable, "-c", python], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", re.sub(r"`[^`]*`", "", prose))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("name", ["auditing", "generating-code", "teaching"])
def test_a_notebook_runs_and_shows_mathematics(name, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    notebook = nbformat.read(tmp_path / f"{name}.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    typeset = [
        o.data.get("text/latex") or o.data.get("text/markdown") for o in outputs if "data" in o
    ]
    assert any("$" in text for text in filter(None, typeset))
