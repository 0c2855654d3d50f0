"""From the entries of `data.files` to tables."""

import glob
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rollsim.base.errors import InputError, suggest
from rollsim.data.columns import read_heading
from rollsim.data.naming import rename_columns, take_zone
from rollsim.data.reading import limits
from rollsim.data.reading.archives import check_count, is_clutter
from rollsim.data.settings import DataSettings
from rollsim.data.tables import Table, parse_tables


def read_tables(settings: DataSettings, folder: Path, timezone: str, bundled: Mapping[str, bytes]) -> list[Table]:
    """Entries are relative to `folder`. `bundled` holds the content of files that exist only in memory."""
    sources: dict[str, bytes | Path] = {}
    for entry in settings.files:
        sources |= {entry: bundled[entry]} if entry in bundled else find_files(entry, folder)
    return read_sources(sources, settings, timezone)


def read_sources(sources: Mapping[str, bytes | Path], settings: DataSettings, timezone: str) -> list[Table]:
    tables = []
    for name, source in sources.items():
        content = source if isinstance(source, bytes) else _read(source, name)
        tables += parse_tables(content, name, settings, timezone, is_alone=len(sources) == 1)
    tables = take_zone(rename_columns(tables, settings), settings)
    _check_units(settings, tables)
    return _latest_versions(tables)


def find_files(entry: str, folder: Path) -> dict[str, Path]:
    """The files of a path, a folder or a glob, each under a name that starts as the entry does."""
    written = Path(entry).expanduser() if entry.startswith("~/") else Path(entry)
    try:
        matches = [written] if entry and (folder / written).exists() else _match(written, folder)
        found: dict[str, Path] = {}
        for match in matches:
            name, path = entry if match == written else match.as_posix(), folder / match
            if entry.startswith("~/"):
                name = name.replace(Path.home().as_posix(), "~", 1)
            found |= _walk(path, name) if path.is_dir() else {name: path}
            check_count(len(found), entry)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot look for {entry!r} ({error}). Correct the path.") from None
    if not found:
        raise InputError(
            f"Cannot read {entry}: there is no such file, or none in that folder or glob. A study's paths are "
            f"relative to the study file, here in {folder.resolve()}."
        )
    return found


def _match(pattern: Path, folder: Path) -> list[Path]:
    matches = glob.glob(str(pattern), root_dir=folder, recursive=True) if pattern.parts else []  # noqa: PTH207
    return [path for path in map(Path, sorted(matches)) if not is_clutter(path.name)]


def _walk(folder: Path, name: str) -> dict[str, Path]:
    found = {}
    for path in folder.rglob("*"):
        if not is_clutter(inner := path.relative_to(folder).as_posix()) and path.is_file():
            found[f"{name.rstrip('/')}/{inner}"] = path
            check_count(len(found), name)
    return dict(sorted(found.items()))


def _read(path: Path, name: str) -> bytes:
    try:
        limits.check_size(size := path.stat().st_size, name)
        with path.open("rb") as file:
            return file.read((size or limits.FILE_BYTES) + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name} ({error.strerror}). Check that it is a file you may open.") from None


def _check_units(settings: DataSettings, tables: Sequence[Table]) -> None:
    """In a long table, a heading's unit holds for each column that is made from it."""
    known = {str(column) for table in tables for column in table.frame} if settings.units else set()
    known |= {name for table in tables for name in table.aliases}
    for heading, unit in settings.units.items():
        name = read_heading(f"{read_heading(heading).name} ({unit})").name
        if not any(f"_{column}".endswith(f"_{name}") for column in known):
            raise InputError(
                f"data.units (--unit on import) names {heading}, which is no column. {suggest(heading, sorted(known))}"
            )


def _latest_versions(tables: Sequence[Table]) -> list[Table]:
    """OMIE corrects a day by publishing its file again with a higher number as the extension."""
    days: dict[str, list[tuple[int, int]]] = {}
    for place, table in enumerate(tables):
        if match := re.search(r"(marginalpdbc(?:pt)?_\d{8})\.(\d+)(?:\.gz)?$", table.name):
            days.setdefault(match[1], []).append((int(match[2]), place))
    kept = dict(enumerate(tables))
    for versions in days.values():
        latest, place = max(versions)
        if older := [kept.pop(other).name for version, other in versions if version < latest]:
            kept[place] = replace(kept[place], notes=(*kept[place].notes, f"it replaces {', '.join(older)}"))
    return list(kept.values())
