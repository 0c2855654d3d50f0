"""Putting a new result in the place of an old one, so that a fault loses neither.

A marker lists the files that rollsim wrote in a folder, and nothing else there is ever touched.

The old files are moved aside, and deleted only once all the new ones are in. A summary leaves first and arrives last,
so not even a kill leaves one among the files of another result.
"""

import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from rollsim.base.disk import describe_fault, remove, replace_file, writing
from rollsim.base.errors import InputError, RollsimError, RunError

MARKER = ".rollsim"
"""Marks a result folder, and lists what rollsim wrote there."""
SUMMARY = "summary.json"
"""A folder without it holds no finished result."""
_ASIDE = ".rollsim.replaced"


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
    """Raise `InputError` if rollsim did not write what is at that path. `own` are the names that it wrote there."""
    is_foreign_folder = path.is_dir() and not path.is_symlink() and any(path.iterdir()) and not is_result_folder(path)
    if is_foreign_folder or (os.path.lexists(path) and path.name not in own):
        raise InputError(f"{path} was not written by rollsim, and a result needs its name. Move it, and run again.")


def swap(stage: Path, folder: Path) -> None:
    """Move the whole result in `stage` into `folder`. If that fails, it is kept beside it, and the error says where."""
    moves = _Moves(folder / _ASIDE)
    try:
        with writing(folder):
            _refuse_to_overwrite(stage, folder)
            remove(moves.aside)
            moves.aside.mkdir()
            moves.take_out(folder)
            moves.put_in(stage, folder)
    except BaseException as error:
        if not moves.undo():
            raise RunError(
                f"{error} The folder could not be put back either, and holds no finished result. Run it again."
            ) from error
        kept = _keep(stage, folder)
        if isinstance(error, RollsimError):
            raise type(error)(f"{error} {folder} is as it was, and the new result is kept in {kept}.") from error
        raise
    with suppress(OSError, RunError):  # The new result is whole, and the next one clears what is left here.
        moves.tidy()
        remove(stage)


class _Moves:
    def __init__(self, aside: Path) -> None:
        self.aside = aside
        self._done: list[tuple[Path, Path]] = []
        self._before: dict[Path, set[str]] = {}
        self._after: dict[Path, set[str]] = {}
        """The names that each folder's marker lists, before the swap and after it."""

    def take_out(self, folder: Path) -> None:
        """A case's folder stays for now, since the user may have put files in it."""
        names = self._before[folder] = written(folder)
        for path in sorted(folder.iterdir(), key=lambda path: (path.name != SUMMARY, path.name)):
            if path.name in names and is_case(path):
                self.take_out(path)
            elif path.name in names and (path.is_symlink() or not path.is_dir() or not any(path.iterdir())):
                self._move(path, self.aside / str(len(self._done)), path)

    def put_in(self, stage: Path, folder: Path) -> None:
        if folder not in self._before:
            self.take_out(folder)
        names = self._after[folder] = written(stage)
        register(folder, self._before[folder] | names)
        for name in sorted(names, key=lambda name: (name == SUMMARY, name)):
            if (folder / name).is_dir():
                self.put_in(stage / name, folder / name)
            else:
                self._move(stage / name, folder / name, folder / name)

    def undo(self) -> bool:
        """Whether every file is back in its place."""
        try:
            for source, target in reversed(self._done):
                if os.path.lexists(target):
                    target.replace(source)
        except OSError:
            return False
        with suppress(OSError, RunError):
            remove(self.aside)
            for folder in self._after:
                register(folder, self._before[folder])
        return True

    def tidy(self) -> None:
        for folder in reversed(self._before):
            if folder not in self._after and [path.name for path in folder.iterdir()] == [MARKER]:
                remove(folder)
            else:
                register(folder, self._after.get(folder, set()))
        remove(self.aside)

    def _move(self, source: Path, target: Path, known_as: Path) -> None:
        self._done.append((source, target))  # Before the move, since Ctrl-C may come right after it.
        try:
            source.replace(target)
        except OSError as error:
            self._done.pop()
            raise RunError(describe_fault(known_as, error)) from error


def _refuse_to_overwrite(stage: Path, folder: Path) -> None:
    own = written(folder)
    for name in written(stage):
        if (stage / name).is_dir() and is_case(folder / name):
            _refuse_to_overwrite(stage / name, folder / name)
        else:
            refuse_foreign(folder / name, own)


def _keep(stage: Path, folder: Path) -> Path:
    """As `results-new` beside `results`. If that cannot be made, it stays where it is until the next run."""
    name = folder if folder.name not in ("", "..") else folder.resolve()
    places = (Path(f"{name}-new{f'-{number}' if number > 1 else ''}") for number in count(1))
    try:
        return stage.rename(next(place for place in places if not os.path.lexists(place)))
    except OSError:
        return stage
