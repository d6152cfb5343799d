"""A small pedigree, drawn in plain characters or laid out as a chart."""

from collections.abc import Collection
from dataclasses import dataclass
from statistics import mean
from typing import NamedTuple

from sibkit.derive.genetics.family import Family

MOST_PEOPLE = 30
_BRACKETS = {"M": "[]", "F": "()", "": "<>"}
_TEXT_WIDTH = 90
_ROW, _RADIUS, _LETTER = 84, 12, 8  # pixels


class Chart(NamedTuple):
    """Each person's ID, sex and centre, and the lines between them, in pixels."""

    width: int
    height: int
    people: list[tuple[str, str, int, int]]
    lines: list[list[tuple[int, int]]]


@dataclass(frozen=True)
class Drawing:
    """Some people of a family, with all their ancestors."""

    family: Family
    people: tuple[int, ...]

    @staticmethod
    def of(family: Family, named: Collection[int]) -> "Drawing":
        """The drawing of the named people and their ancestors."""
        shown = set(named)
        for person in reversed(range(len(family.ids))):
            if person in shown and not family.is_founder(person):
                shown |= {family.fathers[person], family.mothers[person]}
        return Drawing(family, tuple(sorted(shown)))

    def _couples(self) -> dict[tuple[int, int], list[int]]:
        """Each father and mother, with their children."""
        couples: dict[tuple[int, int], list[int]] = {}
        for person in (each for each in self.people if not self.family.is_founder(each)):
            couples.setdefault(self.family.household(person), []).append(person)
        return couples

    def _generations(self) -> dict[int, int]:
        """A founder stands in the generation of their first partner."""
        couples, generation = self._couples(), dict.fromkeys(self.people, 0)
        for couple, children in couples.items():
            generation |= dict.fromkeys(children, 1 + max(generation[x] for x in couple))
        for founder in filter(self.family.is_founder, self.people):
            below = (generation[kids[0]] for couple, kids in couples.items() if founder in couple)
            generation[founder] = min(below, default=1) - 1
        return generation

    def text(self) -> str:
        """Each couple above its children, a generation to a row: [male], (female) and <either>."""
        generation, rows = self._generations(), list[list[str]]()
        last = -1
        for couple, children in sorted(self._couples().items(), key=lambda x: generation[x[1][0]]):
            block = self._block(couple, children)
            if generation[children[0]] == last and len(rows[-1][0] + block[0]) < _TEXT_WIDTH:
                rows[-1] = [
                    f"{left}     {right}" for left, right in zip(rows[-1], block, strict=True)
                ]
            else:
                rows.append(block)
            last = generation[children[0]]
        return "\n\n".join("\n".join(line.rstrip() for line in row) for row in rows)

    def _block(self, couple: tuple[int, int], children: list[int]) -> list[str]:
        def label(person: int) -> str:
            return self.family.ids[person].join(_BRACKETS[self.family.sexes[person]])

        cell = max(len(label(child)) for child in children) // 2 * 2 + 4
        span, side = cell * (len(children) - 1), max(map(len, map(label, couple))) + 2
        middle = max(side, (span + cell) // 2)
        first = middle - span // 2
        branch = [" "] * first + ["-"] * (span + 1)
        names = ""
        for k, child in enumerate(children):
            branch[first + k * cell] = "+"
            names = names.ljust(first + k * cell - len(label(child)) // 2) + label(child)
        branch[middle] = "+" if span else "|"
        parents = f"{label(couple[0])}--".rjust(middle) + f"+--{label(couple[1])}"
        lines = [parents, " " * middle + "|", "".join(branch), names]
        return [line.ljust(2 * middle + 1) for line in lines]

    def chart(self) -> Chart:
        """Generations in rows, with each person near their parents or else their partner."""
        couples, generation = self._couples(), self._generations()
        step = 2 * _RADIUS + 24 + _LETTER * max(len(self.family.ids[x]) for x in self.people)
        rows = [
            [x for x in self.people if generation[x] == g] for g in sorted({*generation.values()})
        ]
        width, place = step * max(map(len, rows)), dict[int, float]()
        for row in rows:
            wish = {
                x: mean(place[y] for y in self.family.household(x)) + x / 100
                for x in row
                if not self.family.is_founder(x)
            }
            centre = mean(wish.values()) if wish else 0
            for k, (father, mother) in enumerate(couples):
                for person, partner in ((father, mother), (mother, father)):
                    if person in row and person not in wish:
                        beside = wish.get(partner, width + k)
                        wish[person] = beside + (0.001 if beside > centre else -0.001)
            for k, person in enumerate(sorted(row, key=lambda x: wish.get(x, 2 * width))):
                place[person] = (width - step * len(row)) / 2 + step * k + _RADIUS + 2
        at = {x: (round(place[x]), _RADIUS + 2 + _ROW * generation[x]) for x in self.people}
        lines = []
        for k, (couple, children) in enumerate(couples.items()):
            (x1, y1), (x2, y2) = at[couple[0]], at[couple[1]]
            middle, top = (x1 + x2) // 2, at[children[0]][1] - _RADIUS
            marriage, sibship = top - 48 + 5 * (k % 3), top - 22 + 5 * (k % 3)
            lines.append([(x1, y1 + _RADIUS), (x1, marriage), (x2, marriage), (x2, y2 + _RADIUS)])
            for x, _ in map(at.__getitem__, children):
                lines.append([(middle, marriage), (middle, sibship), (x, sibship), (x, top)])
        people = [(self.family.ids[x], self.family.sexes[x], *at[x]) for x in self.people]
        return Chart(width, _ROW * max(generation.values()) + 2 * _RADIUS + 4, people, lines)
