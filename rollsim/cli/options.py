"""The arguments that every command on a study takes, and its progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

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
ResumeOption: TypeAlias = Annotated[
    bool, typer.Option("--resume", help="Continue what was stopped in the result folder.")
]

_INTERRUPTED = 130


def changes(assignments: list[str] | None) -> dict[str, Any]:
    from rollsim.studies.content import parse_changes

    return parse_changes(assignments or [])


def folder(out: Path | None, study: str, command: str) -> Path:
    return out or Path("results", Path(study).stem, command)


@contextmanager
def resumable(out: Path) -> Iterator[None]:
    """Say how to go on after Ctrl-C."""
    try:
        yield
    except KeyboardInterrupt:
        typer.echo(f"Stopped. To continue in {out}, give the same command with --resume.", err=True)
        raise typer.Exit(_INTERRUPTED) from None


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Shown on a terminal only."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
