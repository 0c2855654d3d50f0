"""The clock of a user's table: what it states, what the user has set, and what its rows show."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import plain
from rollsim.data.reading.cells import as_text
from rollsim.data.reading.content import find_repeats
from rollsim.data.reading.local_time import ClockError, change_days, hour_of_change, to_walls
from rollsim.data.reading.own.header import Layout
from rollsim.data.reading.own.statements import mention, stated_clock
from rollsim.data.reading.own.time_columns import END_WORDS, TimeColumns, has_word
from rollsim.data.reading.stamps import DAY, Stamps, is_pvgis, looks_like_date, read_stamps
from rollsim.data.settings import MARKET_CLOCK, DataSettings, how_to_set

_LISBON, _CANARIES = "Europe/Lisbon", "Atlantic/Canary"
_MADRID_IN_WINTER = "Etc/GMT-1"
_NAMED = {"utc": "UTC", "gmt": "UTC", "cet": MARKET_CLOCK, "wet": _LISBON}
_PLACES = {
    r"madrid|peninsul|romance|central europe|w europe|\bces?t\b|^utc 0?1( 00)? [a-z]": MARKET_CLOCK,
    r"lisbo[an]|portugal|london|gmt standard|\bwes?t\b": _LISBON,
    r"canar(y|ias)": _CANARIES,
}
"""Windows writes "(UTC+01:00) Amsterdam, Berlin" for a clock that is at +02:00 in summer."""
_OFFSET = r"(?:utc|gmt)(?: \d+){0,2}(?: utc| gmt)?"
_NEVER_CHANGES = r"\b(no|not|without|sin|sem|fixed|fij[oa])\b"
_SAMPLE_ROWS = 24


@dataclass(frozen=True)
class Options:
    """Holds what the user has said about a table, and what to assume otherwise."""

    settings: DataSettings
    local_clock: str
    """That of the zone or the study, whatever `settings.timezone` says."""
    is_alone: bool
    """No other file is read with these settings, which are therefore meant for this one."""
    is_typical: bool = False
    """The table is a typical year, so its dates need no year."""

    def with_settings(self, **changes: str | None) -> "Options":
        return replace(self, settings=self.settings.model_copy(update=changes))


@dataclass(frozen=True)
class Clock:
    timezone: str
    notes: list[str]
    may_be_fixed: bool
    """Nothing in the file speaks against a clock that never changes."""

    @contextmanager
    def offering_another(self) -> Iterator[None]:
        try:
            yield
        except ClockError as error:
            if not self.may_be_fixed:
                raise
            other = how_to_set("timezone", "UTC", _MADRID_IN_WINTER)
            raise InputError(f"{error} If the clock never changes, {other}; the latter is UTC+1.") from None


def choose_clock(layout: Layout, where: TimeColumns, stamps: Stamps, values: Floats, options: Options) -> Clock:
    """The headings come first, and then the title. A setting overrides the title of the only file that is read."""
    setting, local = options.settings.timezone, options.local_clock
    if not np.isnan(stamps.offsets).any():
        return Clock(setting or local, [], False)
    headed = _clock_in(where.heading(layout))
    stated, notes = (None, []) if headed else _stated(layout, where, options)
    timezone = headed or stated or setting or local
    is_fixed = timezone in ("UTC", "GMT") or timezone.startswith("Etc/")
    skips, repeats = _shown_changes(stamps, values, local if is_fixed else timezone)
    if is_fixed and (repeats or (skips and (stated, local) == (_MADRID_IN_WINTER, MARKET_CLOCK))):
        if not (headed or stated):
            raise InputError(
                f"{layout.body.name} has the extra hour of autumn, so its clock is not {timezone}. Remove "
                "data.timezone (--timezone on import), or if another file needs it, import this one apart."
            )
        return Clock(local, [f"it states {timezone}, but its rows show that its clock changes"], False)
    if is_fixed and skips:
        fix = "take the clock out of the heading" if headed else how_to_set("timezone", local)
        notes.append(f"its spring day has 23 hours, as in {local}; if its clock is that and not {timezone}, {fix}")
    is_open = not (headed or stated or skips or repeats)
    # A title's UTC may be that of the export's own time stamp, so it is not taken for the table's clock.
    words = mention(layout, r"\b(utc|gmt)\b( ?[+-] ?\d+)?") if is_open and not (notes or setting) else None
    if words and (other := _clock_in(words)) and other != timezone:
        fix = how_to_set("timezone", other)
        notes.append(f"the title mentions {words}, but times are read in {timezone}; if that is wrong, {fix}")
    return Clock(timezone, notes, is_open)


def _stated(layout: Layout, where: TimeColumns, options: Options) -> tuple[str | None, list[str]]:
    setting, date = options.settings.timezone, where.date[0]
    in_cells = re.search(r" - .*\(((?:CET|WET|UTC)[A-Z/]*)\)$", as_text(layout.columns[date][0]))
    words = in_cells[1] if in_cells else stated_clock(layout, layout.headings[date])
    if words is None and (is_pvgis(layout.columns[date][0]) or _is_utc_beside_local(layout, where)):
        words = "UTC"
    if words is None:
        return None, []
    if (stated := _named_clock(words)) is None:
        fix = f"to name the clock, {how_to_set('timezone', 'UTC')} or another"
        return None, [] if setting else [f"the title gives the clock as {words[:40]!r}, which is not understood; {fix}"]
    if stated == "UTC" and has_word(layout.headings[date], {"local"}):
        return None, []
    if setting in (None, stated):
        return stated, [f"the file gives its clock as {words}"]
    if options.is_alone:
        return None, [f"the file gives its clock as {words}, but data.timezone overrides that"]
    return stated, [f"the file gives its clock as {words}; for data.timezone to override that, import it alone"]


def _named_clock(text: str) -> str | None:
    """An offset with other words beside it is as a rule a clock's winter offset, and not a fixed one."""
    text = re.sub(r"^\+?(?=-?\d)", "UTC+", text).replace("+-", "-").replace("Coordinated Universal Time", "UTC")
    words = plain(text).replace("_", " ").replace("gmt 0", "utc 0").replace("gmt 1", "utc 1")
    if zone := _zone_in(text):
        return zone
    if re.fullmatch(_OFFSET, words) or re.search(_NEVER_CHANGES, words):
        return {MARKET_CLOCK: _MADRID_IN_WINTER, _LISBON: "UTC"}.get(clock := _clock_in(text) or "", clock) or None
    return next((clock for pattern, clock in _PLACES.items() if re.search(pattern, words)), None)


