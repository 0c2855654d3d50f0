"""A study: its checked settings, and where its files are."""

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from pydantic import ValidationError

from rollsim.assets.asset import Asset, load_kind, make_asset, table_of, with_fields
from rollsim.assets.kinds import KINDS, OwnKind
from rollsim.assets.roles import Renewable, Storage, with_role
from rollsim.assets.service import outages_of
from rollsim.base.errors import InputError, suggest
from rollsim.base.plugins import Code, find_code, fresh_modules
from rollsim.base.settings import dotted
from rollsim.data import examples
from rollsim.data.dataset import AsOf, Dataset
from rollsim.data.files import read_files, read_tables
from rollsim.data.reading.text import decode
from rollsim.data.settings import DataSettings
from rollsim.data.tables import Table, with_columns
from rollsim.markets.contracts import Ppa
from rollsim.studies.content import apply_changes, copy_tables, parse_study, refuse_unknown, validated
from rollsim.studies.content import parse_changes as parse_changes  # The examples of 0.1 import it from here.
from rollsim.studies.schema import StudySettings

Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | Study"
"""A study file, the name of a bundled example, the file's content as a dict, or a loaded study."""


@dataclass(frozen=True)
class Study:
    """A loaded study, from which the cases of a job are made."""

    settings: StudySettings
    label: str
    """What messages call it."""
    folder: Path
    example: str | None = None
    """The bundled example whose generated files it may use."""
    code: Mapping[str, Any] = field(default_factory=dict)
    """Strategies, rules and kinds of plant that were given as Python objects, by key."""
    changed_keys: frozenset[str] = frozenset()
    """Those that were set from outside the study's file."""
    repriced: Mapping[str, float] = field(default_factory=dict)
    """The stores whose size was changed, each with the stated investment that therefore no longer applies."""
    output_left: tuple[tuple[str, float], ...] = ()
    """The farms that are simulated as aged, each with the share of its first output that it still gives."""

    def changed(self, changes: Mapping[str, Any]) -> "Study":
        return load_study(self, changes)

    def content(self) -> dict[str, Any]:
        """As a study file would give it, with its Python objects in their places."""
        content = self.settings.model_dump(exclude_unset=True)
        content["assets"] = {name: copy_tables(table_of(asset)) for name, asset in self.settings.assets.items()}
        for key, table, name in _places_of_code(content):
            if key in self.code:
                table[name] = self.code[key]
        return content

    def references(self) -> dict[str, str]:
        """Its `file.py:name` and `module:name` references, by key."""
        named = {key: table.get(name) for key, table, name in _places_of_code(self.content())}
        return {key: name for key, name in named.items() if isinstance(name, str) and ":" in name}

    def has_own_strategy(self, agent: str) -> bool:
        return f"agents.{agent}.strategy" in self.code or ":" in self.settings.agents[agent].strategy

    def code_files(self) -> dict[str, Code]:
        return find_code(self.references(), self.folder)

    def fresh_modules(self) -> AbstractContextManager[None]:
        return fresh_modules(self.references(), self.folder)

    def with_asset(self, name: str, asset: Asset) -> "Study":
        return self.with_settings(assets=self.settings.assets | {name: asset})

    def with_horizon_for_stores(self) -> "Study":
        """After their size has changed. A longer horizon needs the data to be read again."""
        return self.with_settings(forecast=self.settings.forecast_for_stores())

    def at_unit_costs(self, stores: Collection[str]) -> "Study":
        """With the stated investments of those stores set aside."""
        study = self
        for name, store in with_role(self.settings.assets, Storage).items():
            if name in stores and store.investment_eur:
                study = study.with_asset(name, with_fields(store, investment_eur=None))
                study = replace(study, repriced={**study.repriced, name: store.investment_eur})
        return study

    def is_resized(self, name: str, other: Asset | None) -> bool:
        """Whether that store has another size than `other`, and so another price at unit costs."""
        store, finance = self.settings.assets.get(name), self.settings.finance
        if not (isinstance(store, Storage) and isinstance(other, Storage)) or store.ratings == other.ratings:
            return False
        return store.cost_to_build_eur(store.ratings, finance) != other.cost_to_build_eur(other.ratings, finance)

    def with_operation(self, agent: str, operation: str) -> "Study":
        agents = self.settings.agents
        return self.with_settings(agents=agents | {agent: agents[agent].model_copy(update={"operation": operation})})

    def without_assets(self, names: Collection[str]) -> "Study":
        """Return the study without those plants, and without the agents, connections and contracts that need them.

        Offer limits go once the agent lacks either storage or a farm.
        """
        assets = {name: asset for name, asset in self.settings.assets.items() if name not in names}
        stores, farms = set(with_role(assets, Storage)), set(with_role(assets, Renewable))
        agents = {
            name: agent.model_copy(
                update={"assets": kept} | ({} if stores & {*kept} and farms & {*kept} else {"connection": None})
            )
            for name, agent in self.settings.agents.items()
            if (kept := tuple(each for each in agent.assets if each in assets))
        }
        connections = {
            name: connection.model_copy(update={"assets": kept})
            for name, connection in self.settings.connections.items()
            if (kept := tuple(each for each in connection.assets if each in assets))
        }
        contracts = {
            name: contract.with_only(assets)
            for name, contract in self.settings.contracts.items()
            if set(contract.assets) & (farms if isinstance(contract, Ppa) else stores)
        }
        return self.with_settings(assets=assets, agents=agents, connections=connections, contracts=contracts)

    def without_outages(self) -> "Study":
        """Return the study with no forced outages. Known availability stays."""
        plants = self.settings.assets.items()
        return self.with_settings(
            assets={name: with_fields(it, forced_outages=None) if outages_of(it) else it for name, it in plants}
        )

    def with_ppas(self, names: Collection[str]) -> "Study":
        """Return the study with no other PPAs than those."""
        contracts = self.settings.contracts.items()
        return self.with_settings(contracts={n: it for n, it in contracts if n in names or not isinstance(it, Ppa)})

    def read_data(self, replaced: Mapping[str, "pd.Series[float]"] | None = None) -> Dataset:
        """`replaced` holds columns that stand in for those of the files."""
        return self.dataset(with_columns(self.read_tables(), replaced or {}))

    def read_tables(self) -> list[Table]:
        return _read_tables(self.settings.data, self.folder, self.settings.timezone, self.example)

    def curve_files(self) -> dict[str, bytes]:
        """Return the content of each file of its forward curves, by name."""
        entries = (
            [each for own in self.settings.curves.entries.values() for each in own] if self.settings.curves else []
        )
        return read_files(entries, self.folder, self.example_files(entries))

    def example_files(self, entries: Sequence[str]) -> dict[str, bytes]:
        """Return the content of those entries that its bundled example brings. Any other study has none."""
        return examples.generated_files(entries) if self.example else {}

    def dataset(self, tables: Sequence[Table], as_of: AsOf | None = None) -> Dataset:
        """Put those tables on the calendar of the study's days. Data that stands `as_of` a time may end there."""
        settings = self.settings
        days_after = settings.forecast.horizon_h // 24 + 2
        return Dataset(tables, settings.data, settings.start, settings.end, settings.timezone, days_after, as_of)

    def with_settings(self, **update: Any) -> "Study":
        """Return the study with those keys. It checks nothing, as a case without storage may have no agent left."""
        return replace(self, settings=self.settings.model_copy(update=update))


