"""Flags that mean the same on every command that takes them."""

from enum import StrEnum
from typing import Annotated

import typer


class Format(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


class Marker(StrEnum):
    codominant = "codominant"
    dominant = "dominant"
    perfect = "perfect"


FormatOption = Annotated[Format, typer.Option("--format", help="How to write the result.")]
SibsOption = Annotated[
    int | None,
    typer.Option(
        "--sibs", metavar="N", help="Sibship size, 2 to 6. Default: the highest sib named."
    ),
]
MarkerOption = Annotated[Marker, typer.Option("--marker", help="What the marker shows.")]
FreqOption = Annotated[
    str | None,
    typer.Option(
        "--freq", metavar="F1,F2,...", help="Marker allele frequencies. Default: symbolic u and v."
    ),
]
AllelesOption = Annotated[
    int | None,
    typer.Option("--alleles", metavar="K", help="K marker alleles, of frequencies u1 ... uK."),
]
UntypedOption = Annotated[
    bool, typer.Option("--untyped-parents", help="The parents' marker types are unknown.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE,...", help="Fix parameters, as in p=1/2,d=0."),
]
