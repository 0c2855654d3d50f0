"""What all jobs share: naming the study in its errors, the head of a summary, and the output folder."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

from rollsim.assets.investment import lossless_caveats
from rollsim.assets.roles import Renewable, with_role
from rollsim.base import plugins
from rollsim.base.disk import remove, writing
from rollsim.base.errors import InputError, SolveError
from rollsim.data.dataset import Dataset
from rollsim.reporting.result import Result, save_with_report
from rollsim.results.folder import ResultFolder
from rollsim.results.stored import FORMAT
from rollsim.studies.study import Study

Out: TypeAlias = str | os.PathLike[str] | None
Progress: TypeAlias = Callable[[int, int], None]
"""Is told the days done, and the days in all."""


@contextmanager
def naming(study: Study) -> Iterator[None]:
    """Put the study's name before an input error, unless that names a data file."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((study.label, *study.settings.data.files)):
            raise
        raise InputError(f"{study.label}: {error}") from error


def summary_head(job: str, study: Study, data: Dataset) -> dict[str, Any]:
    files = {name: plugins.source_file(name, study.folder) for name in study.references().values()}
    code = {
        name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items() if path and path.is_file()
    }
    return {
        "format": FORMAT,
        "job": job,
        "versions": {name: version(name) for name in ("rollsim", "pyomo", "highspy", "simpy", "numpy", "pandas")},
        "synthetic": study.settings.data.synthetic,
        "study": study.settings.model_dump(mode="json"),
        "roles": {name: asset.role for name, asset in study.settings.assets.items()},
        "solar": [name for name, farm in with_role(study.settings.assets, Renewable).items() if farm.follows_sun],
        "hashes": dict(data.hashes) | code,
        "caveats": lossless_caveats(study.settings.assets),
    }


def produce(out: Out, work: Callable[[], Result]) -> Result:
    """Do the work and save its result, or the model that it failed on. A bad folder is refused first."""
    if out is None:
        return work()
    with working_in(out) as folder:
        result = work()
        discard_checkpoints(folder)
        save_with_report(folder, result)
    return result


@contextmanager
def working_in(out: str | os.PathLike[str]) -> Iterator[ResultFolder]:
    """The folder, locked. A model that cannot be solved is left in it."""
    with ResultFolder(Path(out)) as folder:
        try:
            yield folder
        except SolveError as error:
            if not error.model_lp:
                raise
            saved = folder.write("failed-model.lp", error.model_lp)
            raise SolveError(f"{error} The model is saved as {saved}.", error.model_lp) from error


def discard_checkpoints(folder: ResultFolder) -> None:
    """They are renamed first, so that a kill cannot leave some of them to be resumed."""
    discarded = folder.checkpoints.with_suffix(".discarded")
    with writing(folder.path):
        remove(discarded)
        if os.path.lexists(folder.checkpoints):
            folder.checkpoints.replace(discarded)
            remove(discarded)