def _clock_in(text: str) -> str | None:
    if zone := _zone_in(text):
        return zone
    if shifted := re.search(r"(?:utc|gmt) ?([+-]) ?0?(1[0-2]|\d)([:.]?[1-9])?", text.lower()):
        opposite = "-" if shifted[1] == "+" else "+"  # As these names have it.
        return None if shifted[3] else f"Etc/GMT{opposite}{shifted[2]}" if int(shifted[2]) else "UTC"
    return next((_NAMED[word] for word in plain(text).split("_") if word in _NAMED), None)


def _zone_in(text: str) -> str | None:
    for name in re.findall(r"\b[A-Z][a-z]+/[A-Z][\w+-]+", text):
        with suppress(ZoneInfoNotFoundError, ValueError, OSError):
            return ZoneInfo(name).key
    return None


def _is_utc_beside_local(layout: Layout, where: TimeColumns) -> bool:
    """Whether a column of local times is ahead of the table's times as Spain's or Portugal's clock is of UTC."""
    others = [at for at in sorted(where.every) if at not in where.date and not has_word(layout.headings[at], END_WORDS)]
    beside = next((at for at in others if has_word(layout.headings[at], {"local"})), None)
    if beside is None or not where.has_own_clock:
        return False
    sample = layout.take(range(0, len(layout.body.rows), 1 + len(layout.body.rows) // _SAMPLE_ROWS))
    if not all(map(looks_like_date, sample.columns[beside])):
        return False
    try:
        own, local = (read_stamps(sample.columns[at], sample.body).walls for at in (where.date[0], beside))
    except InputError:  # The table's own times are read in full later, and a fault is reported then.
        return False
    return (own != local).any() and any((to_walls(own, zone) == local).all() for zone in (MARKET_CLOCK, _LISBON))


def _shown_changes(stamps: Stamps, values: Floats, timezone: str) -> tuple[bool, bool]:
    """Whether the rows of a spring day fill 23 hours, with no gap but at the change, and those of autumn 25."""
    skips = repeats = False
    for day, length in change_days(stamps.midnights, timezone).items():
        rows = np.flatnonzero(stamps.midnights == day)
        is_pasted_twice = find_repeats(stamps.clocks[rows], values[rows])  # That is no extra hour.
        clocks: Integers = np.sort(stamps.clocks[rows[~is_pasted_twice]])
        if len(distinct := np.unique(clocks)) < 2:
            continue
        step, twice = np.diff(distinct).min(), clocks[1:][np.diff(clocks) == 0]
        if length > DAY:
            is_one_hour = len(twice) * step == 3600 and 3600 <= twice[0] <= twice[-1] <= 3 * 3600
            repeats |= bool(is_one_hour or len(distinct) * step == length)
        else:
            is_whole = stamps.midnights.min() < day or distinct[0] == 0 or distinct[-1] == DAY
            is_whole &= stamps.midnights.max() > day or distinct[-1] >= length
            resumes = distinct[1:][np.diff(distinct) > step] - 3600 * hour_of_change(day, timezone)
            skips |= bool(is_whole and len(distinct) * step == length and ((resumes >= 0) & (resumes <= 7200)).all())
    return skips, repeats
