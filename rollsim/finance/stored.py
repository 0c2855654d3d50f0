"""The investment that a stored result valued."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rollsim.assets.asset import make_asset
from rollsim.assets.investment import Investment
from rollsim.assets.kinds import KINDS, plants_with_role
from rollsim.assets.roles import Ratings, Storage
from rollsim.finance.valuation import WITHOUT_STORAGE, valued
from rollsim.results.finance import FinanceSettings
from rollsim.results.stored import Content

_TAX_HELD = "An earlier release charged the simulated generation tax for the whole life. Run the study again."


def finance_given(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `finance` that its study set."""
    return {key: summary["study"]["finance"][key] for key in summary["investment"]["keys_given"]}


def investments(summary: Mapping[str, Any]) -> dict[str, Investment]:
    return {name: Investment.from_table(table) for name, table in summary["investment"]["stores"].items()}


def built_in_table(summary: Mapping[str, Any], name: str) -> dict[str, Any] | None:
    """That plant as a study would give it. None for a kind of the user's own, whose code no result loads."""
    table = summary["study"]["assets"][name]
    return _without_blanks(table) if table["kind"] in KINDS else None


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


def _without_blanks(table: Mapping[str, Any]) -> dict[str, Any]:
    given = {key: each for key, each in table.items() if each is not None}
    return {key: _without_blanks(each) if isinstance(each, dict) else each for key, each in given.items()}
