"""The command `sweep`."""

from typing import Annotated

import typer

import rollsim
from rollsim.base.errors import RunError
from rollsim.cli import options
from rollsim.cli.options import OutOption, ResumeOption, SetOption, StudyArgument, WorkersOption

_MOST_FAILURES = 5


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
    assignments: SetOption = None,
    out: OutOption = None,
    resume: ResumeOption = False,
    workers: WorkersOption = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Run a study many times, over values of its keys and over seeds."""
    out = options.folder(out, study, "sweep")
    with options.resumable(out), options.progress_bar("Sweeping") as progress:
        from rollsim.cli import printing
        from rollsim.studies.sweeping.grid import parse_vary

        result = rollsim.sweep(
            study,
            options.changes(assignments),
            vary=parse_vary(varied or []),
            seeds=seeds,
            compare=compare,
            out=out,
            resume=resume,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    printing.show_sweep(result, out, compare)
    if failures := result.summary["failures"]:
        lines = [f"{len(failures)} of {result.summary['runs']} runs failed. --resume tries them again."]
        for failure in failures[:_MOST_FAILURES]:
            values = ", ".join(f"{key}={failure[key]}" for key in result.summary["varied"])
            lines.append(f"Run {failure['run']} ({values}): {failure['error']}")
        raise RunError("\n".join([*lines, f"All are listed in {out / 'failures.csv'}"]))
