"""What all jobs share: the head of a summary, the output folder, and the checkpoints from which a job is resumed."""

import hashlib
import inspect
import json
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

import joblib

from rollsim.assets.kinds import lossless_caveats
from rollsim.assets.roles import Renewable, Storage, with_role
from rollsim.base import plugins
from rollsim.base.disk import remove, replace_file, writing
from rollsim.base.errors import InputError, SolveError
from rollsim.base.settings import dotted
from rollsim.data.dataset import Dataset
from rollsim.finance.investment import own_finance_notes
from rollsim.reporting.result import Result, load, save_with_report, workbook_of_tables
from rollsim.results.folder import TABLES, ResultFolder
from rollsim.results.stored import FORMAT
from rollsim.results.swap import SUMMARY
from rollsim.studies.caveats import data_caveats
from rollsim.studies.study import Study

Out: TypeAlias = str | os.PathLike[str] | None
Progress: TypeAlias = Callable[[int, int], None]
"""Is told the days done, and the days in all."""
Fingerprint: TypeAlias = dict[str, Any]
"""All that a job's result depends on, keyed by what a message calls each part."""

_JOB, _FINISHED, _RESULT = "job.json", "finished", "result"
_FORMAT = {"the format of the checkpoints": 3}
"""Those of 0.1 have no such entry."""
_AT_DEFAULT = "the keys at their defaults"
"""One of them that the release which began the folder did not have is no change."""
_ON_CURVES = "value", "check"
_CURVES_LEFT_OUT = (
    "This is on the past prices alone, and leaves out the study's curves. `rollsim value` and --rank-by use them."
)
_OBJECT = "the code or starting state of "

_log = logging.getLogger("rollsim")


@contextmanager
def naming(study: Study) -> Iterator[None]:
    """Put the study's name before an input error, unless that names a data file."""
    try:
        yield
    except InputError as error:
        data = study.settings.data
        if str(error).startswith((study.label, *data.files, *data.typical_years)):
            raise
        raise type(error)(f"{study.label}: {error}", *error.args[1:]) from error


def summary_head(job: str, study: Study, data: Dataset) -> dict[str, Any]:
    files = {name: plugins.source_file(name, study.folder) for name in study.references().values()}
    code = {
        name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items() if path and path.is_file()
    }
    is_valued = job in _ON_CURVES
    curves = {name: hashlib.sha256(it).hexdigest() for name, it in (study.curve_files() if is_valued else {}).items()}
    left_out = [_CURVES_LEFT_OUT] if study.settings.curves and not is_valued else []
    return {
        "format": FORMAT,
        "job": job,
        "versions": {name: version(name) for name in ("rollsim", "pyomo", "highspy", "simpy", "numpy", "pandas")},
        "synthetic": study.settings.data.synthetic,
        "study": study.settings.model_dump(mode="json"),
        "roles": {name: asset.role for name, asset in study.settings.assets.items()},
        "solar": [name for name, farm in with_role(study.settings.assets, Renewable).items() if farm.follows_sun],
        "hashes": dict(data.hashes) | curves | code,
        "caveats": [*left_out, *lossless_caveats(study.settings.assets), *data_caveats(study.settings, data)],
        "credits": list(data.credits),
    }


def produce(out: Out, work: Callable[[], Result]) -> Result:
    """Do the work and save its result, or the model that it failed on. A bad folder is refused first."""
    with working_in(out) as folder:
        result = work()
        if folder:
            _discard_checkpoints(folder)
            save_with_report(folder, result)
    return result


@contextmanager
def working_in(out: Out, resume: bool = False) -> Iterator[ResultFolder | None]:
    """Lock the output folder, if the job has one. A model that cannot be solved is left in it."""
    if resume and out is None:
        raise InputError("resume needs the folder of the run to continue. Give it as out.")
    with nullcontext() if out is None else ResultFolder(Path(out)) as folder:
        try:
            yield folder
        except SolveError as error:
            if not (folder and error.model_lp):
                raise
            saved = folder.write("failed-model.lp", error.model_lp.encode())
            raise SolveError(f"{error} The model is saved as {saved}.", error.model_lp) from error


def _discard_checkpoints(folder: ResultFolder) -> None:
    """Delete the checkpoints. They are renamed first, so that a kill cannot leave some of them to be resumed."""
    discarded = folder.checkpoints.with_suffix(".discarded")
    with writing(folder.path):
        remove(discarded)
        if os.path.lexists(folder.checkpoints):
            folder.checkpoints.replace(discarded)
            remove(discarded)


def fingerprint(job: str, study: Study, data: Dataset, command: str = "") -> Fingerprint:
    """Return all that a job's result depends on. `command` names a command that does that job for each of its runs."""
    head = summary_head(job, study, data)
    files = {name: each for name, each in head["hashes"].items() if name not in study.references().values()}
    parts = {"the command": command or job, **dict(dotted(head["study"])), **files}
    parts |= {f"the order of {key}": list(head["study"][key]) for key in ("assets", "agents")}
    chosen = dict(dotted(study.settings.model_dump(mode="json", exclude_defaults=True)))
    parts[_AT_DEFAULT] = [key for key, _ in dotted(head["study"]) if key not in chosen]
    if assumed := own_finance_notes(with_role(study.settings.assets, Storage), study.settings.finance):
        parts["the stores' life or upkeep"] = assumed
    parts |= {f"the version of {name}": each for name, each in head["versions"].items()}
    for code in study.code_files().values():
        parts |= {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in code.files.items()}
    parts |= {_OBJECT + key: _identity(each) for key, each in study.code.items()}
    return dict(json.loads(json.dumps(parts)))


