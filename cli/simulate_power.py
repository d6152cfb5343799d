"""`sibkit simulate power`: power and type I error from replicates."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sibkit.cli import design_options as flags
from sibkit.cli import power_options as planning
from sibkit.cli.options import Format, FormatOption, Marker, MarkerOption, UntypedOption
from sibkit.cli.progress import note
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
    h2: planning.H2Option = None,
    n: planning.NOption = None,
    power: Annotated[
        str | None, planning.values("--power", "Sets --n or --h2 by `sibkit power`. Default: 0.9.")
    ] = None,
    p: planning.POption = None,
    dominance: planning.DominanceOption = None,
    theta: planning.ThetaOption = None,
    alpha: planning.AlphaOption = None,
    rho0: planning.Rho0Option = None,
    sibs: Annotated[
        str | None,
        planning.values(
            "--sibs", "Sibship size. Default: 2; 3 for trio and smith, 4 for cockerham-weir."
        ),
    ] = None,
    sib_correlation: Annotated[
        str | None,
        planning.values(
            "--sib-correlation", "Of two sibs' traits; a shared effect makes up the rest."
        ),
    ] = None,
    marker: MarkerOption = Marker.codominant,
    freq: planning.FreqOption = None,
    u: planning.UOption = None,
    alleles: planning.AllelesOption = None,
    untyped_parents: UntypedOption = False,
    settings: planning.SetOption = None,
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
    plot: planning.PlotOption = None,
    output_format: FormatOption = Format.text,
) -> None:
    """The power of any test, from replicates, beside the large-sample figure if there is one.

    With --theta 0.5 or --h2 0 it is the type I error. Flags marked X,... take a list (0.1,0.3) or
    a range (first:last:step), which gives a table.

    Example: sibkit simulate power --test he,sham --h2 0.4 --sibs 3 --n 200 --theta 0,0.5
    """
    from sibkit.numeric.simulation.power import Conditions, simulated_power
    from sibkit.reports.tables import render

    asked = {"h2": h2, "n": n, "power": power, "alpha": alpha, "rho0": rho0, "sibs": sibs}
    model = {"p": p, "dominance": dominance, "theta": theta, "u": u}
    inputs = planning.inputs(settings, sib_correlation=sib_correlation, **asked, **model)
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
            freqs=planning.frequencies(freq or [], alleles),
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
    from sibkit.reports.power_plot import plot_format

    plot_format(plot)
    if all(len(values) == 1 for name, values in inputs.items() if name != "power"):
        raise DataError("--plot needs a flag with several values, such as --n 100:500:100")
