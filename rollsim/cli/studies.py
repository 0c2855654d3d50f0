"""The commands that take, or make, a study."""

from pathlib import Path
from typing import Annotated

import typer

import rollsim
from rollsim.cli import options
from rollsim.cli.options import OutOption, ResumeOption, SetOption, StudyArgument, WorkersOption

_EXAMPLE_HELP = (  # Written out, so that --help need not import the data package.
    "The bundled example to copy: auction, gran-canaria, hybrid, joint-day, portugal, portugal-tariff, reserve, "
    "risk-midterm, risk-week, spain."
)


def run(
    study: StudyArgument, assignments: SetOption = None, out: OutOption = None, resume: ResumeOption = False
) -> None:
    """Simulate a study from its first day to its last."""
    out = options.folder(out, study, "run")
    with options.resumable(out), options.progress_bar("Simulating") as progress:
        from rollsim.cli import printing

        result = rollsim.run(study, options.changes(assignments), out=out, resume=resume, progress=progress)
    printing.show_run(result, out)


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
) -> None:
    """Value the storage: without it, run apart, netted, coordinated, and with perfect foresight."""
    out = options.folder(out, study, "rank" if strategies else "compare")
    with options.resumable(out), options.progress_bar("Comparing") as progress:
        from rollsim.cli import printing

        changes = options.changes(assignments)
        result = rollsim.compare(
            study, changes, strategies=strategies or None, out=out, resume=resume, workers=workers, progress=progress
        )
    (printing.show_ranking if strategies else printing.show_comparison)(result, out)


def check(
    study: StudyArgument,
    assignments: SetOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write the findings to this folder.")] = None,
) -> None:
    """Validate a study and its data without running it."""
    from rollsim.cli import printing

    printing.show_check(rollsim.check(study, options.changes(assignments), out=out))


def init(
    folder: Annotated[Path, typer.Argument(help="Where to put the study and its data.")] = Path(),
    example: Annotated[str, typer.Option(help=_EXAMPLE_HELP)] = "spain",
) -> None:
    """Copy a bundled example out, to edit."""
    path = rollsim.init(folder, example)
    typer.echo(f"Wrote {path} and its synthetic data. Edit it, then run: rollsim compare {path}")
