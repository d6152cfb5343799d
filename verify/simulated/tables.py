"""The papers' simulated results, read from `verify/papers/simulated/`.

Every figure is described by settings, which are strings; `designs.py` says what they mean. A
setting with spaces is a list, and the figure is then the average over every combination.

- `[fixed]` holds a file's default settings, and each `[[when]]` the defaults to `set` where others
  `match`.
- A `[[table]]` has `fixed` settings, `rows` that begin with the values of `row_keys`, and `columns`
  with a `label` and settings of their own. In it, "all" stands for the table's list of that name,
  and "{key}" for another setting. `label_keys` are the row keys that appear in a cell's id.
- A `[[statement]]` is a finding given in words: at each point of the grids in `over`, the figure
  lies between `low` and `high`. `guessed` says how we turned the words into those bounds.
  One without bounds stands for a graph that our copy lacks.
- A table's `left_open` lists settings to `match`, each with the `reason` why the paper does not say
  enough to repeat those cells. They are run with our own choices, and are undecided.
- A column or statement may be `minus` or `divided_by` the figure with some settings changed, and
  may have a `scale`. A changed setting is a string, or a table from old values to new.
- An `[[explanation]]` is another reading of the figures, at the places in `where`, that `match` one
  of its `changes`: with other settings `instead`, another `divided_by` and `scale`, or another
  number `printed`. It is run and judged like the first.
"""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import product
from math import inf
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent.parent / "papers" / "simulated"

Settings = Mapping[str, str]
Changes = Mapping[str, str | Mapping[str, str]]
Toml = Mapping[str, Any]

_STRUCTURE = ("label", "minus", "divided_by", "scale")


@dataclass(frozen=True)
class SimulatedFigure:
    """A simulated average; or its difference from, or ratio to, a neighbouring one."""

    settings: Settings
    label: str = ""
    minus: Changes | None = None
    divided_by: Changes | None = None
    scale: float = 1.0

    def terms(self) -> list[Settings]:
        """The settings of the average, and then of its neighbour if it has one."""
        other = self.minus or self.divided_by
        return [self.settings, changed(self.settings, other)] if other else [self.settings]


@dataclass(frozen=True)
class SimulatedClaim:
    """That each of `figures` lies between `low` and `high`, but for Monte Carlo error."""

    paper: str
    id: str
    where: str
    printed: str
    low: float
    high: float
    figures: tuple[SimulatedFigure, ...]
    note: str = ""
    cell: tuple[str, str] | None = None  # its row and column, unless it is a statement in words
    left_open: str = ""  # what the figures depend on that the paper does not give

    @property
    def readable(self) -> bool:
        """Whether our copy says what the figures are: it has no graphs."""
        return (self.low, self.high) != (-inf, inf)


@dataclass(frozen=True)
class Explanation:
    """Another reading of some claims: `readings` has each one's id, and what it becomes."""

    paper: str
    where: str
    text: str
    readings: Mapping[str, SimulatedClaim] = field(default_factory=dict)


@dataclass(frozen=True)
class Tables:
    """The simulated results of one paper."""

    paper: str
    claims: tuple[SimulatedClaim, ...]
    explanations: tuple[Explanation, ...]


def changed(settings: Settings, changes: Changes) -> dict[str, str]:
    """The settings with the changes made."""
    return {
        **settings,
        **{
            key: new if isinstance(new, str) else new[settings[key]] for key, new in changes.items()
        },
    }


def combinations(settings: Settings) -> list[dict[str, str]]:
    """One set of single values for each combination of the settings' lists."""
    lists = [value.split() for value in settings.values()]
    return [dict(zip(settings, values, strict=True)) for values in product(*lists)]


def shipped() -> list[Tables]:
    """The simulated results of every paper that has any."""
    return [read_tables(path) for path in sorted(FOLDER.glob("*.toml"))]


