"""A notebook as a page of the site. It is run first, so that its output is today's."""

import tempfile
from pathlib import Path
from shutil import copytree
from typing import Any

import nbformat
from nbclient import NotebookClient


def notebook_page(path: Path) -> str:
    """The Markdown of a notebook's text, code and output. An error in a cell is raised."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        copytree(path.parent, folder, dirs_exist_ok=True)
        NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    parts = []
    for cell in notebook.cells:
        parts.append(_fenced(cell.source, "python") if cell.cell_type == "code" else cell.source)
        for output in cell.get("outputs", ()):
            parts.append(f'<div class="output" markdown="1">\n\n{_shown(output)}\n\n</div>')
    return "\n\n".join([*parts, f"This page is the notebook `examples/{path.name}`."])


def _shown(output: Any) -> str:
    forms = output.get("data", {})
    if "image/png" in forms:
        return f"![The plot that this code draws](data:image/png;base64,{forms['image/png']})"
    if "text/markdown" in forms:
        return str(forms["text/markdown"])
    if "text/latex" in forms:
        return f"$$\n{forms['text/latex'].strip().strip('$')}\n$$"
    return _fenced(forms.get("text/plain") or output.get("text", ""), "text")


def _fenced(text: str, language: str) -> str:
    return f"````{language}\n{text.rstrip()}\n````"
