"""The files of the user's code that a study runs: those that it names, and the source files beside them."""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from rollsim.base.plugins import INSTALL_FOLDERS, is_own, source_file


class Code(NamedTuple):
    """The files behind one reference to the user's code, by their path below `root`, their import folder."""

    root: Path
    files: dict[str, Path]
    is_installed: bool = False


def find_code(references: Mapping[str, str], folder: Path) -> dict[str, Code]:
    """Return the source files of each reference, by its key. Code that cannot be found is left out.

    They are the modules and packages in its import folder. Of installed code, only the named package counts.
    """
    found = {}
    for key, reference in references.items():
        file, module = source_file(reference, folder), reference.rpartition(":")[0]
        root = file.parent if file else _root_of(module.partition(".")[0], folder)
        if root is None or (file and not file.is_file()):
            continue
        root = root.resolve()
        is_installed = not file and root.name in INSTALL_FOLDERS
        named = root / (file.name if file else f"{module.replace('.', '/')}.py")
        paths = {named, *_without_script({*_sources(root, module.partition(".")[0] if is_installed else "*")})}
        files = {path.relative_to(root).as_posix(): path for path in sorted(paths) if path.is_file()}
        found[key] = Code(root, files, is_installed)
    return found


@contextmanager
def fresh_modules(references: Mapping[str, str], folder: Path) -> Iterator[None]:
    """Import the user's modules anew, so that a run does not begin with the variables that the one before it left."""
    local = [code for code in find_code(references, folder).values() if not code.is_installed]
    names = {file[:-3].removesuffix("/__init__").replace("/", ".") for code in local for file in code.files}

    def take_out() -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in names - {"__main__"} if name in sys.modules and is_own(name)}

    # After the installed modules, which are never shadowed, and before the folders of earlier studies.
    installed = [number for number, entry in enumerate(sys.path) if Path(entry).name in INSTALL_FOLDERS]
    place = max(installed, default=len(sys.path)) + 1
    roots, before = [str(code.root) for code in local], take_out()
    sys.path[place:place] = roots
    try:
        yield
    finally:
        take_out()
        sys.modules.update(before)
        for root in roots:
            with suppress(ValueError):
                sys.path.remove(root)


def _root_of(package: str, folder: Path) -> Path | None:
    if package == "rollsim" or not package.isidentifier():
        return None
    installed = [entry for entry in sys.path if Path(entry).name in INSTALL_FOLDERS]
    spec = PathFinder.find_spec(package, [*installed, str(folder), str(Path.cwd()), *sys.path])
    spec = spec or getattr(sys.modules.get(package), "__spec__", None)
    places = spec and [*(spec.submodule_search_locations or []), spec.origin]
    return Path(places[0]).parent if places and places[0] else None


def _sources(folder: Path, name: str = "*") -> Iterator[Path]:
    """Yield the folder's modules of that name, and all the modules of its packages of that name."""
    yield from (path for path in folder.glob(f"{name}.py") if os.access(path, os.R_OK) and path.is_file())
    for marker in folder.glob(f"{name}/__init__.py"):
        is_loop = folder.resolve().is_relative_to(marker.parent.resolve())
        if marker.parent.name != "rollsim" and not is_loop:
            yield from _sources(marker.parent)


def _without_script(paths: set[Path]) -> set[Path]:
    """Leave out the running script, which its user edits in order to resume, unless another file imports it."""
    script = Path(getattr(sys.modules["__main__"], "__file__", None) or "").resolve()
    if script not in paths:
        return paths
    imports = re.compile(rf"^\s*(from|import)\s.*\b{re.escape(script.stem)}\b".encode(), re.MULTILINE)
    others = paths - {script}
    return paths if any(imports.search(path.read_bytes()) for path in others) else others
