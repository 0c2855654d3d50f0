"""From the entries of `data.files`, `data.typical_years` and `data.prices` to tables."""

import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rollsim.base.errors import InputError, noting, suggest
from rollsim.data import bundled
from rollsim.data.columns import read_heading
from rollsim.data.naming import keep_old_names, rename_columns, take_zone
from rollsim.data.reading import limits
from rollsim.data.reading.archives import check_count, is_clutter
from rollsim.data.settings import DataSettings
from rollsim.data.tables import Table, parse_tables
from rollsim.data.typical import as_typical

_MAX_FAULTS = 10


def read_tables(settings: DataSettings, folder: Path, timezone: str, generated: Mapping[str, bytes]) -> list[Table]:
    """Read all the data that the settings name. Raises one `InputError` for all the files that cannot be read.

    Entries are relative to `folder`. `generated` holds the content of files that exist only in memory.
    """
    faults: list[str] = []
    dated = _find_sources(settings.files, folder, generated, faults)
    own_years = [entry for entry in settings.typical_years if entry != bundled.ALMERIA]
    typical = _find_sources(own_years, folder, generated, faults)
    tables: list[Table] = []
    is_alone = len(dated) + len(typical) == 1
    for sources, is_typical in ((dated, False), (typical, True)):
        for name, source in sources.items():
            with noting(faults):
                content = _read(source, name)
                found = parse_tables(content, name, settings, timezone, is_alone=is_alone, is_typical=is_typical)
                tables += map(as_typical, found) if is_typical else found
    _raise(faults)
    tables += [as_typical(bundled.almeria())] if bundled.ALMERIA in settings.typical_years else []
    with noting(faults):
        tables = take_zone(keep_old_names(rename_columns(tables, settings)), settings)
    _raise([*faults, *_unknown_columns(settings, tables)])
    return [*([bundled.day_ahead_prices(settings.prices)] if settings.prices else []), *_latest_versions(tables)]


def read_files(entries: Sequence[str], folder: Path, generated: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the content of each file of those entries, by its name."""
    faults: list[str] = []
    sources = _find_sources(entries, folder, generated, faults)
    _raise(faults)
    return {name: _read(source, name) for name, source in sources.items()}


def _find_sources(
    entries: Sequence[str], folder: Path, generated: Mapping[str, bytes], faults: list[str]
) -> dict[str, bytes | Path]:
    """Return the content or the path of each file of those entries. An entry that has none is added to `faults`."""
    sources: dict[str, bytes | Path] = {}
    for entry in entries:
        with noting(faults):
            sources |= {entry: generated[entry]} if entry in generated else find_files(entry, folder)
    return sources


def _raise(faults: Sequence[str]) -> None:
    """Raise one error for those faults, if there are any."""
    if faults:
        more = [f"The files have {len(faults) - _MAX_FAULTS} more such faults."] if len(faults) > _MAX_FAULTS else []
        raise InputError("\n".join([*faults[:_MAX_FAULTS], *more]))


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


def _read(source: bytes | Path, name: str) -> bytes:
    if isinstance(source, bytes):
        return source
    try:
        limits.check_size(size := source.stat().st_size, name)
        with source.open("rb") as file:
            return file.read((size or limits.FILE_BYTES) + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name} ({error.strerror}). Check that it is a file you may open.") from None


def _unknown_columns(settings: DataSettings, tables: Sequence[Table]) -> Iterator[str]:
    """Yield a fault for each unit or register that names no column. In a long table a heading names several."""
    known = {str(column) for table in tables for column in table.frame if settings.units or settings.cumulative}
    known |= {name for table in tables for name in table.aliases}
    for heading, unit in settings.units.items():
        name = read_heading(f"{read_heading(heading).name} ({unit})").name
        if not any(f"_{column}".endswith(f"_{name}") for column in known):
            nearest = suggest(heading, sorted(known))
            yield f"data.units (--unit on import) names {heading}, which is no column. {nearest}"
    for heading in settings.cumulative:
        if not any(heading in table.cumulative for table in tables):
            yield (
                f"data.cumulative (--cumulative on import) names {heading}, which is no column of your own tables. "
                f"{suggest(heading, sorted(known))}"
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
