"""The steps of a derivation, as they are shown."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from sibkit.common.markup import latex_table, markdown_text
from sibkit.derive.genetics.model import Model
from sibkit.derive.language.syntax import Event, Node, unparse
from sibkit.derive.printing.latex import latex, latex_words
from sibkit.derive.teaching.pedigree_drawing import Drawing

Conjunction = tuple[Node, ...]
Entry = str | Node | Conjunction  # words, a formula, or events that hold together

NOTEBOOK_ROWS = 12
NOTEBOOK_COLUMNS = 7


@dataclass(frozen=True)
class WeightColumn:
    """A weight for each case, and the sum of weight times value (times factor) over the cases.

    `given` is the condition that the column belongs to. The weights are left out, and only the
    sum is kept, when there are too many to read.
    """

    given: Conjunction
    weights: tuple[Node, ...]
    total: Node


@dataclass(frozen=True)
class Cases:
    """What is conditioned on: a label, a value and perhaps a further factor for each case."""

    labels: tuple[Conjunction, ...]
    values: tuple[Node, ...]
    factors: tuple[Node, ...]
    columns: tuple[WeightColumn, ...]

    def tables(self) -> list[list[list[Entry]]]:
        """One table, with a heading and the sums last; without weights, the cases and the sums."""
        listed = [column for column in self.columns if column.weights]
        heading: list[Entry] = ["case", "value", *["factor"] * bool(self.factors)]
        entries = [self.values, *filter(None, [self.factors]), *(c.weights for c in listed)]
        rows: list[list[Entry]] = [
            [label or "all", *cells] for label, *cells in zip(self.labels, *entries, strict=True)
        ]
        if listed:
            sums: list[Entry] = ["weighted sum", *[""] * (len(heading) - 1)]
            heading += [column.given or "weight" for column in listed]
            return [[heading, *rows, [*sums, *(column.total for column in listed)]]]
        totals: list[list[Entry]] = [[c.given or "all", c.total] for c in self.columns]
        return [[heading, *rows], [["given", "weighted sum"], *totals]]


@dataclass(frozen=True)
class SymbolNote:
    """What a symbol means, and the formula that it stands for, if any."""

    chain: tuple[Node, ...]  # the symbol, then the formula
    meaning: str


@dataclass(frozen=True)
class WorkedStep:
    """A line of explanation, perhaps a table of cases, and formulas that are all equal."""

    explanation: str
    chain: tuple[Node, ...] = ()
    cases: Cases | None = None
    heading: bool = False  # whether it opens the working of one mean
    values_from: int | None = None  # the step, counted from 1, whose sums are the cases' values
    listing: tuple[tuple[Entry, ...], ...] = ()  # a table with a heading, that is only read
    also: tuple[tuple[Node, ...], ...] = ()  # further chains of equal formulas
    symbols: tuple[SymbolNote, ...] = ()  # those that appear here for the first time
    pedigree: Drawing | None = None

    @property
    def chains(self) -> list[tuple[Node, ...]]:
        return [chain for chain in (self.chain, *self.also) if chain]

    def respelt(self, spell: Callable[[Node], Node]) -> "WorkedStep":
        """The step with `spell` applied to each formula of its chains and its cases."""

        def each(nodes: tuple[Node, ...]) -> tuple[Node, ...]:
            return tuple(map(spell, nodes))

        cases = self.cases and Cases(
            tuple(map(each, self.cases.labels)),
            each(self.cases.values),
            each(self.cases.factors),
            tuple(
                WeightColumn(each(x.given), each(x.weights), spell(x.total))
                for x in self.cases.columns
            ),
        )
        return replace(self, chain=each(self.chain), also=tuple(map(each, self.also)), cases=cases)

    def tables(self) -> list[list[list[Entry]]]:
        """The listing and the cases, each with its heading."""
        listing = [list(map(list, self.listing))] if self.listing else []
        return listing + (self.cases.tables() if self.cases else [])


def as_vector(label: Conjunction) -> tuple[str, list[Node]] | None:
    """For G1=TT, G2=Tt and the like, the kind of variable and its values in order."""
    events = [event for event in label if isinstance(event, Event)]
    stems = {unparse(event.left).rstrip("123456789") for event in events}
    if len(events) < 2 or stems not in ({"G"}, {"pit"}, {"pim"}):
        return None
    return stems.pop(), [event.right for event in events]


def latex_entry(entry: Entry) -> str:
    """An entry in LaTeX's mathematics mode."""
    if isinstance(entry, str):
        return latex_words(entry)
    if not isinstance(entry, tuple):
        return latex(entry)
    if together := as_vector(entry):
        symbol = {"pit": r"\pi_t", "pim": r"\pi_m"}.get(together[0], together[0])
        return f"{symbol} = ({', '.join(map(latex, together[1]))})"
    return r",\ ".join(map(latex, entry))


@dataclass(frozen=True)
class Working:
    """The steps from a query to its answer, as `working` returns them.

    A notebook shows them as typeset mathematics.

    Attributes:
        query: The query, as text.
        model: The model in which it was answered.
        steps: The steps. Each has an `explanation`, a `chain` of equal formulas, and perhaps
            `cases`. The answer ends the last step's chain.

    Example:
        >>> from sibkit.derive import working
        >>> print(working("Var(G[1])").query)
        Var(G[1])
    """

    query: str
    model: Model
    steps: tuple[WorkedStep, ...]

    def _repr_markdown_(self) -> str:
        blocks = []
        for number, step in enumerate(self.steps, start=1):
            blocks.append(f"**{number}.** " + markdown_text(step.explanation))
            if step.pedigree:
                blocks.append(f"```text\n{step.pedigree.text()}\n```")
            for table in step.tables():
                cells = [list(map(latex_entry, row)) for row in table]
                array, body = f"$${latex_table(cells, gap=' ')}$$", table[1:]
                if len(body) > NOTEBOOK_ROWS or len(table[0]) > NOTEBOOK_COLUMNS:
                    array = f"<details><summary>{len(body)} rows</summary>\n\n{array}\n\n</details>"
                blocks.append(array)
            blocks += ("$$" + " = ".join(map(latex, chain)) + "$$" for chain in step.chains)
            blocks += (
                f"- ${' = '.join(map(latex, note.chain))}$: {markdown_text(note.meaning)}"
                for note in step.symbols
            )
        return "\n\n".join(blocks)
