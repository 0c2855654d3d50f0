"""The command line. It holds no logic of its own, and imports the rest only when a command needs it."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from rollsim.base.collector import collect_seldom
from rollsim.base.errors import InputError, RollsimError
from rollsim.cli import clear, data, plan, report, size, studies, sweep
from rollsim.cli.help import Command, Group

app = typer.Typer(cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    studies.run,
    studies.compare,
    plan.plan,
    size.size,
    sweep.sweep,
    report.report,
    studies.check,
    studies.init,
    clear.clear,
):
    app.command(cls=Command)(command)
app.add_typer(data.app, name="data")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"rollsim {version('rollsim')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """What wind, solar and storage would have earned, deciding each day on what was known then."""


def main(arguments: list[str] | None = None) -> None:
    """Bad input exits with 2, and a failed run with 1."""
    collect_seldom()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name that the terminal cannot show must not fail a finished run.
    try:
        app(arguments, prog_name="rollsim")
    except MemoryError:
        typer.echo(
            "Error: Out of memory. Lower forecast.scenarios, bring end nearer to start, or use fewer --workers.",
            err=True,
        )
        sys.exit(1)
    except RollsimError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
