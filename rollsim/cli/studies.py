"""The commands that make a study, run it or report on it."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

import rollsim
from rollsim.base.errors import RunError
from rollsim.cli.jobs import (
    ExcelOption,
    OutOption,
    ResumeOption,
    SchedulerOption,
    SetOption,
    StudyArgument,
    WorkersOption,
    changes_of,
    do_job,
    result_folder,
    show,
)

RankByOption: TypeAlias = Annotated[
    str | None,
    typer.Option(
        metavar="npv|equity-irr",
        help="Value each as a whole project, as the command value does, and rank by this figure.",
        show_default=False,
    ),
]

_MOST_FAILURES = 5
_EXAMPLE_HELP = (  # Written out, so that --help need not import the data package.
    "The bundled example to copy: auction, battery-2025, gran-canaria, hybrid, joint-day, portugal, portugal-tariff, "
    "project, pumped-2025, reserve, risk-midterm, risk-week, solar-battery-2025, spain. The example project and those "
    "named 2025 run on real prices."
)


def run(
    study: StudyArgument,
    assignments: SetOption = None,
    out: OutOption = None,
    resume: ResumeOption = False,
    excel: ExcelOption = False,
) -> None:
    """Simulate a study from its first day to its last."""
    do_job("run", "Simulating", study, assignments, result_folder(out, study, "run"), resume=resume, excel=excel)


def compare(
    study: StudyArgument = "spain",
    assignments: SetOption = None,
    strategies: Annotated[
        list[str] | None,
        typer.Option("--strategy", metavar="NAME", help="Rank this strategy of the owner. Repeat it for more."),
    ] = None,
    out: OutOption = None,
    resume: ResumeOption = False,
    workers: WorkersOption = None,
    excel: ExcelOption = False,
) -> None:
    """Value the storage: without it, run apart, netted, coordinated, and with perfect foresight."""
    out = result_folder(out, study, "rank" if strategies else "compare")
    options = {"strategies": strategies or None, "resume": resume, "workers": workers, "excel": excel}
    do_job("compare", "Comparing", study, assignments, out, **options)


def value(
    study: StudyArgument,
    assignments: SetOption = None,
    out: OutOption = None,
    resume: ResumeOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Value a whole project, with its contracts, tax and debt, on past years or on forward curves."""
    out = result_folder(out, study, "value")
    do_job("value", "Valuing", study, assignments, out, resume=resume, workers=workers, scheduler=scheduler)


def plan(
    study: StudyArgument,
    assignments: SetOption = None,
    out: OutOption = None,
    workers: WorkersOption = None,
    variants: Annotated[bool, typer.Option("--variants", help="Solve each of the study's plan.variants.")] = False,
) -> None:
    """Choose the offers for a day, a week or two months at once, for each operation and weight of risk."""
    do_job(
        "plan", "Planning", study, assignments, result_folder(out, study, "plan"), variants=variants, workers=workers
    )


def size(
    study: StudyArgument,
    assignments: SetOption = None,
    out: OutOption = None,
    resume: ResumeOption = False,
    workers: WorkersOption = None,
    rank_by: RankByOption = None,
) -> None:
    """Find the pump, turbine and reservoir with the best net present value."""
    out = result_folder(out, study, "size")
    do_job("size", "Sizing", study, assignments, out, rank_by=rank_by, resume=resume, workers=workers)


def sweep(
    study: StudyArgument,
    varied: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="KEY=A,B,C", help="Run each value. Repeat it to run every combination."),
    ] = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", min=1, help="Run N seeds, from the study's own.")] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Make each run a comparison, for the annual recovered cost.")
    ] = False,
    rank_by: RankByOption = None,
    assignments: SetOption = None,
    out: OutOption = None,
    resume: ResumeOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Run a study many times, over values of its keys and over seeds."""
    from rollsim.studies.sweeping.grid import parse_vary

    out = result_folder(out, study, "sweep")
    runs = {"vary": parse_vary(varied or []), "seeds": seeds, "compare": compare, "rank_by": rank_by}
    result = do_job(
        "sweep", "Sweeping", study, assignments, out, **runs, resume=resume, workers=workers, scheduler=scheduler
    )
    if failures := result.summary["failures"]:
        lines = [f"{len(failures)} of {result.summary['runs']} runs failed. --resume tries them again."]
        for failure in failures[:_MOST_FAILURES]:
            values = ", ".join(f"{key}={failure[key]}" for key in result.summary["varied"])
            lines.append(f"Run {failure['run']} ({values}): {failure['error']}")
        raise RunError("\n".join([*lines, f"All are listed in {out / 'failures.csv'}"]))


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder, or a case in one.")],
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Value a project or a comparison again with other finance, tolls, floors or plant costs.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result here, and leave the first folder as it is.")
    ] = None,
    excel: ExcelOption = False,
) -> None:
    """Write a result folder's report.html again, on other financial terms if asked. Nothing is simulated."""
    from rollsim.studies.refinancing import rewrite

    out = out or folder
    result = rewrite(folder, changes_of(assignments), out, excel)
    if assignments:
        show(result, out)
    else:
        typer.echo(f"Wrote {out / 'report.html'}" + (f" and {out / 'tables.xlsx'}" if excel else ""))


def check(
    study: StudyArgument,
    assignments: SetOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write the findings to this folder.")] = None,
) -> None:
    """Validate a study and its data without running it."""
    show(rollsim.check(study, changes_of(assignments), out=out), None)


def init(
    folder: Annotated[Path, typer.Argument(help="Where to put the study and its data.")] = Path(),
    example: Annotated[str, typer.Option(help=_EXAMPLE_HELP)] = "spain",
) -> None:
    """Copy a bundled example out, to edit."""
    from rollsim.data.examples import data_files

    path = rollsim.init(folder, example)
    data = " and its synthetic data" if data_files(example) else ""
    typer.echo(
        f"Wrote {path}{data}. Edit it, then run: rollsim {'value' if example == 'project' else 'compare'} {path}"
    )
