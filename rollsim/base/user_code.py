"""The files of the user's code that a study runs: those that it names, and the modules beside them that they import."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.machinery import PathFinder
from modulefinder import ModuleFinder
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
    """By the key of each reference. Code that cannot be found is left out: loading it says why."""
    found = {}
    for key, reference in references.items():
        file, module = source_file(reference, folder), reference.rpartition(":")[0]
        root = file.parent if file else _root_of(module.partition(".")[0], folder)
        if root is None or (file and not file.is_file()):
            continue
        root = root.resolve()
        is_installed = not file and root.name in INSTALL_FOLDERS
        finder = ModuleFinder([str(root)], excludes=_others(root, module) if is_installed else ["rollsim"])
        # The finder reads the files and runs none. It cannot follow a package without an __init__.py.
        with suppress(ImportError, SyntaxError, AttributeError):
            if file:
                finder.run_script(str(root / file.name))
            else:
                finder.import_hook(module)
        paths = [Path(name) for each in finder.modules.values() if (name := getattr(each, "__file__", None))]
        paths += [root / file.name] if file else []
        for name in {module, *finder.badmodules}:
            path = root / f"{name.replace('.', '/')}.py"
            if not is_installed and path.is_file():
                paths.append(path)
        files = {path.relative_to(root).as_posix(): path for path in sorted(paths) if path.suffix == ".py"}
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


def _others(root: Path, module: str) -> list[str]:
    """Of installed code, only the named package is followed."""
    return [name for path in root.iterdir() if (name := path.name.partition(".")[0]) != module.partition(".")[0]]
