"""Writes docs/reference.md from the code: `python -m tests.reference`."""

import ast
import inspect
import json
import re
import textwrap
import typing
from collections import Counter
from itertools import pairwise
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

from rollsim.assets.asset import Asset
from rollsim.assets.hydro.settings import Curve
from rollsim.assets.kinds import KINDS
from rollsim.assets.outages import ForcedOutages
from rollsim.cli import app
from rollsim.data.settings import Series
from rollsim.forecasts.settings import GeneratorSettings, SeriesForecast
from rollsim.markets.contracts import Contract
from rollsim.studies.schema import StudySettings

PATH = Path(__file__).parents[1] / "docs" / "reference.md"

UNITS = {
    "eur": "EUR",
    "mwh": "MWh",
    "mw": "MW",
    "hm3": "hm³",
    "m3s": "m³/s",
    "m": "m",
    "hours": "h",
    "h": "h",
    "minutes": "min",
    "s": "s",
    "days": "days",
    "years": "years",
    "months": "months",
    "percent": "%",
    **dict.fromkeys(["share", "efficiency", "quantile", "gap"], "share"),
}
"""By the last word of a key."""

RATES = {
    "eur_per_mwh": "EUR/MWh",
    "eur_per_mwh_per_gw": "EUR/MWh per GW",
    "eur_per_mw": "EUR/MW",
    "eur_per_mw_h": "EUR/MW/h",
    "eur_per_mw_year": "EUR/MW/year",
    "eur_per_m3": "EUR/m³",
    "eur_per_hm3": "EUR/hm³",
    "eur_per_h": "EUR/h",
    "percent_per_year": "%/year",
    "percent_per_1000_cycles": "% per 1,000 cycles",
    "cycles_per_day": "cycles/day",
    "t_per_mwh": "t/MWh",
    "mw_per_m3s": "MW per m³/s",
    "mw_per_h": "MW/h",
    "m_per_s": "m/s",
    "scenarios_per_solve": "",
}
"""By the whole end of a key that has a `per`, so that no rate is taken for its denominator."""

KEYS_BY_UNIT = {
    "date": ["start", "end", "market.single_dual_from", "market.late_six_sessions_from"],
    "o'clock": ["market.reserve.gate_h", "market.tariff.off_peak_winter_h", "market.tariff.off_peak_summer_h"],
    "EUR/MWh": ["market.price_floor", "market.price_cap", "market.tariff.price"],
    "MW": ["assets.NAME.output", "assets.NAME.load", "curves.solar", "curves.wind"],
    "m/s": ["assets.NAME.speed"],
    "m³/s": ["assets.NAME.reservoirs.NAME.inflow"],
    "%/year": [f"finance.{name}_percent" for name in ("discount", "upkeep", "interest", "inflation")],
    "share": [
        "market.penalty",
        "market.dual_threshold",
        "market.charges.generation_tax",
        "market.charges.hydro_levy",
        "plan.betas",
        "assets.NAME.availability",
        "agents.NAME.cvar_weight",
        "agents.NAME.cvar_confidence",
        "forecast.error",
    ],
}
"""The keys whose names hide their unit, or suggest another. A shared group's keys stand under its name."""

GROUPS = {
    Series: ("series", 'A column of your data, as in `output = { column = "farm_share", scale = 30 }`.'),
    SeriesForecast: ("forecast", "The forecast of a farm, a demand or an inflow, as in `forecast = { error = 0.35 }`."),
    ForcedOutages: ("rate of outages", "The [forced outages](availability.md) of any plant."),
    GeneratorSettings: ("scenario generator", 'How scenarios are drawn, as in `wind = { model = "weibull" }`.'),
    Curve: (
        "flow-power curve",
        "The power of a turbine or pump at each flow, for one range of the reservoir's volume.",
    ),
}
"""The name and purpose of each group of keys that is used in several places."""

