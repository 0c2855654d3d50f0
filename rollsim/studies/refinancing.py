"""A stored result's report again, and a project or a comparison's investment case on other terms."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, create_model

from rollsim.assets.investment import UnitCosts
from rollsim.assets.kinds import AnyAsset, plants_with_role
from rollsim.assets.roles import Renewable, Storage
from rollsim.base.disk import replace_file
from rollsim.base.errors import InputError
from rollsim.base.settings import Settings
from rollsim.curves.settings import CurveSettings
from rollsim.finance.investment import FARM_KEYS, PLANT_KEYS, VALUATION_KEYS, Investment, check_loan
from rollsim.finance.project import first_year_of
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import NotSimulatedError
from rollsim.finance.stored import built_in_table, finance_given, investments, stored_finance, valued
from rollsim.finance.whole import valued_whole
from rollsim.markets.contracts import AnyContract, MarginContract, check_contracts, check_owner, of_kind
from rollsim.reporting.result import Result, load, stored_documents
from rollsim.results.folder import MODEL, REPORT, TABLES, ResultFolder
from rollsim.results.swap import is_result_folder, written
from rollsim.studies.content import apply_changes, refuse_unknown, validated
from rollsim.studies.jobs import Out, forget_finished_job

_VALUED_AGAIN = {"compare": valued, "value": valued_whole}
_DRAW_KEYS = "curves.weights", "curves.yield_sigma_percent"
_FARM_FIELDS: dict[str, Any] = {
    key: (it.annotation, it) for key, it in Renewable.model_fields.items() if key in FARM_KEYS
}
_OwnPlant: Any = create_model("_OwnPlant", __base__=Settings, **_FARM_FIELDS)
"""The keys of a plant of the user's own kind that a result can be valued on again."""


class _Terms(Settings):
    finance: FinanceSettings = FinanceSettings()
    assets: dict[str, AnyAsset]


class _OwnTerms(Settings):
    assets: dict[str, _OwnPlant]


class _Curves(Settings):
    curves: CurveSettings


class _Contracts(Settings):
    contracts: dict[str, AnyContract] = Field(default_factory=dict)


def report(
    folder: str | os.PathLike[str], changes: Mapping[str, Any] | None = None, *, out: Out = None, excel: bool = False
) -> Path:
    """Write a result folder's report again, or that of one of its cases for the first time. Returns its path.

    `changes` values a project or a comparison on other terms, with no new simulation: any key of `finance`, a toll, a
    floor or an optimiser's fee, and a plant's costs, life and degradation. A change that needs a simulation is refused
    by name. The folder's figures are replaced, unless `out` names another for the result. `excel` also writes the
    tables as a workbook.
    """
    rewrite(Path(folder), changes or {}, Path(out or folder), excel)
    return Path(out or folder) / REPORT


def rewrite(folder: Path, changes: Mapping[str, Any], out: Path, excel: bool) -> Result:
    outer, inner = sorted((folder.resolve(), out.resolve()))
    if not (is_in_place := outer == inner) and inner.is_relative_to(outer):
        raise InputError(f"One of {out} and {folder} lies inside the other. Choose a folder beside the result.")
    result = _refinanced(load(folder), changes, str(folder)) if changes else load(folder)
    is_replaced = bool(changes) or not is_in_place
    excel = excel or (is_replaced and TABLES in written(folder))
    keeps_model = not is_replaced and (folder / MODEL).exists()  # Its inputs may have been changed in a spreadsheet.
    files = stored_documents(result, folder, excel, model=not keeps_model)
    if is_in_place and not is_result_folder(folder):  # A copy may have lost the hidden marker.
        if changes:
            raise InputError(f"{folder} is a copy that rollsim did not write. Name a new folder with --out.")
        for name, content in files.items():
            replace_file(folder / name, content)
        return result
    with ResultFolder(out) as opened:
        if is_replaced:
            forget_finished_job(opened)
            opened.save(result, {name: folder / name for name in result.cases}, files)
        else:
            for name, content in files.items():
                opened.write(name, content)
    return result


