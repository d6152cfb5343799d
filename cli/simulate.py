"""`sibkit simulate`: simulated studies, and power by simulation."""

import typer

from sibkit.cli.simulate_power import power
from sibkit.cli.simulate_study import study

command = typer.Typer(
    help="Simulate a study, or the power of the tests, by gene dropping.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
command.command()(study)
command.command()(power)
