"""`sibkit power`: sample size, power, or the smallest detectable effect."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sibkit.cli.options import Format, FormatOption, Marker, MarkerOption, UntypedOption
from sibkit.cli.progress import note
from sibkit.cli.ranges import numbers
from sibkit.numeric.errors import DataError

_SETTABLE = ("h2", "p", "dominance", "theta", "rho0", "u")
_DOMINANCE = {"0": "0", "a": "1", "-a": "-1"}


def _values(flag: str, about: str) -> Any:
    return typer.Option(flag, metavar="X,...", help=about)


def command(
    test: Annotated[
        str,
        typer.Option(
            metavar="T,...",
            help="pair (Haseman-Elston), trio (Blackwelder), all-pairs, sham (equal to "
            "Wang and Huang's score test) or vc (variance components).",
        ),
    ] = "pair",
    h2: Annotated[str | None, _values("--h2", "The locus's share of the variance.")] = None,
    n: Annotated[str | None, _values("--n", "The number of families.")] = None,
    power: Annotated[str | None, _values("--power", "The power wanted. Default: 0.9.")] = None,
    p: Annotated[str | None, _values("--p", "Trait allele frequency. Default: 0.5.")] = None,
    dominance: Annotated[str | None, _values("--dominance", "d/a. Default: 0.")] = None,
    theta: Annotated[str | None, _values("--theta", "Recombination fraction. Default: 0.")] = None,
    alpha: Annotated[str | None, _values("--alpha", "One-sided level. Default: 0.05.")] = None,
    rho0: Annotated[
        str | None, _values("--rho0", "The correlation that trio assumes. Default: 0.25.")
    ] = None,
    sibs: Annotated[
        str | None, _values("--sibs", "Sibship size, for all-pairs, sham and vc. Default: 2.")
    ] = None,
    sib_correlation: Annotated[
        str | None,
        _values(
            "--sib-correlation",
            "The correlation of two sibs' traits, for sham and vc. Default: what the locus gives.",
        ),
    ] = None,
    marker: MarkerOption = Marker.codominant,
    freq: Annotated[
        list[str] | None,
        typer.Option(
            metavar="F1,F2,...",
            help="Marker allele frequencies; repeat it to compare markers. Default: 0.5,0.5.",
        ),
    ] = None,
    u: Annotated[
        str | None, _values("--u", "The first of two marker alleles' frequencies.")
    ] = None,
    alleles: Annotated[
        str | None, _values("--alleles", "That many equally frequent alleles.")
    ] = None,
    untyped_parents: UntypedOption = False,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE,...", help="Parameters by name, as in p=1/2,d=a."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the curves: .png, .svg or .pdf.")
    ] = None,
    output_format: FormatOption = Format.text,
) -> None:
    """Plan a study: sample size, power, or the smallest detectable h2.

    Give --h2 for the number of families, --h2 and --n for the power, or --n for the smallest h2.
    Every number may be a list (0.1,0.3) or a range (first:last:step), which gives a table.

    Example: sibkit power --test pair,trio --h2 0.1:0.9:0.2 --theta 0.05
    """
    from sibkit.numeric.power_table import power_table
    from sibkit.reports.tables import render

    texts = {"h2": h2, "n": n, "power": power, "p": p, "dominance": dominance, "theta": theta}
    texts |= {
        "alpha": alpha,
        "rho0": rho0,
        "sibs": sibs,
        "sib_correlation": sib_correlation,
        "u": u,
    }
    _apply(settings or [], texts)
    inputs: dict[str, Any] = {
        name: numbers(text, f"--{name.replace('_', '-')}")
        for name, text in texts.items()
        if text is not None
    }
    inputs |= {"marker": marker.value, "untyped_parents": untyped_parents}
    inputs["freqs"] = _frequencies(freq or [], alleles)
    tests = [name.strip() for name in test.split(",")]
    table = power_table(tests, **inputs)
    if plot:
        from sibkit.reports.power_plot import plot_power

        drawn = table
        if set(table.varied) <= {"test", "freq"}:  # one question: its power curve
            rows: list[Any] = table.rows
            largest = 2 * max(row["n_exact"] for row in rows)
            inputs["n"] = [largest * k / 100 for k in range(1, 101)]
            inputs["h2"], inputs["power"] = sorted({row["h2"] for row in rows}), None
            drawn = power_table(tests, **inputs)
        plot_power(drawn, plot)
        note(f"wrote {plot}")
    print(render(table.rows, output_format), end="")


def _apply(settings: list[str], texts: dict[str, str | None]) -> None:
    """Read the model flag --set into the flags that say the same."""
    for setting in (item for text in settings for item in text.split(",")):
        name, _, value = (part.strip() for part in setting.partition("="))
        if name == "d" and value in _DOMINANCE:
            name, value = "dominance", _DOMINANCE[value]
        if name not in _SETTABLE:
            raise DataError(
                f"--set {setting}: power does not depend on the trait's scale; "
                f"set {', '.join(_SETTABLE)}, or d to 0, a or -a"
            )
        if texts[name] is not None:
            raise DataError(f"--set {setting}: {name} is given twice")
        texts[name] = value


def _frequencies(freq: list[str], alleles: str | None) -> list[list[float]]:
    from sibkit.numeric.design import MOST_ALLELES

    listed = [numbers(text, "--freq") for text in freq]
    counts = [] if alleles is None else numbers(alleles, "--alleles")
    if listed and counts and set(counts) != set(map(len, listed)):
        raise DataError(f"--alleles is {alleles}, but --freq lists {len(listed[0])} frequencies")
    for count in counts:
        if count != int(count) or not 1 <= count <= MOST_ALLELES:
            raise DataError(f"--alleles is {count:g}: it must be whole, from 2 to {MOST_ALLELES}")
    return listed or [[1 / count] * int(count) for count in counts]