def _identity(code: Any) -> list[str]:
    """Of a Python object: its source text and its attributes, as far as either can be read."""
    parts = []
    is_instance = not (inspect.isclass(code) or inspect.isroutine(code))
    with suppress(OSError, TypeError):
        parts.append(joblib.hash(inspect.getsource(type(code) if is_instance else code)))
    with suppress(Exception):  # Hashing pickles them, which can fail in any way.
        parts.append(joblib.hash(code.__reduce_ex__(2)[2:] if is_instance else None))
    return parts


def refuse_changes(earlier: Fingerprint, now: Fingerprint, folder: Path) -> None:
    newer = {_AT_DEFAULT, *(key for key in now.get(_AT_DEFAULT, ()) if key not in earlier)}
    # A script may come or go beside the user's code. That code uses it only after an edit, which is refused.
    newer |= {key for key in now.keys() ^ earlier.keys() if key.partition(" (for ")[0].endswith(".py")}
    if changed := [key for key in now | earlier if earlier.get(key) != now.get(key) and key not in newer]:
        names = ", ".join(changed[:3]) + (f" and {len(changed) - 3} more" if len(changed) > 3 else "")
        raise InputError(
            f"Cannot resume {folder}: {names} changed since it was started. "
            "Undo that, or run without --resume to start again."
        )


def warn_of_objects(jobs: Iterable[Fingerprint]) -> None:
    for key in sorted({key for job in jobs for key in job if key.startswith(_OBJECT)}):
        _log.warning(
            f"{key.removeprefix(_OBJECT)} is a Python object. Resuming takes it that the variables and functions "
            "which it uses are as they were. If you have changed them, run without resuming."
        )


def open_checkpoints(folder: ResultFolder, job: Fingerprint, resume: bool) -> Path:
    """The folder of the job's checkpoints. Unless it resumes, earlier ones are discarded."""
    place = folder.checkpoints
    if resume and (place / _JOB).exists():
        if place.is_symlink() or any(path.is_symlink() for path in place.rglob("*")):
            raise InputError(f"Cannot resume {folder.path}: {place} holds links. Run without --resume.")
        earlier = read_json(place / _JOB)
        if _FORMAT.items() <= earlier.items() or (place / _FINISHED).exists():
            refuse_changes(earlier | _FORMAT, job | _FORMAT, folder.path)
            warn_of_objects([job])
            if not _FORMAT.items() <= earlier.items():
                _log.warning(
                    f"{folder.path} was finished by another release. Run without --resume for this one's figures."
                )
            return place
        _log.warning(f"{folder.path} was started by another release of rollsim, so this starts again from day 1.")
    elif resume and folder.is_finished:
        raise InputError(f"Cannot resume {folder.path}: it holds a result without checkpoints. Run without --resume.")
    elif resume:
        _log.warning(f"{folder.path} holds nothing to resume, so this starts afresh.")
    _discard_checkpoints(folder)
    with writing(folder.path):
        place.mkdir()
    replace_file(place / _JOB, json.dumps(job | _FORMAT).encode())
    return place


def produce_resumably(
    out: Out, resume: bool, job: Fingerprint, work: Callable[[Path | None], Result], excel: bool = False
) -> Result:
    """Do the work, which is given a folder for checkpoints, and save its result. A finished job is not done again.

    With `excel`, its tables are then written as a workbook too.
    """
    if excel and out is None:
        raise InputError("excel needs a result folder for the workbook. Give it as out.")
    with working_in(out, resume) as folder:
        if folder is None:
            return work(None)
        place = open_checkpoints(folder, job, resume)
        if (place / _FINISHED).exists() and folder.is_finished:
            result = load(folder.path)
        else:
            with writing(place):
                remove(place / _FINISHED)
            result = work(place)
            plain = [name for name, case in result.cases.items() if not case.cases]
            saved = {name: path for name in plain if (path := place / name / _RESULT).is_dir()}
            save_with_report(folder, result, saved)
            replace_file(place / _FINISHED, b"")
        with writing(place):
            for path in [path for path in place.iterdir() if path.name not in (_JOB, _FINISHED)]:
                remove(path)
        if excel:
            folder.write(TABLES, workbook_of_tables(result))
    return result


def forget_finished_job(folder: ResultFolder) -> None:
    """Once its result is replaced, resuming that job must not answer with what is there."""
    with writing(folder.path):
        if not folder.checkpoints.is_symlink():
            remove(folder.checkpoints / _FINISHED)


def is_kept(place: Path | None) -> bool:
    """Return whether `keep_result` has a result in that place."""
    return place is not None and (place / _RESULT / SUMMARY).is_file()


def keep_result(place: Path | None, work: Callable[[], Result]) -> Result:
    """Do one case of a job and keep its result in `place`, or read it from there if it is kept already."""
    if place is None:
        return work()
    if is_kept(place):
        return load(place / _RESULT)
    result = work()
    with writing(place):
        remove(place / _RESULT)
    ResultFolder(place / _RESULT).save(result)
    return result


def read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}). Run again without --resume.") from error