PURPOSES = {
    "data": "The [input files](data.md), and how to read them.",
    "market": "The [market and its rules](markets.md).",
    "market.reserve": "The rules of [secondary reserve](reserve.md) (aFRR). Band is reserve capacity.",
    "market.charges": "Taxes and tolls.",
    "market.central": 'For [`kind = "central"`](central.md).',
    "market.tariff": 'For [`kind = "tariff"`](tariff.md).',
    "forecast": "The [forecasts and scenarios](forecasts.md) that plans rest on.",
    "solver": "How exactly the plans are solved, which sets the [run time](performance.md).",
    "finance": "The [terms](finance.md) on which a project or a store is valued.",
    "curves": "The [forward curves](curves.md) on which `rollsim value` values a project.",
    "plan": "For [`rollsim plan`](plan.md).",
    "size": "For [`rollsim size`](sizing.md).",
    "assets.NAME.cost_curve": "A thermal unit's `cost_curve` is a list, with these keys in each entry.",
    "contracts.NAME": "A [contract](finance.md#contracts) on some of one owner's plants.",
    "connections.NAME": "A grid connection that plants share.",
    "agents.NAME": "An owner of plants, and how it trades.",
}

HEAD = """# Reference

Look up a [study key](#study-keys) or a [command](#commands) here, and a Python name in the [API](api.md). This page is
generated from the code.

## Study keys

A study is a TOML file. Its paths are relative to it, and an unknown key is an error. Each heading is a TOML table, in
which `NAME` is a name that you choose. A plant's table says what it is, as in `kind = "wind"`.
`--set assets.store.pump_mw=20` changes a key, and `--set KEY=` removes one. A share is a fraction: 0.3 is 30%."""


def models_in(annotation):
    """Each settings class in a type, and whether it is keyed by name."""
    if annotation is Asset:
        return [(kind, False) for kind in KINDS.values()]
    if inspect.isclass(annotation) and typing.get_origin(annotation) is None and issubclass(annotation, BaseModel):
        return [(annotation, False)]
    is_keyed = typing.get_origin(annotation) is dict
    return [(model, keyed or is_keyed) for each in typing.get_args(annotation) for model, keyed in models_in(each)]


def choices_in(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for each in typing.get_args(annotation) for choice in choices_in(each)]


def tables(model, key, seen, repeated=()):
    """The key and the class of each table, parents first. A class that is used in several places comes once.

    Those in `repeated` come in each place.
    """
    seen.setdefault(model, key)
    yield key, model
    for name, field in model.model_fields.items():
        for inner, keyed in models_in(field.annotation):
            if inner not in seen or inner in repeated:
                place = f"{key}.{name}.NAME" if keyed else f"{key}.{name}"
                yield from tables(inner, place.lstrip("."), seen, repeated)


def default_of(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel):
        return ""
    return f"`{value}`" if hasattr(value, "isoformat") else f"`{json.dumps(value, default=str)}`"


def one_line(text):
    return " ".join((text or "").split()).replace("|", "\\|")


