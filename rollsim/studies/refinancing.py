"""A stored result's report again, and a comparison's investment case on other terms."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from rollsim.assets.investment import UnitCosts, Wear
from rollsim.assets.kinds import AnyAsset
from rollsim.assets.roles import Storage, with_role
from rollsim.base.disk import replace_file
from rollsim.base.errors import InputError
from rollsim.base.settings import Settings
from rollsim.finance.investment import Investment, check_loan
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stored import built_in_table, finance_given, investments, valued
from rollsim.reporting.result import Result, load, stored_page
from rollsim.results.folder import REPORT, ResultFolder
from rollsim.results.swap import is_result_folder
from rollsim.studies.content import apply_changes, refuse_unknown, validated
from rollsim.studies.jobs import Out, forget_finished_job


class _OwnStore(Settings):
    investment_eur: float | None = Field(None, gt=0)


class _Terms(Settings):
    """The part of a study that a comparison can be valued on again."""

    finance: FinanceSettings = FinanceSettings()
    assets: dict[str, AnyAsset]


class _OwnTerms(Settings):
    assets: dict[str, _OwnStore]


def report(folder: str | os.PathLike[str], changes: Mapping[str, Any] | None = None, *, out: Out = None) -> Path:
    """Write a result folder's report again, or that of one of its cases for the first time. Returns its path.

    `changes` values a comparison on other terms, with no new simulation. They may set any key of `finance`, and a
    store's `investment_eur` and wear. The folder's figures are replaced, unless `out` names another for the result.
    """
    rewrite(Path(folder), changes or {}, Path(out or folder))
    return Path(out or folder) / REPORT


def rewrite(folder: Path, changes: Mapping[str, Any], out: Path) -> Result:
    outer, inner = sorted((folder.resolve(), out.resolve()))
    if not (is_in_place := outer == inner) and inner.is_relative_to(outer):
        raise InputError(f"One of {out} and {folder} lies inside the other. Choose a folder beside the result.")
    result = _refinanced(load(folder), changes, str(folder)) if changes else load(folder)
    html = stored_page(result, folder)
    if is_in_place and not is_result_folder(folder):  # A copy may have lost the hidden marker.
        if changes:
            raise InputError(f"{folder} is a copy that rollsim did not write. Name a new folder with --out.")
        replace_file(folder / REPORT, html.encode())
        return result
    with ResultFolder(out) as opened:
        if is_in_place and not changes:
            opened.write(REPORT, html)
        else:
            forget_finished_job(opened)
            opened.save(result, {name: folder / name for name in result.cases}, html)
    return result


def _refinanced(result: Result, changes: Mapping[str, Any], label: str) -> Result:
    summary = result.summary
    if summary["job"] != "compare" or "investment" not in summary:
        raise InputError(
            f"{label} holds a result of `{summary['job']}`, and only a comparison of a store's cases can be valued "
            "again. Run the job again with these keys."
        )
    finance, stores, tables = _terms(summary, changes, label)
    study = summary["study"] | {"assets": summary["study"]["assets"] | tables}
    summary = summary | {"study": study, "investment_eur": sum(store.eur for store in stores.values())}
    try:
        return valued(Result(summary, result.tables, result.cases), stores, finance)
    except InputError as error:
        raise InputError(f"{label}: {error}") from error


def _terms(
    summary: Mapping[str, Any], changes: Mapping[str, Any], label: str
) -> tuple[FinanceSettings, dict[str, Investment], dict[str, Any]]:
    """The new finance, the stores priced on it, and their tables for the summary's study."""
    stores, assets = investments(summary), summary["study"]["assets"]
    _refuse_what_needs_a_run(changes, stores, label)
    built_in = {name: table for name in stores if (table := built_in_table(summary, name))}
    own = {name: {"investment_eur": assets[name]["investment_eur"]} for name in stores if name not in built_in}
    content, not_there = apply_changes({"finance": finance_given(summary), "assets": built_in | own}, changes, label)
    terms = validated(_Terms, content | {"assets": {name: content["assets"][name] for name in built_in}}, label)
    prices = validated(_OwnTerms, {"assets": {name: content["assets"][name] for name in own}}, label)
    for key in not_there:
        refuse_unknown(terms.model_copy(update={"assets": terms.assets | prices.assets}), key, label)
    tables = {}
    for name, plant in with_role(terms.assets, Storage).items():
        stores[name] = Investment.of(plant, terms.finance)._replace(set_aside_eur=stores[name].set_aside_eur)
        tables[name] = plant.model_dump(mode="json")
    for name, price in prices.assets.items():
        tables[name] = assets[name] | price.model_dump()
        if price.investment_eur:
            stores[name] = stores[name]._replace(eur=price.investment_eur, todays_eur=None)
        elif assets[name]["investment_eur"] or any(
            getattr(terms.finance, key) != summary["study"]["finance"][key]
            for key in UnitCosts.model_fields.keys() - {"unit_costs"}
        ):
            raise InputError(
                f"{label}: assets.{name} is of your own kind, which a result cannot price again. "
                f"Set assets.{name}.investment_eur."
            )
    try:
        check_loan(stores.values(), terms.finance)
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
    return terms.finance, stores, tables


def _refuse_what_needs_a_run(changes: Mapping[str, Any], stores: Mapping[str, Investment], label: str) -> None:
    allowed = [
        f"assets.{name}.{key}"
        for name, store in stores.items()
        for key in ("investment_eur", *(Wear._fields if store.wear else ()))
    ]
    for key in changes:
        if (table := key.partition(".")[0]) in FinanceSettings.model_fields:
            raise InputError(f"{label}: {key} is not a known key. Did you mean finance.{key}?")
        if table != "finance" and key not in allowed:
            raise InputError(
                f"{label}: {key} cannot be changed without a new simulation. Run `rollsim compare` with it. Here you "
                f"can set the keys of finance, and {', '.join(allowed)}."
            )
