"""The command `report`."""

from pathlib import Path
from typing import Annotated

import typer

from rollsim.cli import options


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder, or a case in one.")],
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Value a comparison again with a key of finance, or a store's investment_eur or wear, changed.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result here, and leave the first folder as it is.")
    ] = None,
) -> None:
    """Write a result folder's report.html again, on other financial terms if asked. Nothing is simulated."""
    from rollsim.cli import printing
    from rollsim.studies.refinancing import rewrite

    out = out or folder
    result = rewrite(folder, options.changes(assignments), out)
    if assignments:
        printing.show_comparison(result, out)
    else:
        typer.echo(f"Wrote {out / 'report.html'}")
