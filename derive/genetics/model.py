"""The genetic model of a query: the sibship, the marker, and any parameters that are fixed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from sibkit.common.marker_kinds import MARKER_KINDS
from sibkit.derive.errors import LimitError, QueryError
from sibkit.derive.genetics.reading import parse, parse_list
from sibkit.derive.genetics.symbols import MAX_ALLELES
from sibkit.derive.genetics.variables import MAX_SIBS
from sibkit.derive.language.syntax import Call, Event, Name, Node, Number, Op, names_in, unparse

SWITCHES = ("sibs", "marker", "parents")  # what At may change besides parameters

Scalar = str | int | float | Fraction


@dataclass(frozen=True)
class Model:
    """Random mating, a two-allele trait locus and one marker, in linkage equilibrium.

    Build one with `Model.of`, whose arguments are the command line's model flags.

    >>> Model.of(sibs=3, freq="0.2,0.3,0.5", set="d=0").describe()
    '3 sibs; codominant marker, frequencies 1/5, 3/10, 1/2; typed parents; d=0'
    """

    sibs: int | None = None  # None: the highest sib that the query names
    marker: str = "codominant"
    freq: tuple[Fraction, ...] | None = None
    alleles: int | None = None
    typed_parents: bool = True
    settings: tuple[tuple[str, Node], ...] = ()

    def __post_init__(self) -> None:
        if self.sibs is not None and self.sibs not in range(2, MAX_SIBS + 1):
            raise LimitError(f"sibs is {self.sibs}; the limit is sibships of 2 to {MAX_SIBS}")
        if self.marker not in MARKER_KINDS:
            raise QueryError(
                f"marker is {self.marker!r}; it must be one of {', '.join(MARKER_KINDS)}"
            )
        count = self.allele_count
        if count not in range(2, MAX_ALLELES + 1):
            raise LimitError(f"the marker has {count} alleles; the limit is 2 to {MAX_ALLELES}")
        if self.marker == "dominant" and count != 2:
            raise QueryError(f"a dominant marker has two alleles, not {count}")
        if self.freq is not None:
            if self.alleles not in (None, count):
                raise QueryError(f"alleles is {self.alleles}, but freq lists {count} frequencies")
            if min(self.freq) <= 0:
                raise QueryError(f"freq holds {min(self.freq)}; each frequency must be above 0")
            if sum(self.freq) != 1:
                raise QueryError(
                    f"freq sums to {sum(self.freq)}, not 1; decimals are exact, so a third is 1/3"
                )

    @staticmethod
    def of(
        sibs: int | None = None,
        marker: str = "codominant",
        freq: str | Sequence[Scalar] | None = None,
        alleles: int | None = None,
        untyped_parents: bool = False,
        set: str | Sequence[str] | Mapping[str, Scalar] | None = None,
    ) -> Model:
        """The model of these flags. A float stands for the decimal that it prints as."""
        if marker == "perfect" and (freq is not None or alleles is not None):
            raise QueryError(
                "a perfect marker has no allele frequencies; leave out freq and alleles"
            )
        frequencies = None if freq is None else _frequencies(freq)
        return Model(sibs, str(marker), frequencies, alleles, not untyped_parents, _settings(set))

    @property
    def allele_count(self) -> int:
        return (
            len(self.freq) if self.freq is not None else 2 if self.alleles is None else self.alleles
        )

    @property
    def frequency_names(self) -> tuple[str, ...]:
        """The symbols of all marker alleles but the last, whose frequency is what is left."""
        if self.alleles is None and self.allele_count == 2:
            return ("u",)
        return tuple(f"u{k}" for k in range(1, self.allele_count))

    def switched(self, call: Call) -> Model:
        """The model inside an `At` call, which may name sibs, marker and parents."""
        model = self
        for event in call.arguments[1:]:
            match event:
                case Event("=", Name("sibs"), Number(count)) if count.denominator == 1:
                    model = replace(model, sibs=int(count))
                case Event("=", Name("marker"), Name(kind)):
                    model = replace(model, marker=kind)
                case Event("=", Name("parents"), Name("typed" | "untyped" as state)):
                    model = replace(model, typed_parents=state == "typed")
                case Event(_, Name(name)) if name in SWITCHES:
                    raise QueryError(
                        "write these as sibs=3, marker=dominant or parents=untyped", event.position
                    )
        return model

    def describe(self) -> str:
        """The model in a line of words."""
        marker = f"{self.marker} marker"
        if self.freq is not None:
            marker += ", frequencies " + ", ".join(map(str, self.freq))
        elif self.alleles is not None:
            marker += f", {self.alleles} alleles"
        parents = "typed parents" if self.typed_parents else "untyped parents"
        parts = [
            f"{self.sibs} sibs" if self.sibs else "",
            marker,
            "" if self.marker == "perfect" else parents,
            ", ".join(f"{name}={unparse(value)}" for name, value in self.settings),
        ]
        return "; ".join(filter(None, parts))


def _frequencies(freq: str | Sequence[Scalar]) -> tuple[Fraction, ...]:
    def number(node: Node) -> Fraction:
        match node:
            case Number(value):
                return value
            case Op("neg", (operand,)):
                return -number(operand)
            case Op("/", (Number(top), Number(bottom))) if bottom:
                return top / bottom
        raise QueryError(f"freq holds {unparse(node)}, which is not a number")

    return tuple(map(number, _listed("freq", [freq] if isinstance(freq, str) else freq)))


def _listed(flag: str, texts: Iterable[Scalar]) -> tuple[Node, ...]:
    try:
        return tuple(node for text in texts for node in parse_list(str(text)))
    except QueryError as error:
        raise error.reworded(f"in {flag}: {error}") from None


def _settings(
    given: str | Sequence[str] | Mapping[str, Scalar] | None,
) -> tuple[tuple[str, Node], ...]:
    if isinstance(given, Mapping):
        given = [f"{name}={value}" for name, value in given.items()]
    settings: dict[str, Node] = {}
    for node in _listed("set", [given] if isinstance(given, str) and given else given or []):
        match node:
            case Event("=", Name(name), value):
                if name in settings:
                    raise QueryError(f"in set: {name} is given twice")
                settings[name] = value
            case _:
                raise QueryError(f"in set: {unparse(node)} is not of the form name=value")
    if "h2" in settings:
        if "sigma_e2" in settings and "h2" not in names_in(settings["sigma_e2"]):
            raise QueryError(
                "in set: h2 fixes sigma_e2, so give only one of them; for a scale, set a"
            )
        settings.setdefault("sigma_e2", parse("2*sigma_g2*(1 - h2)/h2"))
    return tuple(settings.items())
