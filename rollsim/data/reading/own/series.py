"""One series of a user's table, under its name and in rollsim's units."""

from dataclasses import dataclass

import numpy as np

from rollsim.base.arrays import Floats, Integers
from rollsim.base.errors import InputError
from rollsim.data.columns import (
    PER_HOUR,
    PER_QUARTER,
    Column,
    is_capacity_price,
    is_energy,
    plain,
    quantity_of,
    read_heading,
)
from rollsim.data.reading.content import Alias
from rollsim.data.reading.own.header import UNNAMED, Layout
from rollsim.data.reading.own.registers import energy_by_period, is_surely_cumulative, looks_cumulative
from rollsim.data.reading.own.statements import mention, stated_unit
from rollsim.data.reading.own.times import Times
from rollsim.data.reading.periods import value_lengths
from rollsim.data.settings import DataSettings

_MENTIONS = {"power": "kwh?|mwh", "speed": "km/h|knots|mph", "": "kwh?|mwh|km/h|knots|mph"}
"""The units that a column may be in, by what its heading tells of it."""


@dataclass(frozen=True)
class Written:
    """A series as the file has it, with a value for each of the `times`."""

    heading: str
    bare_heading: str
    label: str
    """In a long table, the words that tell it from the others under that heading."""
    is_sole: bool
    """Its rows hold no other numbers."""
    layout: Layout
    times: Times
    values: Floats
    place: int | None
    """That of its column, if it has only one."""


@dataclass(frozen=True)
class Converted:
    name: str
    starts: Integers
    values: Floats
    aliases: dict[str, Alias]
    fault: str = ""
    """Why its numbers cannot be used as they are."""
    cumulative: tuple[str, ...] = ()
    """The entries of `data.cumulative` that name it."""


def convert(written: Written, settings: DataSettings, notes: list[str]) -> Converted:
    """The unit is the heading's, or the one that is set, or the one that the file states elsewhere."""
    heading, units = written.heading, settings.column_units()
    if written.label:
        is_generic = written.is_sole and plain(heading) in (UNNAMED, "valor") and plain(heading) not in units
        heading = written.label if is_generic else f"{written.label} {heading}"
    column, stated = read_heading(heading), None
    if unit := units.get(column.name) or units.get(read_heading(written.heading).name):
        column = with_set_unit(heading, unit)
    elif not column.has_unit:
        stated = _stated_unit(written, heading, column, notes)
    in_unit = read_heading(f"{heading} ({stated})") if stated else column
    names = {in_unit.name, *(read_heading(each).name for each in (heading, written.heading, written.bare_heading))}
    names |= {name.removesuffix("_mw") for name in names}
    cumulative = tuple(each for each in settings.cumulative if read_heading(each).name in names)
    values, fault = _by_period(written, heading, in_unit, bool(cumulative), notes)
    factors = unit_factors(in_unit, written.times.starts, written.times.lengths, values)
    if stated and (factors != 1).any():
        column = in_unit
        notes.append(f"{heading} is in {stated}, as the file states, and is converted and called {column.name}")
    elif column.is_converted and not fault:
        notes.append(f"{heading} is converted, and is called {column.name}")
    was_raw = not unit and (stated or quantity_of(column.name) == "speed")
    bare = read_heading(written.bare_heading).name
    aliases = {}
    if bare != column.name and not written.label:
        aliases[bare] = Alias(column.name, float(np.median(factors)) if was_raw else 1)
    return Converted(column.name, written.times.starts, values * factors, aliases, fault, cumulative)


def _by_period(
    written: Written, heading: str, column: Column, is_cumulative: bool, notes: list[str]
) -> tuple[Floats, str]:
    """Return a series as each period's own values, and the fault of a register that the settings do not name."""
    values, file, is_amount = written.values, written.layout.body.name, column.per_hour or is_energy(column.name)
    if is_cumulative:
        if not is_amount:
            raise InputError(
                f"{file}: {heading} is in data.cumulative (--cumulative on import), but has no unit of energy. Give "
                f'it one in its heading, or set data.units = {{ {plain(heading)} = "kWh" }} (--unit on import).'
            )
        return energy_by_period(values, written.times, heading, file, notes), ""
    if not (is_amount and looks_cumulative(values)):
        return values, ""
    fix = f'set data.cumulative = ["{column.name}"] (--cumulative {column.name} on import)'
    if column.per_hour and is_surely_cumulative(values, written.times):
        fault = (
            f"{file}: {heading} keeps rising, so it is a cumulative register. To take its rise in each period, {fix}."
        )
        return np.full(len(values), np.nan), fault
    notes.append(f"{heading} seldom falls, but is read as it stands; if it is a cumulative register, {fix}")
    return values, ""


def with_set_unit(heading: str, unit: str) -> Column:
    column = read_heading(heading)
    if column.has_unit:
        raise InputError(f"data.units (--unit on import) names {heading}, whose heading has a unit. Remove one.")
    if column.is_converted:
        raise InputError(f"data.units (--unit on import) names {heading}, which is not per MW. Edit the heading.")
    return read_heading(f"{column.name} ({unit})")


def unit_factors(column: Column, starts: Integers, lengths: Integers, values: Floats) -> Floats:
    """For each value, from the unit of `column` to rollsim's."""
    factors = np.full(len(values), column.factor)
    if column.per_hour:
        factors, filled = factors * 3600 / lengths, ~np.isnan(values)
        factors[filled] = column.factor * 3600 / value_lengths(starts, lengths, filled)
    return factors


def _stated_unit(written: Written, heading: str, column: Column, notes: list[str]) -> str | None:
    """With none, `notes` gains the doubt that the file leaves, if any."""
    if is_capacity_price(column.name):
        if plain(heading) != column.name:
            notes.append(
                f"{heading} names no time, and is read in {PER_HOUR}; if it is for a quarter-hour, "
                f'set data.units = {{ {column.name} = "{PER_QUARTER}" }} (--unit on import)'
            )
        return None
    if stated := stated_unit(written.layout, written.heading, written.is_sole):
        return stated
    pattern = _MENTIONS.get(quantity_of(heading))
    if pattern and not column.name.endswith("_m_s") and (words := mention(written.layout, rf"\b({pattern})\b")):
        notes.append(
            f"the title mentions {words}, but {heading} has no unit and is not converted; if that is its unit, "
            f'set data.units = {{ {column.name} = "{words}" }} (--unit on import)'
        )
    return None
