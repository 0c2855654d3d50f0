"""Writes docs/reference.md from the code: `python -m tests.reference`."""

import ast
import inspect
import json
import typing
from itertools import pairwise
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

import rollsim
from rollsim import testing
from rollsim.assets.asset import Asset
from rollsim.assets.kinds import KINDS
from rollsim.cli import app
from rollsim.data.settings import Series
from rollsim.studies.schema import StudySettings

PATH = Path(__file__).parents[1] / "docs" / "reference.md"

UNITS = {
    "cap_eur_per_mw_h": "EUR/MW/h",
    "eur_per_mwh_per_gw": "EUR/MWh per GW",
    "eur_per_mwh": "EUR/MWh",
    "eur_per_mw_year": "EUR/MW a year",
    "percent_per_year": "% a year",
    "percent_per_1000_cycles": "% per 1,000 cycles",
    "eur_per_mw": "EUR/MW",
    "eur_per_m3": "EUR/m³",
    "eur_per_h": "EUR/h",
    "t_per_mwh": "t/MWh",
    "mw_per_m3s": "MW per m³/s",
    "mw_per_h": "MW/h",
    "mwh_per_m3": "MWh/m³",
    "price_floor": "EUR/MWh",
    "price_cap": "EUR/MWh",
    "eur": "EUR",
    "mwh": "MWh",
    "mw": "MW",
    "hm3": "hm³",
    "m3s": "m³/s",
    "m_per_s": "m/s",
    "ms": "m/s",
    "m": "m",
    "hours": "h",
    "h": "h",
    "minutes": "min",
    "s": "s",
    "days": "days",
    "years": "years",
    "percent": "%",
}

HEAD = """# Reference

This page is generated from the code.

A study is a TOML file. Its paths are relative to it, and an unknown key is an error. `--set KEY=VALUE` changes any key,
and `--set KEY=` removes one. A key with no unit is a count, a share or a name.
"""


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
                yield from tables(inner, f"{key}.{name}{'.NAME' * keyed}".lstrip("."), seen, repeated)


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


def key_tables():
    seen = {Series: "a series"}
    found = [*tables(StudySettings, "", seen), ("a series", Series)]
    for key, model in found:
        described = descriptions(model)
        kind = model.model_fields.get("kind") if key == "assets.NAME" else None
        title = {"": "The top level", "a series": "A series"}.get(key, f"`{key}`")
        yield f"\n### {title}" + (f' with `kind = "{kind.default}"`' if kind else "") + "\n"
        yield "| Key | Unit | Default | Meaning |\n|---|---|---|---|"
        for name, field in model.model_fields.items():
            inner, meaning = models_in(field.annotation), one_line(described.get(name))
            if field is kind or (inner and not key):
                continue
            if inner:
                place = seen[inner[0][0]]
                elsewhere = "[a series](#a-series)" if inner[0][0] is Series else f"`{place}`"
                meaning += " See its table below." if place.startswith(f"{key}.{name}") else f" Keys as in {elsewhere}."
            unnamed = [choice for choice in choices_in(field.annotation) if f"`{choice}`" not in meaning]
            meaning += f" Choices: {', '.join(f'`{each}`' for each in choices_in(field.annotation))}." * bool(unnamed)
            unit = next((unit for end, unit in UNITS.items() if f"_{name}".endswith(f"_{end}")), "")
            yield f"| `{name}` | {unit} | {default_of(field)} | {meaning.strip()} |"


def commands(group, prefix="rollsim"):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")
            continue
        yield f"\n### `{prefix} {name}`\n\n{one_line(command.help)}\n\n| Argument | Meaning |\n|---|---|"
        for parameter in command.params:
            flag = parameter.opts[0] if parameter.opts[0].startswith("-") else parameter.opts[0].upper()
            yield f"| `{flag}` | {one_line(parameter.help)} |"


def public_names():
    yield "| Name | What it is |\n|---|---|"
    for module in (rollsim, testing):
        for name in module.__all__:
            summary = one_line(inspect.getdoc(getattr(module, name)).split("\n\n")[0])
            yield f"| `{module.__name__}.{name}` | {summary} |"


def reference():
    parts = [HEAD, "## Study keys", *key_tables(), "\n## Commands\n"]
    parts += ["Bad input exits with 2, and a failed run with 1.", *commands(get_command(app))]
    parts += ["\n## Python\n", "`help(rollsim.run)` and the like give the arguments.\n", *public_names()]
    return "\n".join(parts) + "\n"


if __name__ == "__main__":
    PATH.write_text(reference(), encoding="utf-8")
