"""`rollsim data import` and `rollsim data fetch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rollsim.cli.help import Command, Group

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer(
    cls=Group, help="Turn publishers' files, downloads and your own tables into one clean table.", no_args_is_help=True
)

_Out = Annotated[Path, typer.Option(metavar="TABLE.csv", help="Where to write the table.")]
_Zone = Annotated[str, typer.Option(metavar="es|pt", help="Whose series to take: Spain's or Portugal's.")]
_Period = Annotated[
    int | None, typer.Option(help="The table's period. By default that of the prices, or of the coarsest column.")
]


@app.command("import", cls=Command)
def import_(
    files: Annotated[list[str], typer.Argument(help="Files, folders, globs, or zip and gzip archives.")],
    out: _Out,
    zone: _Zone = "es",
    period_minutes: _Period = None,
    timezone: Annotated[
        str | None, typer.Option(help="The clock of your times. By default Europe/Madrid, or Europe/Lisbon in zone pt.")
    ] = None,
    stamps: Annotated[
        str | None, typer.Option(metavar="start|end", help="Which end of its period a time of yours marks.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar=",|.", help="The decimal mark of your numbers.")] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="day-first|month-first", help="How to read 01/02/2024.")
    ] = None,
    unit: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=UNIT", help="A unit that a heading lacks, as farm=kWh.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=COLUMN", help="A column to take under another name, as price=value."),
    ] = None,
) -> None:
    """Read publishers' files and your own CSV, xlsx or Parquet tables into one clean table."""
    from rollsim.data.importing import import_data

    table = import_data(
        files,
        out,
        zone=zone,
        period_minutes=period_minutes,
        timezone=timezone,
        stamps=stamps,
        decimal=decimal,
        date_order=date_order,
        units=_pairs(unit),
        columns=_pairs(column),
    )
    _show_summary(table, out)


@app.command(cls=Command)
def fetch(
    start: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The first market day.")],
    end: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The last market day.")],
    out: _Out,
    zone: _Zone = "es",
    source: Annotated[
        list[str] | None,
        typer.Option(help="omie, ren, esios or entsoe, any number of times. By default, those that need no key."),
    ] = None,
    period_minutes: _Period = None,
    cache: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to keep the downloads.")] = None,
    unit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=UNIT", help="The unit of an aFRR capacity price, as afrr_up_capacity_price=EUR/MW/15min."
        ),
    ] = None,
) -> None:
    """Download prices and system data into one clean table. It has not been run against the live services.

    ESIOS needs a key in ESIOS_API_KEY, and ENTSO-E one in ENTSOE_API_KEY.
    """
    from rollsim.data.fetch import fetch_data

    table = fetch_data(
        start,
        end,
        out,
        zone=zone,
        sources=source or (),
        period_minutes=period_minutes,
        cache=cache,
        progress=True,
        units=_pairs(unit),
    )
    _show_summary(table, out)


def _show_summary(table: "pd.DataFrame", out: Path) -> None:
    from rollsim.cli.layout import Phrases, show, words
    from rollsim.data.importing import summarise

    periods, _, details = summarise(table).partition("\n")
    show([Phrases([f"{out}:", *words(periods)]), details])


def _pairs(pairs: list[str] | None) -> dict[str, str]:
    return dict(pair.partition("=")[::2] for pair in pairs or ())
