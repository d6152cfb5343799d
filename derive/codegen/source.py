"""Source text from queries."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sibkit.derive.codegen.emitter import Target, body_of, header
from sibkit.derive.codegen.function import Function
from sibkit.derive.codegen.program import Program, program_of
from sibkit.derive.codegen.targets import TARGETS
from sibkit.derive.engine.symbol_scope import require_in_scope
from sibkit.derive.errors import QueryError
from sibkit.derive.genetics import registry
from sibkit.derive.genetics.model import Model
from sibkit.derive.genetics.reading import parse
from sibkit.derive.genetics.symbols import parameters

_LONGEST_NAME = 60


@dataclass(frozen=True)
class Code:
    """A standalone function: `source` defines `name`, of `arguments`, in `language`."""

    source: str
    language: str
    program: Program

    @property
    def name(self) -> str:
        return self.program.function.name

    @property
    def arguments(self) -> tuple[str, ...]:
        return self.program.argument_names

    @property
    def operations(self) -> int:
        return self.program.operations

    def __str__(self) -> str:
        return self.source

    __repr__ = __str__


def generate(
    query: str, model: Model | None = None, *, language: str = "python", name: str | None = None
) -> Code:
    """The answer to a query, or a whole table, as a function in python, c, r or js.

    Its arguments are the free parameters of the answer. By default it is named after the query.

    >>> code = generate("P(pit12=1, pim12=1)", language="c", name="both")
    >>> code.arguments
    ('theta',)
    >>> "double both(double theta)" in code.source
    True
    """
    target = _target(language)
    name = _name_for(query, target) if name is None else name
    _require_name(name, target)
    model = model or Model()
    require_in_scope(parse(query, model.names), model, query)
    known = None if query.strip() in model.names else registry.result(query.strip())
    doc = f"{query.strip()}: {known.description}." if known else ""
    program = program_of(Function(name, query, doc, model), target.reserved)
    return Code(source_of([program], language, alone=True), language, program)


def source_of(programs: Sequence[Program], language: str, *, alone: bool = False) -> str:
    """One file that defines all these functions. The header of one that is `alone` opens it."""
    target = _target(language)
    preamble, definitions = target.preamble(list(programs)), []
    for program in programs:
        _require_name(program.function.name, target)
        about, definition = (
            header(program, target),
            target.definition(program, body_of(program, target)),
        )
        if alone and preamble:
            preamble, about = [*about, "", *preamble], []
        definitions.append(about + definition)
    parts = [preamble, *definitions, target.helpers(list(programs))]
    return ("\n" * (1 + target.blank_lines)).join("\n".join(part) for part in parts if part) + "\n"


def _target(language: str) -> Target:
    if language not in TARGETS:
        raise QueryError(f"the language is {language!r}; it must be one of {', '.join(TARGETS)}")
    return TARGETS[language]


def _name_for(text: str, target: Target) -> str:
    name = "_".join(re.findall(r"[A-Za-z0-9]+", text))[:40].rstrip("_")
    if not name[:1].isalpha() or name in target.reserved or name in parameters():
        return f"f_{name}" if name else "f"
    return name


def _require_name(name: str, target: Target) -> None:
    if not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{_LONGEST_NAME - 1}}}", name):
        rule = f"a letter, then letters, digits and underscores, {_LONGEST_NAME} at most"
        problem = f"is not a name ({rule})"
    elif name in target.reserved:
        problem = f"is a reserved name in {target.name}"
    else:
        return
    raise QueryError(f"the function's name {name[:80]!r} {problem}; try {_name_for(name, target)}")
