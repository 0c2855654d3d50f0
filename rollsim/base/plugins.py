"""The user's own code: finding its files, loading it, telling it from installed code, and locating its faults."""

import copy
import importlib
import inspect
import os
import re
import sys
import sysconfig
import traceback
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from rollsim.base.errors import InputError, RollsimError, suggest

_INSTALL_FOLDERS = ("site-packages", "dist-packages")
_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]


class Code(NamedTuple):
    """The files behind one reference to the user's code, by their path below `root`, their import folder."""

    root: Path
    files: dict[str, Path]
    is_installed: bool = False


def source_file(reference: str, folder: Path) -> Path | None:
    """The file that a `file.py:name` reference names; None for any other reference."""
    place = reference.rpartition(":")[0]
    return folder / place if place.endswith(".py") else None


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
        is_installed = not file and root.name in _INSTALL_FOLDERS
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
    installed = [number for number, entry in enumerate(sys.path) if Path(entry).name in _INSTALL_FOLDERS]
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


def load(reference: str, folder: Path, key: str) -> Any:
    """The object that `reference` names. A file is relative to `folder`, and is run afresh each time."""
    place, _, name = reference.rpartition(":")
    path = source_file(reference, folder)
    if path and not path.is_file():
        raise InputError(f"{key}: the file {path} does not exist. Paths are relative to the study file.")
    try:
        module = _run_file(path) if path else _import_module(place, folder)
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}: loading {place} failed with {describe_failure(error)}") from error
    if not hasattr(module, name):
        defined = [n for n, value in vars(module).items() if callable(value) and not n.startswith("_")]
        raise InputError(f"{key}: {place} defines no {name}. {suggest(name, defined)}")
    return getattr(module, name)


def fresh_instance(code: Any, key: str) -> Any:
    """For one run alone: a class is created, an instance is copied, and a function stays as it is."""
    try:
        return code() if inspect.isclass(code) else copy.deepcopy(code)
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}: creating it failed with {describe_failure(error)}") from error


def is_own(module: str | None) -> bool:
    """Whether a module is the user's, and not installed."""
    top = (module or "__main__").partition(".")[0]
    if top == "rollsim" or (top in sys.stdlib_module_names and top != "__main__"):
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None) or getattr(sys.modules.get(top), "__file__", "")
    return not _is_installed(file or "")


def is_built_in(code: Any) -> bool:
    """Whether rollsim itself defines that class or function."""
    return str(getattr(code, "__module__", "")).startswith("rollsim.")


@contextmanager
def blaming(place: str, kind: type[RollsimError], code: Any = None) -> Iterator[None]:
    """Report a failure of the user's code as an error of that kind, with its place in the study and its line."""
    try:
        yield
    except (RollsimError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise kind(f"{place} failed with {describe_failure(error, code)}") from error


def describe_failure(error: BaseException, code: Any = None) -> str:
    """The error and the last line of the user's code that it passed through. `code` is what was called."""
    own_file = _file_of(code)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == own_file or _is_users(f.filename)]
    text = f"{type(error).__name__}: {error}"
    if not frames:
        return text
    return f"{text}\n  {frames[-1].filename}, line {frames[-1].lineno}: {frames[-1].line}"


def describe_definition(code: Any) -> str:
    """Where a function is defined, for a fault in what it returned."""
    inner = inspect.unwrap(code)
    compiled = getattr(inner if inspect.isroutine(inner) else inspect.unwrap(type(inner).__call__), "__code__", None)
    return f"{compiled.co_filename}, line {compiled.co_firstlineno}" if compiled else repr(code)


def _root_of(package: str, folder: Path) -> Path | None:
    if package == "rollsim" or not package.isidentifier():
        return None
    installed = [entry for entry in sys.path if Path(entry).name in _INSTALL_FOLDERS]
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


def _run_file(path: Path) -> ModuleType:
    name = f"rollsim_plugin_{zlib.crc32(bytes(path.resolve())):x}"
    module = module_from_spec(ModuleSpec(name, SourceFileLoader(name, str(path))))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # Dataclasses look their module up there.
    _search_in(path.parent)
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    return module


def _import_module(name: str, folder: Path) -> ModuleType:
    _search_in(folder)
    _search_in(Path.cwd())
    importlib.invalidate_caches()
    return importlib.import_module(name)


def _search_in(folder: Path) -> None:
    """Let imports find the user's modules, after the installed ones so that none of those is shadowed."""
    if (entry := str(folder.resolve())) not in sys.path:
        sys.path.append(entry)


def _file_of(code: Any) -> str | None:
    filename = getattr(getattr(code, "__code__", None), "co_filename", None)
    return None if filename is None or Path(filename).is_relative_to(_PACKAGE) else str(filename)


def _is_users(filename: str) -> bool:
    path = Path(filename)
    if filename.startswith("<frozen") or path.suffix in (".pyx", ".pxi"):
        return False
    return not any(path.is_relative_to(root) for root in (_PACKAGE, *_LIBRARIES))


@cache
def _is_installed(file: str) -> bool:
    return any(part in _INSTALL_FOLDERS for part in Path(file).parts)