def _refinanced(result: Result, changes: Mapping[str, Any], label: str) -> Result:
    summary, job = result.summary, result.summary["job"]
    if job not in _VALUED_AGAIN or "investment" not in summary:
        raise InputError(
            f"{label} holds a result of `{job}`, and only a project's value or a comparison of a store's cases can be "
            "valued again. Run the job again with these keys."
        )
    _refuse_what_needs_a_run(summary, changes, label)
    finance, plants, tables = _terms(summary, changes, label)
    if finance.debt_curve and not summary["study"].get("curves"):
        raise InputError(f"{label}: finance.debt_curve names a forward curve, and the study has no curves. Remove it.")
    study = summary["study"] | {"assets": summary["study"]["assets"] | tables}
    if "contracts" in study or any(key.partition(".")[0] == "contracts" for key in changes):
        study["contracts"] = _contracts(summary, changes, label)
    if "curves" in summary:
        study["curves"] = _curves(summary, changes, finance, label)
    summary = summary | {"study": study, "investment_eur": sum(plant.eur for plant in plants.values())}
    try:
        return _VALUED_AGAIN[job](Result(summary, result.tables, result.cases), plants, finance)
    except NotSimulatedError as error:
        raise InputError(f"{_needs_a_run(label, ', '.join(changes), job)} The reason: {error}") from error
    except InputError as error:
        raise InputError(f"{label}: {error}") from error


def _terms(
    summary: Mapping[str, Any], changes: Mapping[str, Any], label: str
) -> tuple[FinanceSettings, dict[str, Investment], dict[str, Any]]:
    """Return the new finance, the plants priced on it, and their tables for the summary's study."""
    plants, assets = investments(summary), summary["study"]["assets"]
    built_in = {name: table for name in plants if (table := built_in_table(summary, name))}
    own = {
        name: {key: assets[name][key] for key in FARM_KEYS if key in assets[name]}
        for name in plants
        if name not in built_in
    }
    stated = {"finance": finance_given(summary), "assets": built_in | own}
    changes = {key: each for key, each in changes.items() if key.partition(".")[0] in stated}
    content, not_there = apply_changes(stated, changes, label)
    terms = validated(_Terms, content | {"assets": {name: content["assets"][name] for name in built_in}}, label)
    own_terms = validated(_OwnTerms, {"assets": {name: content["assets"][name] for name in own}}, label)
    for key in not_there:
        refuse_unknown(terms.model_copy(update={"assets": terms.assets | own_terms.assets}), key, label)
    tables = {name: plant.model_dump(mode="json") for name, plant in terms.assets.items()}
    for name, plant in terms.assets.items():
        plants[name] = Investment.of(plant, terms.finance)._replace(set_aside_eur=plants[name].set_aside_eur)
    for name, keys in own_terms.assets.items():
        tables[name] = assets[name] | keys.model_dump(include={*own[name], *keys.model_fields_set})
        plants[name] = _own_plant(summary, name, plants[name], keys, terms.finance, label)
    if summary["job"] == "value":
        plants = {name: plant._replace(existing=tables[name]["existing"]) for name, plant in plants.items()}
    elif not any(assets[name].get("investment_eur") for name in assets.keys() - plants.keys()):
        try:  # The loan may outlast the stores if it is meant for other plants too.
            check_loan(plants.values(), terms.finance)
        except ValueError as error:
            raise InputError(f"{label}: {error}") from None
    return terms.finance, plants, tables


def _own_plant(
    summary: Mapping[str, Any], name: str, plant: Investment, keys: Any, finance: FinanceSettings, label: str
) -> Investment:
    """Return a plant of the user's own kind on those keys. No result loads the code that could price it again."""
    plant = plant._replace(lifetime_years=keys.lifetime_years, opex_eur_per_mw_year=keys.opex_eur_per_mw_year)
    if plant.role == Renewable.role:
        plant = plant._replace(fade_percent_per_year=keys.fade_percent_per_year)
    if keys.investment_eur or not plant.is_storage:
        return plant._replace(eur=keys.investment_eur or 0.0, todays_eur=None)
    study, costs = summary["study"], UnitCosts.model_fields.keys() - {"unit_costs"}
    if study["assets"][name]["investment_eur"] or any(getattr(finance, key) != study["finance"][key] for key in costs):
        raise InputError(
            f"{label}: assets.{name} is of your own kind, which a result cannot price again. "
            f"Set assets.{name}.investment_eur."
        )
    return plant


