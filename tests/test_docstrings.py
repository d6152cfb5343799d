"""The help of every public name is complete, and its examples give what they show."""

import ast
import dataclasses
import doctest
import inspect
import re
import textwrap
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ("derive", "verify", "numeric", "formats", "reports")
PACKAGES = (*FOLDERS, "verify.strategies", "numeric.simulation")
SOURCES = {
    path.relative_to(ROOT): path.read_text(encoding="utf-8")
    for folder in FOLDERS
    for path in sorted((ROOT / folder).rglob("*.py"))
}
MODULES = [
    ".".join(("sibkit", *path.with_suffix("").parts))
    for path, text in SOURCES.items()
    if ">>> " in text and path.name != "__init__.py"
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of_a_module(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(name))
    assert outcome.attempted
    assert not outcome.failed


def section(doc, title):
    found = re.search(rf"^{title}:\n((?: {{4}}.*\n|\n)+)", doc + "\n", re.MULTILINE)
    return found[1] if found else ""


def entries(doc, title):
    """The names that a section explains. One entry may explain several, as in `a, b: ...`."""
    heads = re.findall(r"^ {4}([\w*, ]+):", section(doc, title), re.MULTILINE)
    return {name.strip(" *") for head in heads for name in head.split(",")}


def raises(function):
    tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    return any(
        isinstance(node, ast.Raise) or (isinstance(node, ast.Name) and node.id == "require")
        for node in ast.walk(tree)
    )


def gaps_of_function(function, examples_of_class=""):
    doc, signature = inspect.getdoc(function) or "", inspect.signature(function)
    arguments = set(signature.parameters) - {"self", "cls"}
    yield from (f"argument {name}" for name in sorted(arguments - entries(doc, "Args")))
    yield from (f"{name} is no argument" for name in sorted(entries(doc, "Args") - arguments))
    gives = signature.return_annotation not in (None, "None")
    if gives and not section(doc, "(?:Returns|Yields)"):
        yield "result"
    if raises(function) and not section(doc, "Raises"):
        yield "errors"
    if ">>> " not in section(doc, "Example") and f".{function.__name__}(" not in examples_of_class:
        yield "example"


def gaps_of_class(kind):
    doc = inspect.cleandoc(vars(kind).get("__doc__") or "")
    examples = section(doc, "Example")
    if ">>> " not in examples:
        yield "example"
    if dataclasses.is_dataclass(kind):
        fields = {name for name in inspect.get_annotations(kind) if not name.startswith("_")}
        yield from (f"attribute {name}" for name in sorted(fields - entries(doc, "Attributes")))
    if "__post_init__" in vars(kind) and raises(kind.__post_init__) and not section(doc, "Raises"):
        yield "errors"
    for name, member in vars(kind).items():
        if name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            yield from [] if member.__doc__ else [f"attribute {name}"]
        elif inspect.isroutine(member):
            yield from (f"{name}: {x}" for x in gaps_of_function(getattr(kind, name), examples))


def text_after_assignment(name):
    """The docstring of a value that cannot hold one, which editors and the site show."""
    found = (re.search(rf'^{name} = .*\n"""([^"]*)"""', x, re.MULTILINE) for x in SOURCES.values())
    return next((each[1] for each in found if each), "")


def gaps_of_value(value, name, package):
    """A value's example is run here, since doctest looks only at functions and classes."""
    doc = getattr(value, "__dict__", {}).get("__doc__") or text_after_assignment(name)
    test = doctest.DocTestParser().get_doctest(doc, package, name, None, None)
    if not test.examples or doctest.DocTestRunner().run(test).failed:
        yield "example"


@pytest.mark.parametrize("name", PACKAGES)
def test_every_public_name_has_complete_help(name):
    package = import_module(f"sibkit.{name}")
    public = {each: getattr(package, each) for each in package.__all__}
    gaps = {}
    for each, value in public.items():
        if inspect.isclass(value):
            gaps[each] = list(gaps_of_class(value))
        elif inspect.isroutine(value):
            gaps[each] = list(gaps_of_function(value))
        else:
            gaps[each] = list(gaps_of_value(value, each, public))
    assert {each: missing for each, missing in gaps.items() if missing} == {}


def test_incomplete_help_is_found():
    def halve(number, exact):
        """Halve a number.

        Args:
            number: The number.
            rounded: Whether to round.
        """
        raise ValueError

    expected = ["argument exact", "rounded is no argument", "result", "errors", "example"]
    assert list(gaps_of_function(halve)) == expected
