"""sibkit audit"""

from pathlib import Path
from typing import Annotated

import typer

from sibkit.cli import options
from sibkit.cli.progress import note, progress_bar


def command(
    papers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER or FILE.toml ...]",
            help="Shipped papers, by the start of their names, or your own claim files. "
            "Default: all the shipped papers.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the full report to this folder.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 1 if any claim is refuted.")
    ] = False,
    output_format: options.FormatOption = options.Format.text,
) -> None:
    """Check the formulas, tables and figures of papers against the derivation.

    Text is a summary that leads with the refutations; other formats give a row for each claim.
    """
    from sibkit.reports.audit_markdown import require_folder, write_report
    from sibkit.reports.audit_rows import audit_rows, flattened
    from sibkit.reports.audit_text import audit_text
    from sibkit.reports.tables import render
    from sibkit.verify.auditing import audit

    if out:
        require_folder(out)
    with progress_bar("Auditing") as progress:
        result = audit(*papers or (), progress=progress)
    if out:
        note(f"the full report begins at {write_report(result, out)}")
    if output_format == "text":
        print(audit_text(result), end="")
        if not out:
            note("--out DIR writes the full report")
    else:
        rows = audit_rows(result)
        rows = rows if output_format == "json" else list(map(flattened, rows))
        print(render(rows, output_format), end="")
    if strict and result.refutations:
        raise typer.Exit(1)
