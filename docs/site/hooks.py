"""MkDocs hooks. The site has the layout of the repository, so the same links work in both."""

import html
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

sys.path.insert(0, str(Path(__file__).parent))
from notebooks import notebook_page
from reference import PACKAGES, command_pages, package_page

ROOT = Path(__file__).resolve().parents[2]
# Where pages come from, and the section that takes those which `nav` does not list.
SOURCES = {
    "*.md": "More topics",
    "docs/*.md": "More topics",
    "examples/*.ipynb": "Examples",
    "examples/**/*.md": "Examples",
    "reports/published/*.md": "The audit of five papers",
}
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


class PageFile(File):
    """A page whose text is Markdown, whatever its name ends in."""

    def is_documentation_page(self) -> bool:
        return True


def _listed(entry: Any) -> Iterator[str]:
    if isinstance(entry, str):
        yield entry
    else:
        for part in entry.values() if isinstance(entry, dict) else entry:
            yield from _listed(part)


def _linked_files(page: Path, text: str) -> Iterator[Path]:
    """The pictures, models and other files of the repository that a page links to."""
    for target in LINK.findall(text):
        path = (page.parent / target).resolve()
        if path.is_file() and path.is_relative_to(ROOT):
            yield path


@event_priority(100)
def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages and what they link to, and complete the navigation."""
    nav = config.nav or []
    sections = {title: pages for entry in nav for title, pages in entry.items()}
    listed = set(_listed(nav))
    linked: set[Path] = set()

    def add_page(uri: str, text: str) -> str:
        files.append(PageFile.generated(config, uri, content=text))
        return uri

    for pattern, section in SOURCES.items():
        for path in sorted(ROOT.glob(pattern)):
            text = notebook_page(path) if path.suffix == ".ipynb" else path.read_text("utf-8")
            linked.update(_linked_files(path, text))
            text = text.replace("<details>", '<details markdown="1">')
            if (uri := add_page(path.relative_to(ROOT).as_posix(), text)) not in listed:
                sections[section].append(uri)
    for path in sorted(linked):
        if (uri := path.relative_to(ROOT).as_posix()) not in files.src_uris:
            files.append(File.generated(config, uri, abs_src_path=str(path)))

    packages = [add_page(f"reference/{name}.md", package_page(name)) for name in PACKAGES]
    commands = [add_page(f"commands/{name}.md", text) for name, text in command_pages()]
    sections["Reference"] += [{"Packages": packages}, {"Commands": commands}]
    config.nav = [entry for entry in nav if all(entry.values())]
    return files


def on_page_content(content: str, **_: Any) -> str:
    """Set each formula as MathML, which a browser shows without scripts or fonts from elsewhere."""

    def typeset(found: re.Match[str]) -> str:
        tag, latex = found.groups()
        mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return FORMULA.sub(typeset, content)
