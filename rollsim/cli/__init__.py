"""The command line. It holds no logic of its own, and imports the rest only when a command needs it."""

import io
import sys
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from rollsim.base.collector import collect_seldom
from rollsim.base.errors import InputError, RollsimError
from rollsim.cli.data import clear, fetch, import_
from rollsim.cli.operating import benchmark, offer
from rollsim.cli.studies import check, compare, init, plan, report, run, size, sweep, value


class _Command(TyperCommand):
    """A command whose help shows a flag without a value. Typer 0.29 would show `<bool>` after each."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


def _with_bare_flags(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


app = typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (run, compare, value, offer, benchmark, plan, size, sweep, report, check, init, clear):
    app.command(cls=_Command)(command)

_data = typer.Typer(cls=_Group, no_args_is_help=True)
_data.command("import", cls=_Command)(import_)
_data.command(cls=_Command)(fetch)
app.add_typer(_data, name="data", help="Turn publishers' files, downloads and your own tables into one clean table.")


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
    """Run the command line. Bad input exits with 2, and a failed run with 1."""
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
