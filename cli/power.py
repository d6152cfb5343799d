"""`sibkit power`: sample size, power, or the smallest detectable effect."""

from typing import Annotated, Any

import typer

from sibkit.cli import power_options as planning
from sibkit.cli.flag_groups import with_flag_groups
from sibkit.cli.options import FormatOption, TableFormat
from sibkit.cli.progress import note


@with_flag_groups
def command(
    *,
    test: Annotated[
        str,
        typer.Option(
            metavar="T,...",
            help="pair (Haseman-Elston), trio (Blackwelder), all-pairs (or he), sham (equal to "
            "Wang and Huang's score test) or vc (variance components).",
        ),
    ] = "pair",
    h2: planning.H2Option = None,
    n: planning.NOption = None,
    power: Annotated[
        str | None, planning.values("--power", "The power wanted. Default: 0.9.")
    ] = None,
    plan: planning.PlanFlags,
    sibs: Annotated[
        str | None,
        planning.values("--sibs", "Sibship size, for all-pairs, sham and vc. Default: 2."),
    ] = None,
    sib_correlation: Annotated[
        str | None,
        planning.values(
            "--sib-correlation",
            "The correlation of two sibs' traits, for sham and vc. Default: what the locus gives.",
        ),
    ] = None,
    marker: planning.PlannedMarkerFlags,
    plot: planning.PlotOption = None,
    output_format: FormatOption = TableFormat.text,
) -> None:
    """Plan a study: sample size, power, or the smallest detectable h2.

    Give --h2 for the number of families, --h2 and --n for the power, or --n for the smallest h2.
    Every number may be a list (0.1,0.3) or a range (first:last:step), which gives a table.

    Example: sibkit power --test pair,trio --h2 0.1:0.9:0.2 --theta 0.05
    """
    from sibkit.numeric.planning.table import power_table
    from sibkit.reports.tables import render

    asked = {"h2": h2, "n": n, "power": power, "sibs": sibs, "sib_correlation": sib_correlation}
    inputs = planning.inputs(marker.settings, **asked, **plan._asdict(), u=marker.u)
    inputs |= marker.arguments()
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
