"""The commands that take data files and no study: `data import`, `data fetch` and `clear`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd

_Out = Annotated[Path, typer.Option(metavar="TABLE.csv", help="Where to write the table.")]
_Zone = Annotated[str, typer.Option(metavar="es|pt", help="Whose series to take: Spain's or Portugal's.")]
_Period = Annotated[
    int | None, typer.Option(help="The table's period. By default that of the prices, or of the coarsest column.")
]


def import_(
    files: Annotated[list[str], typer.Argument(help="Files, folders, globs, or zip and gzip archives.")],
    out: _Out,
    zone: _Zone = "es",
    period_minutes: _Period = None,
    timezone: Annotated[
        str | None, typer.Option(help="The clock of your times. By default Europe/Madrid, or Europe/Lisbon in zone pt.")
    ] = None,
    stamps: Annotated[
        str | None, typer.Option(metavar="start|middle|end", help="Which point of its period a time of yours marks.")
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
    year: Annotated[int | None, typer.Option(metavar="YYYY", help="The year of dates that have none.")] = None,
    cumulative: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A meter's register, whose rise is each period's energy.")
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
        year=year,
        cumulative=cumulative or (),
    )
    _show_summary(table, out)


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
    history: Annotated[
        bool, typer.Option("--history", help="Add the 120 days before --start, from which a study's forecasts learn.")
    ] = False,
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
        history=history,
    )
    if not history:
        table.attrs["notes"].append(
            f"A study that starts on {start} forecasts better with earlier days: add --history."
        )
    _show_summary(table, out)


def clear(
    book: Annotated[Path, typer.Argument(metavar="BOOK.csv", help="The order book, with one row for each step.")],
    day: Annotated[
        datetime | None,
        typer.Option(
            "--date",
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="The delivery day, which sets the price limits and the period's length.",
        ),
    ] = None,
    price_floor: Annotated[float | None, typer.Option(help="EUR/MWh. Default: that of the date, or -600.")] = None,
    price_cap: Annotated[float | None, typer.Option(help="EUR/MWh. Default: that of the date, or 4000.")] = None,
    period_minutes: Annotated[int | None, typer.Option(help="Default: that of the date, or 60.")] = None,
) -> None:
    """Clear one day-ahead auction, and print period,price,mw as CSV."""
    from rollsim.markets.clearing import clear_book

    table = clear_book(
        book, day.date() if day else None, price_floor=price_floor, price_cap=price_cap, period_minutes=period_minutes
    )
    typer.echo((table.round(6) + 0).to_csv(index=False, lineterminator="\n"), nl=False)
    if gap := table.attrs["welfare_gap_eur"]:
        typer.echo(f"The search reached its limit. Other orders might add up to {gap:,.2f} EUR of welfare.", err=True)


def _show_summary(table: "pd.DataFrame", out: Path) -> None:
    from rollsim.cli.printing import show_text
    from rollsim.data.importing import summarise

    show_text(f"{out}: {summarise(table)}", whole=str(out))


def _pairs(pairs: list[str] | None) -> dict[str, str]:
    return dict(pair.partition("=")[::2] for pair in pairs or ())
