"""Writing a file whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rollsim.base.errors import RollsimError, RunError


@contextmanager
def writing(path: Path, kind: type[RollsimError] = RunError, fix: str = "") -> Iterator[None]:
    """Report a fault of the disk as an error of that kind."""
    try:
        yield
    except OSError as error:
        raise kind(f"{describe_fault(path, error)} {fix}".strip()) from error


def describe_fault(path: Path, error: OSError) -> str:
    """Windows denies access to a file that a spreadsheet has open."""
    may_be_open = isinstance(error, PermissionError) and os.path.isfile(path)  # noqa: PTH113 - This one never raises.
    advice = " If a program has that file open, close it." if may_be_open else ""
    return f"Cannot write to {path} ({error.strerror or error}).{advice}"


def write_whole(path: Path, content: bytes, *, durable: bool = True, is_shared: bool = False) -> None:
    """Raises `OSError`, and then leaves the file as it was.

    `durable` waits for the disk, so that this holds through a power cut too. `is_shared` says that other processes
    may be writing the same file.
    """
    partial = path.with_name(f".{path.name}.{os.getpid() if is_shared else 'partial'}")
    partial.unlink(missing_ok=True)
    try:
        with partial.open("xb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        with suppress(OSError):
            partial.unlink(missing_ok=True)
        raise


def replace_file(path: Path, content: bytes, *, durable: bool = True) -> None:
    """As `write_whole`, for a job's own files: a fault is a `RunError`."""
    with writing(path):
        write_whole(path, content, durable=durable)


def remove(path: Path) -> None:
    """A file or a folder, if it is there. A link is not followed."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