@dataclass(frozen=True)
class Draft:
    """A study's content with its changes, before its keys are checked. The first four fields are as in `Study`."""

    label: str
    folder: Path
    example: str | None
    changed_keys: frozenset[str]
    content: dict[str, Any]
    changes: Mapping[str, Any]
    absent_keys: Sequence[str]
    """The keys to remove that the study did not have."""
    stated_assets: Any
    """The table `assets` before the changes."""
    repriced: Mapping[str, float]

    def load(self) -> Study:
        """Check the keys, and return the study."""
        content = copy_tables(self.content)
        code = _take_code(content)
        _load_kinds(content, code, self.folder, self.label)
        settings = validated(StudySettings, content, self.label)
        for key in self.absent_keys:
            refuse_unknown(settings, key, self.label)
        loaded = Study(settings, self.label, self.folder, self.example, code, self.changed_keys, self.repriced)
        return loaded.at_unit_costs(_resized(loaded, self.stated_assets, self.changes))

    def read_tables(self, settings: DataSettings, timezone: str) -> list[Table]:
        """Read the data of those settings, for a study whose other keys may be wrong."""
        return _read_tables(settings, self.folder, timezone, self.example)


def load_study(source: Source, changes: Mapping[str, Any] | None = None) -> Study:
    """Read and check a study. `changes` sets dotted keys, as `--set` does; None removes a key.

    The user's code, such as a strategy or a kind of plant, may be given as the function, class or instance itself.
    """
    return draft_study(source, changes).load()