def read_tables(path: Path) -> Tables:
    """The claims and explanations in one file, which is named for its paper."""
    file = tomllib.loads(path.read_text(encoding="utf-8"))
    claims = [cell for table in file.get("table", ()) for cell in _cells(path.stem, file, table)]
    claims += [_statement(path.stem, file, entry) for entry in file.get("statement", ())]
    explanations = (_explanation(path.stem, claims, entry) for entry in file.get("explanation", ()))
    return Tables(path.stem, tuple(claims), tuple(explanations))


def _matches(settings: Settings, wanted: Settings) -> bool:
    return all(settings.get(key) in values.split() for key, values in wanted.items())


def _figure(file: Toml, settings: Settings, entry: Toml, label: str = "") -> SimulatedFigure:
    defaults = dict(file.get("fixed", {}))
    for rule in file.get("when", ()):
        if _matches({**defaults, **settings}, rule["match"]):
            defaults |= rule["set"]
    complete = {**defaults, **settings}
    return SimulatedFigure(
        {key: value.format_map(complete) for key, value in complete.items()},
        label,
        entry.get("minus"),
        entry.get("divided_by"),
        float(entry.get("scale", 1)),
    )


def _rounded_from(printed: str) -> tuple[float, float]:
    """The numbers that would be printed so."""
    number = Decimal(printed)
    half = Decimal(5).scaleb(int(number.as_tuple().exponent) - 1)
    return float(number - half), float(number + half)


def _cells(paper: str, file: Toml, table: Toml) -> Iterator[SimulatedClaim]:
    keys, where = table["row_keys"], table["where"]
    for row in table["rows"]:
        values = dict(zip(keys, row, strict=False))
        labels = ", ".join(f"{key}={values[key]}" for key in table.get("label_keys", keys))
        for column, printed in zip(table["columns"], row[len(keys) :], strict=True):
            own = {key: value for key, value in column.items() if key not in _STRUCTURE}
            settings = {**table.get("fixed", {}), **values, **own}
            settings |= {key: table["all"][key] for key in settings if settings[key] == "all"}
            name = f"{where.lower().replace(' ', '-')}[{labels}; {column['label']}]"
            if printed:
                figures = (_figure(file, settings, column),)
                bounds = _rounded_from(printed)
                note, cell = table.get("note", ""), (labels, column["label"])
                gaps = (x for x in table.get("left_open", ()) if _matches(settings, x["match"]))
                gap = next((each["reason"] for each in gaps), "")
                yield SimulatedClaim(paper, name, where, printed, *bounds, figures, note, cell, gap)


def _statement(paper: str, file: Toml, entry: Toml) -> SimulatedClaim:
    points = [point for grid in entry.get("over", [{}]) for point in combinations(grid)]
    figures = tuple(
        _figure(
            file, entry.get("fixed", {}) | point, entry, ", ".join(map("=".join, point.items()))
        )
        for point in points
    )
    low, high = float(entry.get("low", -inf)), float(entry.get("high", inf))
    note = f"Read as: {entry['guessed']}." if "guessed" in entry else ""
    return SimulatedClaim(
        paper, entry["id"], entry["where"], entry["printed"], low, high, figures, note
    )


def _explanation(paper: str, claims: Sequence[SimulatedClaim], entry: Toml) -> Explanation:
    readings = {}
    for claim in claims:
        if claim.where in entry["where"]:
            reading = _reading(claim, entry["changes"])
            if reading != claim:
                readings[claim.id] = reading
    return Explanation(paper, " and ".join(entry["where"]), entry["text"], readings)


def _reading(claim: SimulatedClaim, changes: Sequence[Toml]) -> SimulatedClaim:
    """The claim with each figure read by the first of the changes that it matches."""
    figures = []
    for figure in claim.figures:
        change = next((c for c in changes if _matches(figure.settings, c.get("match", {}))), {})
        settings = changed(figure.settings, change.get("instead", {}))
        divided_by = change.get("divided_by", figure.divided_by)
        scale = float(change.get("scale", figure.scale))
        figures.append(replace(figure, settings=settings, divided_by=divided_by, scale=scale))
        if "printed" in change:
            low, high = _rounded_from(change["printed"])
            claim = replace(claim, printed=change["printed"], low=low, high=high)
    return replace(claim, figures=tuple(figures))