def _contracts(summary: Mapping[str, Any], changes: Mapping[str, Any], label: str) -> dict[str, Any]:
    """Return the changed contracts as a summary holds them. A change that moves a simulation is refused."""
    study, job = summary["study"], summary["job"]
    changes = {key: each for key, each in changes.items() if key.partition(".")[0] == "contracts"}
    content, not_there = apply_changes({"contracts": study.get("contracts", {})}, changes, label)
    terms, before = validated(_Contracts, content, label), study.get("contracts", {})
    for key in not_there:
        refuse_unknown(terms, key, label)
    owners = {plant: name for name, agent in study["agents"].items() for plant in agent["assets"]}
    roles = {name: role.role for role in (Renewable, Storage) for name in plants_with_role(summary, role)}
    try:
        check_contracts(terms.contracts, dict.fromkeys(owners, "") | roles, owners)
        check_owner(of_kind(terms.contracts, MarginContract), owners, summary["owner"])
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
    after = {name: each.model_dump(mode="json") for name, each in terms.contracts.items()}
    weighs_risk = study["agents"][summary["owner"]]["cvar_weight"]
    for name in before | after:
        old, new = before.get(name, {}), after.get(name, {})
        if "ppa" not in (old.get("kind"), new.get("kind")) or (job == "value" and not new):
            continue
        # The price of a fixed volume moves no decision. A comparison's own tables would keep the old one.
        is_fixed = job == "value" and old.get("mw") is not None and not weighs_risk
        free = {"years", "indexed", *(["price_eur_per_mwh"] if is_fixed else [])}
        if moved := [key for key in old | new if old.get(key) != new.get(key) and key not in free]:
            key = f"contracts.{name}.{moved[0]}" if old and new else f"contracts.{name}"
            raise InputError(_needs_a_run(label, key, job))
    return after


def _curves(
    summary: Mapping[str, Any], changes: Mapping[str, Any], finance: FinanceSettings, label: str
) -> dict[str, Any]:
    """Return the changed table `curves` as a summary holds it. A term that would move its real prices is refused."""
    study, before = summary["study"], stored_finance(summary)
    changes = {key: each for key, each in changes.items() if key.partition(".")[0] == "curves"}
    curves = validated(_Curves, apply_changes({"curves": study["curves"]}, changes, label)[0], label).curves
    if (first_year := first_year_of(finance, study)) != first_year_of(before, study):
        raise InputError(_needs_a_run(label, "finance.first_year", "value"))
    if len({curves.to_real(first_year, first_year - 1, each.inflation_percent) for each in (before, finance)}) > 1:
        raise InputError(f"{_needs_a_run(label, 'finance.inflation_percent', 'value')} It converts the curves' money.")
    return curves.model_dump(mode="json")


def _refuse_what_needs_a_run(summary: Mapping[str, Any], changes: Mapping[str, Any], label: str) -> None:
    plants, job = investments(summary), summary["job"]
    allowed = {}
    for name, plant in plants.items():
        keys = VALUATION_KEYS if plant.wear else FARM_KEYS if plant.role == Renewable.role else PLANT_KEYS
        allowed[name] = [key for key in keys if key != "existing" or job == "value"]
    for key in changes:
        if (table := key.partition(".")[0]) in FinanceSettings.model_fields:
            raise InputError(f"{label}: {key} is not a known key. Did you mean finance.{key}?")
        if "curves" in summary and key.startswith(_DRAW_KEYS):
            continue
        name, _, own = key.removeprefix("assets.").rpartition(".")
        if table not in ("finance", "contracts") and not (table == "assets" and own in allowed.get(name, ())):
            listed = "; ".join(f"of assets.{name}: {', '.join(keys)}" for name, keys in allowed.items())
            listed += (
                f", as far as no simulated year changes; and {' and '.join(_DRAW_KEYS)}" if "curves" in summary else ""
            )
            raise InputError(
                f"{_needs_a_run(label, key, job)} Here you can set the keys of finance; tolls, floors and "
                f"optimisers' fees; a PPA's years and indexed; and {listed}."
            )


def _needs_a_run(label: str, key: str, job: str) -> str:
    return f"{label}: {key} cannot be changed without a new simulation. Run `rollsim {job}` with it."
