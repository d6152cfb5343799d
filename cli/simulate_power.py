"""`sibkit simulate power`: power and type I error from replicates."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sibkit.cli import design_options as flags
from sibkit.cli.options import Format, FormatOption, Marker, MarkerOption, UntypedOption
from sibkit.cli.power import _apply, _frequencies, _values
from sibkit.cli.progress import note
from sibkit.cli.ranges import numbers
from sibkit.cli.running import CheckpointOption, JobsOption, SchedulerOption, SeedOption, running
from sibkit.cli.study_options import BitsOption, check_outputs


def _told(what: str) -> Any:
    return typer.Option(metavar="X", help=f"The {what} that sham is told. Default: the true one.")


def power(
    test: Annotated[
        str,
        typer.Option(
            metavar="T,...",
            help="The tests of `sibkit scan`, with their variants; pair and all-pairs mean he.",
        ),
    ] = "he",
    h2: Annotated[str | None, _values("--h2", "The locus's share of the variance.")] = None,
    n: Annotated[str | None, _values("--n", "The number of families analysed.")] = None,
    power: Annotated[
        str | None, _values("--power", "Sets --n or --h2 by `sibkit power`. Default: 0.9.")
    ] = None,
    p: Annotated[str | None, _values("--p", "Trait allele frequency. Default: 0.5.")] = None,
    dominance: Annotated[str | None, _values("--dominance", "d/a. Default: 0.")] = None,
    theta: Annotated[str | None, _values("--theta", "Recombination fraction. Default: 0.")] = None,
    alpha: Annotated[str | None, _values("--alpha", "One-sided level. Default: 0.05.")] = None,
    rho0: Annotated[
        str | None, _values("--rho0", "The correlation that trio assumes. Default: 0.25.")
    ] = None,
    sibs: Annotated[
        str | None,
        _values("--sibs", "Sibship size. Default: 2; 3 for trio and smith, 4 for cockerham-weir."),
    ] = None,
    sib_correlation: Annotated[
        str | None,
        _values("--sib-correlation", "Of two sibs' traits; a shared effect makes up the rest."),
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
        typer.Option("--set", metavar="NAME=VALUE,...", help="The same, as in p=1/2,d=a."),
    ] = None,
    shape: flags.ShapeOption = None,
    pedigree: flags.PedigreeOption = None,
    bits: BitsOption = 20,
    polygenic: flags.PolygenicOption = 0.0,
    shared: flags.SharedOption = 0.0,
    errors: flags.ErrorsOption = "normal",
    winsorise: flags.WinsoriseOption = None,
    disequilibrium: flags.DisequilibriumOption = 0.0,
    select: flags.SelectOption = None,
    keep: flags.KeepOption = None,
    variable_marker: Annotated[
        bool,
        typer.Option("--variable-marker", help="Only families whose sibs differ at the marker."),
    ] = False,
    normalise: Annotated[
        bool, typer.Option("--normalise", help="Test the normal scores of the traits.")
    ] = False,
    mean: Annotated[float | None, _told("mean")] = None,
    variance: Annotated[float | None, _told("variance")] = None,
    heritability: Annotated[float | None, _told("heritability")] = None,
    replicates: Annotated[int, typer.Option(metavar="N", help="Studies for each row.")] = 1000,
    seed: SeedOption = 1,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    checkpoint: CheckpointOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the curves: .png, .svg or .pdf.")
    ] = None,
    output_format: FormatOption = Format.text,
) -> None:
    """The power of any test, from replicates, beside the large-sample figure if there is one.

    With --theta 0.5 or --h2 0 it is the type I error. Flags marked X,... take a list (0.1,0.3) or
    a range (first:last:step), which gives a table.

    Example: sibkit simulate power --test he,sham --h2 0.4 --sibs 3 --n 200 --theta 0,0.5
    """
    from sibkit.numeric.simulation.power import Conditions, simulated_power
    from sibkit.reports.tables import render

    texts = {"h2": h2, "n": n, "power": power, "p": p, "dominance": dominance, "theta": theta}
    texts |= {"alpha": alpha, "rho0": rho0, "sibs": sibs, "u": u}
    texts["sib_correlation"] = sib_correlation
    _apply(settings or [], texts)
    inputs: dict[str, Any] = {
        name: numbers(text, f"--{name.replace('_', '-')}")
        for name, text in texts.items()
        if text is not None
    }
    flags.at_most_one(sibs=sibs, shape=shape, pedigree=pedigree)
    families, counted = flags.families_of(shape, pedigree, bits)
    if families and counted and n is None and power is None:
        inputs["n"] = [sum(count for _, count in families)]
    check_outputs([plot, checkpoint], [pedigree])
    if plot:
        _check_plot(plot, inputs)
    conditions = Conditions(
        families,
        polygenic,
        shared,
        *flags.errors_of(errors),
        winsorise,
        disequilibrium,
        flags.selection_of(select, keep),
        variable_marker,
        normalise,
        mean,
        variance,
        heritability,
    )
    with running("Simulating", jobs, scheduler, checkpoint) as runner:
        table = simulated_power(
            test,
            marker=marker.value,
            freqs=_frequencies(freq or [], alleles),
            untyped_parents=untyped_parents,
            conditions=conditions,
            replicates=replicates,
            seed=seed,
            runner=runner,
            **inputs,
        )
    for line in table.notes:
        note(line)
    print(render(table.rows, output_format), end="")
    if plot:
        from sibkit.reports.power_plot import plot_power

        plot_power(table, plot)
        note(f"wrote {plot}")


def _check_plot(plot: Path, inputs: dict[str, list[float]]) -> None:
    """Before a long run, not after it."""
    from sibkit.numeric.errors import DataError
    from sibkit.reports.scan_plot import check_plot_path

    check_plot_path(plot)
    if all(len(values) == 1 for name, values in inputs.items() if name != "power"):
        raise DataError("--plot needs a flag with several values, such as --n 100:500:100")
