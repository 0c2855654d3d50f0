"""The bundled examples. Four run on real prices. The series of the others are synthetic, and generated as needed."""

import os
import tomllib
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from datetime import date
from functools import cache
from importlib import resources
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from rollsim.base.disk import write_whole, writing
from rollsim.base.errors import InputError, suggest
from rollsim.data.csv_text import csv_text

STUDY_FILE = "study.toml"

_DAYS = date(2023, 10, 1), date(2024, 12, 31)
_GENERATORS: dict[str, tuple[str, tuple[Any, ...]]] = {
    "synthetic-spain.csv": ("series:generate", ("es", *_DAYS)),
    "synthetic-portugal.csv": ("series:generate", ("pt", *_DAYS)),
    "synthetic-reserve.csv": ("reserve:generate", _DAYS),
    "synthetic-inflows.csv": ("sites:river", _DAYS),
    "synthetic-gran-canaria.csv": ("sites:island", ()),
    "synthetic-castronuovo.csv": ("sites:castronuovo", ()),
}
"""For each file, the function that makes it, which is imported only then, and its arguments."""
_STORED = ("project-curves.csv",)
"""The files that lie beside the examples."""


def names() -> list[str]:
    files = resources.files(__package__).iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def study_text(name: str) -> str:
    if name not in names():
        raise InputError(f"There is no bundled example {name}. {suggest(name, names())}")
    return resources.files(__package__).joinpath(f"{name}.toml").read_text(encoding="utf-8")


def data_files(name: str) -> list[str]:
    """Return the synthetic files that an example reads. One on real prices has none."""
    return list(tomllib.loads(study_text(name))["data"].get("files", ()))


def implied_changes(name: str | None, keys: Collection[str]) -> dict[str, Any]:
    """`gran-canaria` was released on its cost curve, so a program that chooses that curve's shape still gets it."""
    means_curve = "market.central.curve_convex" in keys and "market.central.thermal" not in keys
    return {"market.central.thermal": "aggregated"} if name == "gran-canaria" and means_curve else {}


def generated_files(wanted: Iterable[str]) -> dict[str, bytes]:
    """Return the content of those of the files that come with the examples."""
    return {name: _generate(name) for name in wanted if name in (*_GENERATORS, *_STORED)}


def init(folder: str | os.PathLike[str], example: str = "spain") -> Path:
    """Copy a bundled example and its files into a folder, to edit. Returns the study file.

    It overwrites nothing, and raises `InputError` if one of those files is there already.
    """
    text = study_text(example)
    curves = tomllib.loads(text).get("curves", {}).get("file", "")
    files = {STUDY_FILE: text.encode()} | generated_files([*data_files(example), curves])
    path = Path(folder)
    if taken := [name for name in files if (path / name).exists()]:
        raise InputError(f"{path / taken[0]} exists already. Choose another folder, or move that file.")
    with writing(path, InputError, "Choose another folder."), ExitStack() as undo:
        path.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            write_whole(path / name, content)
            undo.callback((path / name).unlink)
        undo.pop_all()
    return path / STUDY_FILE


@cache
def _generate(name: str) -> bytes:
    if name in _STORED:
        return resources.files(__package__).joinpath(name).read_bytes()
    function, arguments = _GENERATORS[name]
    table = resolve_name(f"{__package__}.{function}")(*arguments)
    return csv_text(table.reset_index()).encode()
