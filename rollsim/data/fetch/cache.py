"""Downloads kept on disk, so that a fetch that is repeated or interrupted asks only for what it lacks."""

import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

from platformdirs import user_cache_path

from rollsim.data.reading.archives import ZIP_FAULTS
from rollsim.errors import InputError


class Cache:
    """An entry is a zip of the replies to one request, as they came."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder or Path(os.environ.get("ROLLSIM_CACHE_DIR") or user_cache_path("rollsim"))

    def load(self, entry: str) -> list[bytes]:
        """Nothing if the entry is absent or damaged, so that it is downloaded again."""
        try:
            with zipfile.ZipFile(self._folder / f"{entry}.zip") as archive:
                return [archive.read(name) for name in archive.namelist()]
        except ZIP_FAULTS:
            return []

    def store(self, entry: str, replies: Sequence[bytes]) -> None:
        path = self._folder / f"{entry}.zip"
        partial = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
                for number, reply in enumerate(replies, start=1):
                    archive.writestr(f"reply-{number}", reply)
            partial.replace(path)
        except OSError as error:
            raise InputError(
                f"Cannot keep downloads in {self._folder} ({error.strerror}). Choose another folder with --cache."
            ) from None
