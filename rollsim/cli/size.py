"""The command that sizes a store."""

import rollsim
from rollsim.cli import options
from rollsim.cli.options import OutOption, ResumeOption, SetOption, StudyArgument, WorkersOption


def size(
    study: StudyArgument,
    assignments: SetOption = None,
    out: OutOption = None,
    resume: ResumeOption = False,
    workers: WorkersOption = None,
) -> None:
    """Find the pump, turbine and reservoir with the best net present value."""
    out = options.folder(out, study, "size")
    with options.resumable(out), options.progress_bar("Sizing") as progress:
        from rollsim.cli import printing

        changes = options.changes(assignments)
        result = rollsim.size(study, changes, out=out, resume=resume, workers=workers, progress=progress)
    printing.show_sizes(result, out)
