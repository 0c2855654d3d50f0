"""`rollsim clear`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer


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
