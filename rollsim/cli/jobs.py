"""What the commands of all jobs share: their options, their result folder, and their bar of progress."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import rollsim

StudyArgument: TypeAlias = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled example.")
]
SetOption: TypeAlias = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a study key. Repeat it for more.")
]
OutOption: TypeAlias = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The result folder. By default results/STUDY/COMMAND.", show_default=False),
]
WorkersOption: TypeAlias = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Processes to use. By default one for each core.", show_default=False),
]
SchedulerOption: TypeAlias = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
ResumeOption: TypeAlias = Annotated[
    bool, typer.Option("--resume", help="Continue what was stopped in the result folder.")
]
ExcelOption: TypeAlias = Annotated[
    bool, typer.Option("--excel", help="Also write the tables as tables.xlsx, in local time and with a monthly table.")
]

_INTERRUPTED = 130


def do_job(job: str, title: str, study: str, sets: list[str] | None, out: Path, **options: Any) -> "rollsim.Result":
    """Do that job of the Python API under a bar of progress, on a terminal only, and print its result.

    After Ctrl-C, a job that can be resumed says how to go on.
    """
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    try:
        with Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=None)
            options["progress"] = lambda done, total: bar.update(task, completed=done, total=total)
            result: rollsim.Result = getattr(rollsim, job)(study, changes_of(sets), out=out, **options)
    except KeyboardInterrupt:
        if "resume" in options:
            typer.echo(f"Stopped. To continue in {out}, give the same command with --resume.", err=True)
        raise typer.Exit(_INTERRUPTED) from None
    show(result, out)
    return result


def show(result: "rollsim.Result", out: Path | None) -> None:
    from rollsim.cli.printing import show_result

    show_result(result, out)


def changes_of(assignments: list[str] | None) -> dict[str, Any]:
    from rollsim.studies.content import parse_changes

    return parse_changes(assignments or [])


def result_folder(out: Path | None, study: str, command: str) -> Path:
    return out or Path("results", Path(study).stem, command)