def draft_study(source: Source, changes: Mapping[str, Any] | None = None) -> Draft:
    """Read a study and apply the changes, without checking its keys."""
    study = None
    if isinstance(source, Study):
        study, content = source, source.content()
        label, folder, example = source.label, source.folder, source.example
    elif isinstance(source, Mapping):
        content, label, folder, example = copy_tables(source), "study", Path.cwd(), None
    else:
        content, label, folder, example = _read(source)
    changed_keys = frozenset(changes or ()) | (study.changed_keys if study else frozenset())
    implied = examples.implied_changes(example, changed_keys)
    changed, absent = apply_changes(content, implied | dict(changes or {}), label)
    repriced = study.repriced if study else {}
    return Draft(label, folder, example, changed_keys, changed, changes or {}, absent, content.get("assets"), repriced)


def _read_tables(settings: DataSettings, folder: Path, timezone: str, example: str | None) -> list[Table]:
    return read_tables(settings, folder, timezone, examples.generated_files(settings.files) if example else {})


def _read(source: str | os.PathLike[str]) -> tuple[dict[str, Any], str, Path, str | None]:
    path, name = Path(source), os.fspath(source)
    if path.is_dir() and (path / examples.STUDY_FILE).is_file():
        path = path / examples.STUDY_FILE
    if not path.is_file() and name in examples.names():
        return parse_study(examples.study_text(name), name), name, Path.cwd(), name
    try:
        text = decode(path.read_bytes(), str(path))
        return {"name": path.stem} | parse_study(text, str(path)), str(path), path.absolute().parent, None
    except OSError as error:
        hint = "" if path.suffix else f" It is no bundled example either. {suggest(name, examples.names())}"
        raise InputError(f"Cannot read the study {path} ({error.strerror}).{hint}") from error


def _resized(study: Study, stated_assets: Any, changes: Mapping[str, Any]) -> list[str]:
    """The stores whose size the changes have moved from the one that their stated investment is for."""
    resized, changed_keys = [], dict(dotted(changes))
    for name, store in with_role(study.settings.assets, Storage).items():
        stated = stated_assets.get(name) if isinstance(stated_assets, dict) else None
        if isinstance(stated, dict) and f"assets.{name}.investment_eur" not in changed_keys:
            with suppress(ValidationError):  # The table may make a plant only with the changes.
                kind = KINDS.get(str(stated.get("kind")), type(store))
                if study.is_resized(name, make_asset(kind, stated | {"kind": store.kind})):
                    resized.append(name)
    return resized


def _places_of_code(content: dict[str, Any]) -> list[tuple[str, dict[str, Any], str]]:
    """Wherever the user's code can be named: the whole key, its table, and the key within that table."""
    places = [
        ("market", content.get("market"), "imbalance"),
        *((place, table, "model") for place, table in _tables_in(content, "forecast") if place == "forecast.price"),
        *((place, table, "strategy") for place, table in _tables_in(content, "agents")),
        *((place, table, "model") for place, table in _tables_in(content, "forecast.generators")),
        *((place, table, "kind") for place, table in _tables_in(content, "assets")),
    ]
    return [(f"{place}.{name}", table, name) for place, table, name in places if isinstance(table, dict)]


def _take_code(content: dict[str, Any]) -> dict[str, Any]:
    """Replace each Python object by its name, and return the objects."""
    code = {}
    for key, table, name in _places_of_code(content):
        if (given := table.get(name)) is not None and not isinstance(given, str | int | float | list | dict):
            code[key] = given
            table[name] = f"<python> {getattr(given, '__qualname__', type(given).__qualname__)}"
    return code


def _load_kinds(content: dict[str, Any], code: Mapping[str, Any], folder: Path, label: str) -> None:
    """A plant's keys can be checked only once its class is known."""
    for key, table, name in _places_of_code(content):
        if name == "kind" and isinstance(kind := table.get(name), str) and (key in code or ":" in kind):
            table[name] = OwnKind(kind, code[key] if key in code else load_kind(kind, folder, f"{label}: {key}"))


def _tables_in(content: Any, key: str) -> list[tuple[str, Any]]:
    for name in key.split("."):
        content = content.get(name) if isinstance(content, dict) else None
    return [(f"{key}.{name}", table) for name, table in content.items()] if isinstance(content, dict) else []
