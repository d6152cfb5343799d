"""The steps of a derivation, as they are shown."""

from dataclasses import dataclass

from sibkit.common.markup import latex_table
from sibkit.derive.genetics.model import Model
from sibkit.derive.language.syntax import Event, Node, unparse
from sibkit.derive.printing.latex import latex, latex_words

Conjunction = tuple[Node, ...]
Entry = str | Node | Conjunction  # words, a formula, or events that hold together

NOTEBOOK_ROWS = 12
NOTEBOOK_COLUMNS = 7


@dataclass(frozen=True)
class WeightColumn:
    """A weight for each case, and the sum of weight times value (times factor) over the cases.

    `given` is the IBD state that the column belongs to. The weights are left out, and only the
    sum is kept, when there are too many columns to read.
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
        return [[heading, *rows], [["state", "weighted sum"], *totals]]


@dataclass(frozen=True)
class WorkedStep:
    """A line of explanation, perhaps a table of cases, and formulas that are all equal."""

    explanation: str
    chain: tuple[Node, ...] = ()
    cases: Cases | None = None
    heading: bool = False  # whether it opens the working of one mean
    values_from: int | None = None  # the step, counted from 1, whose sums are the cases' values
    weights_from: int | None = None


def as_vector(label: Conjunction) -> tuple[str, list[Node]] | None:
    """For G1=TT, G2=Tt and the like, the kind of variable and its values in order."""
    events = [event for event in label if isinstance(event, Event)]
    if len(events) < 2:
        return None
    return unparse(events[0].left).rstrip("123456"), [event.right for event in events]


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
    """The steps from a query to its answer, which ends the last step's chain."""

    query: str
    model: Model
    steps: tuple[WorkedStep, ...]

    def _repr_markdown_(self) -> str:
        blocks = []
        for number, step in enumerate(self.steps, start=1):
            blocks.append(f"**{number}.** " + step.explanation.replace("*", r"\*"))
            for table in step.cases.tables() if step.cases else ():
                cells = [list(map(latex_entry, row)) for row in table]
                array, body = f"$${latex_table(cells, gap=' ')}$$", table[1:]
                if len(body) > NOTEBOOK_ROWS or len(table[0]) > NOTEBOOK_COLUMNS:
                    array = f"<details><summary>{len(body)} rows</summary>\n\n{array}\n\n</details>"
                blocks.append(array)
            if step.chain:
                blocks.append("$$" + " = ".join(map(latex, step.chain)) + "$$")
        return "\n\n".join(blocks)
