"""Which files of a folder rollsim wrote. Nothing else in it is ever touched."""

import os
from pathlib import Path

from rollsim.base.disk import replace_file
from rollsim.base.errors import InputError

MARKER = ".rollsim"
"""Marks a result folder, and lists what rollsim wrote there."""
SUMMARY = "summary.json"
"""A folder without it holds no finished result."""


def is_result_folder(path: Path) -> bool:
    return (path / MARKER).is_file() and not (path / MARKER).is_symlink()


def is_case(path: Path) -> bool:
    """Whether an entry of a result folder is a result folder too, and not a link to one."""
    return is_result_folder(path) and not path.is_symlink()


def written(folder: Path) -> set[str]:
    marker = folder / MARKER
    return set(marker.read_text(encoding="utf-8", errors="replace").splitlines()) if marker.is_file() else set()


def register(folder: Path, names: set[str]) -> None:
    replace_file(folder / MARKER, "".join(f"{name}\n" for name in sorted(names)).encode())


def refuse_foreign(path: Path, own: set[str]) -> None:
    """`own` are the names that rollsim wrote in the folder above it."""
    is_foreign_folder = path.is_dir() and not path.is_symlink() and any(path.iterdir()) and not is_result_folder(path)
    if is_foreign_folder or (os.path.lexists(path) and path.name not in own):
        raise InputError(f"{path} was not written by rollsim, and a result needs its name. Move it, and run again.")