def descriptions(model):
    """The text that stands under each field, in the class or in those that it extends."""
    found = {}
    for owner in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        for field, after in pairwise(ast.parse(inspect.getsource(owner)).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                found[field.target.id] = after.value.value
    return found


def unit_of(key):
    """A rate that `RATES` lacks is a `KeyError`."""
    for unit, keys in KEYS_BY_UNIT.items():
        if key in keys:
            return unit
    words = key.rpartition(".")[2].split("_")
    if "per" in words:
        return RATES["_".join(words[words.index("per") - 1 :])]
    return UNITS.get(words[-1], "")


def link(text, heading):
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{text}](#{anchor})"


def table(*rows):
    """The first row is the header. A column with nothing in it is left out."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    header, *body = (f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    return "\n".join([header, "|---" * len(columns) + "|", *body])


def paragraph(text):
    return textwrap.fill(text, 120, break_long_words=False, break_on_hyphens=False)


def with_group(meaning, annotation, group):
    """Link the group's name where the meaning has it, or else say that the key takes one."""
    linked = link(group, f"A {group}")
    if group in meaning:
        return meaning.replace(group, linked, 1)
    if typing.get_origin(annotation) is tuple:
        return f"{meaning} A list, with a {linked} in each entry."
    return f"{meaning} A number or a {linked}." if takes_number(annotation) else f"{meaning} A {linked}."


def takes_number(annotation):
    return annotation is float or any(takes_number(each) for each in typing.get_args(annotation))


def is_common(field, name):
    """Whether a kind of plant leaves that key of every plant as it is."""
    return field.default == Asset.model_fields[name].default


def key_rows(key, model):
    described = descriptions(model)
    for name, field in model.model_fields.items():
        inner, meaning = models_in(field.annotation), one_line(described.get(name))
        if name == "kind" and issubclass(model, Asset | Contract):
            continue
        if name in Asset.model_fields and issubclass(model, Asset) and model is not Asset and is_common(field, name):
            continue
        if inner and (not key or (key == "market" and f"{key}.{name}" in PURPOSES)):
            continue  # Its own heading says what it is for.
        label = f"`{name}`"
        for each, keyed in inner:
            if each in GROUPS:
                meaning = with_group(meaning, field.annotation, GROUPS[each][0])
            else:
                label = link(f"`{name}`", f"{key}.{name}.NAME" if keyed else f"{key}.{name}")
        choices = [f"`{choice}`" for choice in choices_in(field.annotation)]
        if any(choice not in meaning for choice in choices):
            meaning += f" Choices: {', '.join(choices)}."
        yield label, unit_of(f"{key}.{name}".lstrip(".")), default_of(field), meaning.strip()


def key_tables():
    header, kinds = ("Key", "Unit", "Default", "Meaning"), {}
    for key, model in tables(StudySettings, "", dict.fromkeys(GROUPS)):
        title, rows = f"`{key}`" if key else "The top level", list(key_rows(key, model))
        twin = None
        if issubclass(model, Asset) and not kinds:
            yield from (f"### `{key}` of any kind", table(header, *key_rows(key, Asset)))
        if issubclass(model, Asset | Contract):
            kind = f"`{model.model_fields['kind'].default}`"
            title += f" of kind {kind}"
            twin = next((name for name, its_rows in kinds.items() if set(rows) <= its_rows), None)
            kinds[link(kind, title)] = set(rows)
        yield f"### {title}"
        if key in PURPOSES:
            yield PURPOSES[key]
        if twin:
            yield paragraph(f"It has these keys of {twin}: {', '.join(row[0] for row in rows)}.")
        else:
            yield table(header, *rows)
    for model, (name, purpose) in GROUPS.items():
        yield from (f"### A {name}", purpose, table(header, *key_rows(name, model)))


def commands(group, prefix="rollsim"):
    """Each command's name, its help, and the flag and help of each argument."""
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", one_line(command.help), [argument_row(each) for each in command.params]


def argument_row(parameter):
    flag, meaning = parameter.opts[0], one_line(parameter.help)
    if not flag.startswith("-"):
        return f"`{flag.upper()}`", meaning
    if parameter.required:
        meaning += " Required."
    if parameter.metavar and "|" in parameter.metavar:
        meaning += f" Choices: {', '.join(f'`{each}`' for each in parameter.metavar.split('|'))}."
    elif parameter.metavar:
        flag += f" {parameter.metavar}"
    return f"`{flag}`", meaning


def command_tables():
    """An argument that means the same in three commands or more is explained once."""
    header, found = ("Argument", "Meaning"), list(commands(get_command(app)))
    shared = [row for row, count in Counter(row for *_, rows in found for row in rows).items() if count >= 3]
    yield "Bad input exits with 2, and a failed run with 1. Several commands share these arguments:"
    yield table(header, *shared)
    for name, purpose, rows in found:
        yield f"### `{name}`"
        if common := [row[0].split()[0].strip("`") for row in rows if row in shared]:
            purpose += f" It takes {', '.join(f'`{flag}`' for flag in common)}."
        yield paragraph(purpose)
        if own := [row for row in rows if row not in shared]:
            yield table(header, *own)


def reference():
    return "\n\n".join([HEAD, *key_tables(), "## Commands", *command_tables()]) + "\n"


if __name__ == "__main__":
    PATH.write_text(reference(), encoding="utf-8")
