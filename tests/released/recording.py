"""Records what later releases must keep: `python -m tests.released.recording`. It adds, and never removes."""

import inspect
import shutil
import tempfile
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

import rollsim
from rollsim import testing
from rollsim.cli import app
from rollsim.data import examples
from rollsim.data.settings import Series
from rollsim.results.stored import FORMAT
from rollsim.studies.schema import StudySettings
from tests.reference import choices_in, tables

NAMES = Path(__file__).with_name("names.txt")
ONE_DAY = {"end": "2024-01-01"}


def archive(number):
    return NAMES.with_name(f"format-{number}.zip")


def public_names():
    return {*study_keys(), *flags(get_command(app), "rollsim"), *python_names()}


def study_keys():
    for table, model in tables(StudySettings, "", {}, repeated=[Series]):
        if table in ("assets.NAME", "contracts.NAME"):
            table = f"{table.removesuffix('.NAME')}.<{model.model_fields['kind'].default}>"
        for name, field in model.model_fields.items():
            key = f"study {table}.{name}" if table else f"study {name}"
            yield key
            yield from (f"{key} = {choice}" for choice in choices_in(field.annotation))


def flags(command, prefix):
    yield from (f"{prefix} {flag}" for parameter in command.params for flag in parameter.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{prefix} {name}")


def python_names():
    for module in (rollsim, testing):
        for name in module.__all__:
            value = getattr(module, name)
            yield from signature(f"{module.__name__}.{name}", value)
            for owner in getattr(value, "__mro__", ()):
                members = {*vars(owner), *inspect.get_annotations(owner)}
                for member in members if owner.__module__.startswith("rollsim.") else ():
                    if not member.startswith(("_", "model_")):
                        yield from signature(f"{module.__name__}.{name}.{member}", getattr(value, member, None))


def signature(name, value):
    """The name, and each argument with its place if it may be given by position."""
    yield name
    if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Exception | BaseModel)):
        for place, each in enumerate(inspect.signature(value).parameters.values()):
            yield f"{name}({each.name})"
            if each.kind is each.POSITIONAL_OR_KEYWORD:
                yield f"{name}({each.name}) at {place}"


def write_samples(folder):
    """Every bundled study, and a small result of every job and every kind of market. All the data is synthetic."""
    (folder / "studies").mkdir()
    for name in examples.names():
        (folder / "studies" / f"{name}.toml").write_text(examples.study_text(name), encoding="utf-8")
    out = folder / "results"
    rollsim.check("spain", ONE_DAY, out=out / "check")
    for name in ("auction", "gran-canaria"):
        rollsim.run(name, ONE_DAY, out=out / f"run-{name}")
    hydro_day = rollsim.check("risk-week").summary["study"]["start"]
    rollsim.run("risk-week", {"end": hydro_day}, out=out / "run-hydro")
    rollsim.compare("spain", ONE_DAY, out=out / "compare")
    rollsim.compare("spain", ONE_DAY, strategies=["deterministic", "stochastic"], out=out / "rank")
    rollsim.plan("joint-day", {"forecast.reduce_to": 2, "plan.fresh_scenarios": 0}, out=out / "plan")
    rollsim.size("portugal-tariff", ONE_DAY | {"size.neighbours": "none"}, out=out / "size")
    rollsim.sweep("spain", ONE_DAY, vary={"assets.store.pump_mw": [5, -1, 9]}, compare=True, out=out / "sweep")
    for report in out.rglob("report.html"):
        report.unlink()  # Each holds megabytes of the chart library.


if __name__ == "__main__":
    recorded = NAMES.read_text(encoding="utf-8").splitlines() if NAMES.exists() else []
    NAMES.write_text("".join(f"{name}\n" for name in sorted({*recorded, *public_names()})), encoding="utf-8")
    if not archive(FORMAT).exists():
        with tempfile.TemporaryDirectory() as temporary:
            write_samples(Path(temporary))
            shutil.make_archive(str(archive(FORMAT).with_suffix("")), "zip", temporary)
