"""Values a result from what it stores, and makes up for what the results of earlier releases lack."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from rollsim.assets.asset import make_asset
from rollsim.assets.kinds import KINDS, plants_with_role
from rollsim.assets.roles import Ratings, Storage
from rollsim.finance.earnings import DETAILS
from rollsim.finance.investment import Investment
from rollsim.finance.project import Project
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.valuation import WITHOUT_STORAGE, cases_of, foresees_ban, operated_case, with_valuation
from rollsim.results.stored import Content, ResultData

_TAX_HELD = "An earlier release charged the simulated generation tax for the whole life. Run the study again."


def finance_given(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `finance` that its study set."""
    return {key: summary["study"]["finance"][key] for key in summary["investment"]["keys_given"]}


def stored_finance(summary: Mapping[str, Any]) -> FinanceSettings:
    """Return the terms on which a result was valued."""
    return FinanceSettings(**finance_given(summary))


def investments(summary: Mapping[str, Any]) -> dict[str, Investment]:
    return {name: Investment.from_table(table) for name, table in summary["investment"]["stores"].items()}


def built_in_table(summary: Mapping[str, Any], name: str) -> dict[str, Any] | None:
    """That plant as a study would give it. None for a kind of the user's own, whose code no result loads."""
    table = summary["study"]["assets"][name]
    return _without_blanks(table) if table["kind"] in KINDS else None


def valued(result: Content, stores: Mapping[str, Investment], finance: FinanceSettings) -> Content:
    """Return the result with the tables and notes of that investment, in place of any that it had.

    A battery that degrades, or a store that outlives another, needs the result's table `faded`.
    """
    summary, terms = result.summary, Project.of(stores, finance, result.summary["study"])
    cases = cases_of(result.cases, WITHOUT_STORAGE[summary["job"]], summary["owner"], terms)
    if (faded := result.tables.get("faded")) is not None:
        for name, case in cases.items():
            case.later = [_completed(faded[faded["case"] == name].drop(columns="case"), case.new, stores)]
    return with_valuation(result, cases, _left_by_earlier_releases(result, operated_case(result), stores))


def with_investment_case(result: Content) -> Content:
    """A comparison or a sizing of 0.1 gains what today's have. All that it holds stays as it is."""
    summary = result.summary
    if summary["job"] not in WITHOUT_STORAGE or "investment" in summary:
        return result
    defaults = FinanceSettings().model_dump(mode="json", exclude={"lifetime_years", "upkeep_percent"}).items()
    finance = FinanceSettings(**dict(each for each in summary["study"]["finance"].items() if each not in defaults))
    if summary["job"] == "size":
        names, size = [summary["asset"]], Ratings(*(summary["files"]["size"][key] for key in Ratings._fields))
    else:
        owned = summary["study"]["agents"][summary["owner"]]["assets"]
        names, size = [name for name in plants_with_role(summary, Storage) if name in owned], None
    stores = {}
    for name in names:
        table = built_in_table(summary, name)
        if table is None or not isinstance(plant := make_asset(KINDS[table["kind"]], table), Storage):
            return result
        stores[name] = Investment.of(plant, finance, size)
    market, study = summary["study"]["market"], summary["study"]
    if is_dated := market["charges"]["generation_tax"] == "es":  # The new tables must agree with its stored NPV.
        study = study | {"market": market | {"charges": market["charges"] | {"generation_tax": 0}}}
    new = valued(replace(result, summary=summary | {"study": study}), stores, finance)
    if is_dated:
        new.summary["investment"]["cautions"].append(_TAX_HELD)
    tables = new.tables | result.tables
    if "finance" in result.tables:
        tables["finance"] = result.finance.join(new.finance.drop(columns=list(result.finance)))
    return replace(result, summary=summary | {"investment": new.summary["investment"]}, tables=tables)


def _completed(later: pd.DataFrame, new: pd.DataFrame, stores: Mapping[str, Investment]) -> pd.DataFrame:
    """Give the rows of a `faded` table of release 0.2 the figures that they lack, in proportion to their output.

    That release degraded several batteries together, and such rows do not say what one of them loses.
    """
    if "stores" in later:
        return later
    if len(batteries := [name for name, store in stores.items() if store.wear]) > 1:
        return new.iloc[:0]
    as_built = new.set_index("year").loc[later["year"]].set_index(later.index)
    share = (later["generated_mwh"] / as_built["generated_mwh"]).where(as_built["generated_mwh"] > 0, 1)
    lacking = {figure: share * as_built[figure] for figure in DETAILS if figure not in later}
    return later.assign(stores=as_built["stores"], asset=batteries[0], **lacking)


def _left_by_earlier_releases(result: ResultData, shown: str, stores: Mapping[str, Investment]) -> Iterator[str]:
    """Say what a comparison lacks if its simulations are those of release 0.1 or 0.2."""
    study, again = result.summary["study"], "Run `rollsim compare` again to correct that."
    others = set(study["agents"][result.summary["owner"]]["assets"]) - set(stores)
    if "separate" in result.cases and shown != "separate" and len(others) > 1 and not result.cases[shown].cases:
        yield f"An earlier release ran these cases, and credited the storage with netting the other plants. {again}"
    if shown == "joint-sell-only" and not foresees_ban(result):
        yield f"An earlier release let perfect foresight charge from the grid. {again}"
    is_dated = study["market"]["charges"]["generation_tax"] == "es"
    if is_dated and "faded" in result.tables and "taxable_eur" not in result.faded:
        yield f"The generation tax of the degraded battery is estimated from its output. {again}"


def _without_blanks(table: Mapping[str, Any]) -> dict[str, Any]:
    given = {key: each for key, each in table.items() if each is not None}
    return {key: _without_blanks(each) if isinstance(each, dict) else each for key, each in given.items()}
