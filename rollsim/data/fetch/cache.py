"""Downloads kept on disk, so that a fetch that is repeated or interrupted asks only for what it lacks."""

import io
import os
import zipfile
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from platformdirs import user_cache_path

from rollsim.base.disk import write_whole, writing
from rollsim.base.errors import InputError
from rollsim.data.reading.archives import ZIP_FAULTS


class Cache:
    """An entry is a zip of the replies to one request, as they came, dated with the day of the download."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder or Path(os.environ.get("ROLLSIM_CACHE_DIR") or user_cache_path("rollsim"))

    def load(self, entry: str, settled_on: date) -> list[bytes]:
        """Nothing if the entry is absent, damaged or from before that day, so that it is downloaded again."""
        try:
            with zipfile.ZipFile(self._folder / f"{entry}.zip") as archive:
                is_settled = all(date(*reply.date_time[:3]) >= settled_on for reply in archive.infolist())
                return [archive.read(name) for name in archive.namelist()] if is_settled else []
        except ZIP_FAULTS:
            return []

    def store(self, entry: str, replies: Sequence[bytes]) -> None:
        path, packed = self._folder / f"{entry}.zip", io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for number, reply in enumerate(replies, start=1):
                dated = zipfile.ZipInfo(f"reply-{number}", date.today().timetuple()[:6])
                archive.writestr(dated, reply, zipfile.ZIP_DEFLATED)
        with writing(self._folder, InputError, "Choose another folder for the downloads with --cache."):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, packed.getvalue(), durable=False, is_shared=True)
