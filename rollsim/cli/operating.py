"""The daily commands of a real plant: its next offer, and a benchmark of its past ones."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import rollsim
from rollsim.base.errors import InputError
from rollsim.cli.jobs import (
    ExcelOption,
    OutOption,
    ResumeOption,
    SetOption,
    StudyArgument,
    WorkersOption,
    changes_of,
    do_job,
    result_folder,
    show,
)

UnitOption: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--unit", metavar="CODE", help="The plant's unit in OMIE's files, or PLANT=CODE. Repeat it for more."),
]


def offer(
    study: StudyArgument,
    day: Annotated[str, typer.Option(metavar="DATE", help="The delivery day.", show_default=False)],
    gate: Annotated[
        str, typer.Option(metavar="NAME", help="day_ahead, afrr, intraday_1, intraday_2 or intraday_3.")
    ] = "day_ahead",
    awards: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="What is won so far, as a table like that of benchmark, or OMIE's files."),
    ] = None,
    units: UnitOption = None,
    levels: Annotated[
        list[str] | None,
        typer.Option(
            "--level",
            metavar="MWH",
            help="The storage's level at the gate, or PLANT=MWH. With today's schedule in --awards, it gives the level "
            "at midnight.",
        ),
    ] = None,
    max_age_hours: Annotated[
        float, typer.Option(metavar="HOURS", help="How long before the gate the measured series may end.")
    ] = 6,
    assignments: SetOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The result folder. By default results/STUDY/offer/DATE-GATE.", show_default=False
        ),
    ] = None,
) -> None:
    """Make the offer for one delivery day, on the data that is published by the gate. Nothing is sent."""
    from rollsim.data.calendar import as_day

    out = out or result_folder(None, study, "offer") / f"{as_day('--day', day)}-{gate}"
    given: dict[str, Any] = {
        "awards": awards or None,
        "units": units or (),
        "level": _levels(levels or []),
        "max_age_hours": max_age_hours,
    }
    show(rollsim.offer(study, changes_of(assignments), day=day, gate=gate, out=out, **given), out)


def benchmark(
    study: StudyArgument,
    actual: Annotated[
        list[str],
        typer.Option(
            metavar="FILE",
            help="A table of time and day_ahead_mw, with any of intraday_mw, metered_mw, afrr_up_mw, afrr_down_mw and "
            "settled EUR, or OMIE's pdbc and phf files. Repeat it for more.",
            show_default=False,
        ),
    ],
    units: UnitOption = None,
    assignments: SetOption = None,
    out: OutOption = None,
    resume: ResumeOption = False,
    workers: WorkersOption = None,
    excel: ExcelOption = False,
) -> None:
    """Settle what the plant really did, beside the study's strategy and perfect foresight."""
    options = {"actual": actual, "units": units or (), "resume": resume, "workers": workers, "excel": excel}
    do_job("benchmark", "Benchmarking", study, assignments, result_folder(out, study, "benchmark"), **options)


def _levels(given: list[str]) -> float | dict[str, float] | None:
    """Return the one level, or those by plant."""
    try:
        levels = {plant: float(mwh) for plant, _, mwh in (each.rpartition("=") for each in given)}
    except ValueError:
        levels = {}
    if len(levels) < len(given) or ("" in levels and len(levels) > 1):
        raise InputError(f"--level is {' and '.join(given)}. Write it as 12.5, or once for each store as battery=12.5.")
    return levels.get("", levels or None)
