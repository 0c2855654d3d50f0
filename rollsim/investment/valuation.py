"""The investment case of a comparison or a sizing, from its records alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from rollsim.assets.investment import Investment, own_finance_notes, pricing_notes
from rollsim.investment.cash_flows import cash_flows, npv_eur
from rollsim.investment.cautions import cautions, idle_key_notes
from rollsim.investment.earnings import cycles, earnings, year_shares
from rollsim.investment.project import Project
from rollsim.investment.returns import arc_percent, returns
from rollsim.investment.sensitivity import sensitivity
from rollsim.results.comparison import like_without_storage
from rollsim.results.finance import FinanceSettings
from rollsim.results.stored import ResultData

Content = TypeVar("Content", bound=ResultData)

ANSWERS = {"compare": ("joint", "no-storage"), "size": ("best", "none")}
"""By job: the case that its answer is about, and the one without the storage."""


class Case:
    """One way to run the storage, set against its like without it. `faded` holds the `earnings` of worn batteries."""

    def __init__(
        self,
        result: ResultData,
        without: ResultData,
        owner: str,
        stores: Mapping[str, Investment],
        finance: FinanceSettings,
        faded: list[pd.DataFrame],
    ) -> None:
        self._new = earnings(result, without, owner)
        self._earned = pd.concat([self._new, *faded])
        self._cycles = {name: cycles(result, name, store.storage_mwh) for name, store in stores.items() if store.wear}
        self.project = Project.like(stores, finance, self._earned, self._cycles)

    def like(self, year: int) -> Project:
        """If every year were like that one."""
        rows = self._earned[self._earned["year"] == year]
        return Project.like(self.project.stores, self.project.finance, rows, self._cycles)

    def years(self) -> pd.DataFrame:
        new, projects = self._new, [self.like(year) for year in self._new["year"]]
        return new[["year", "days"]].assign(
            recovered_eur=new["energy_eur"] + new["reserve_eur"],
            energy_eur=new["energy_eur"],
            reserve_eur=new["reserve_eur"],
            arc_percent=list(map(arc_percent, projects)),
            npv_eur=list(map(npv_eur, projects)),
            part_year=year_shares(new) < 1,
        )


def of_answer(result: ResultData, table: str) -> pd.DataFrame:
    """The rows of that table for the case that the result's answer is about."""
    rows = result.tables[table]
    return rows[rows["case"] == ANSWERS[result.summary["job"]][0]].reset_index(drop=True)


def valued(result: Content, stores: Mapping[str, Investment], finance: FinanceSettings) -> Content:
    """The result with the tables and notes of that investment, in place of any that it had.

    A battery that fades needs the result's table `faded`.
    """
    summary, faded = result.summary, result.tables.get("faded")
    shown, without = ANSWERS[summary["job"]]
    cases = {
        name: Case(
            case,
            like_without_storage(case, result.cases[without]),
            summary["owner"],
            stores,
            finance,
            [] if faded is None else [faded[faded["case"] == name].drop(columns="case")],
        )
        for name, case in result.cases.items()
        if name != without
    }
    projects, years = {name: case.project for name, case in cases.items()}, {n: c.years() for n, c in cases.items()}
    project, own = projects[shown], years[shown]
    whole = {year: cases[shown].like(year) for year in own["year"][~own["part_year"]]}
    tables = {
        "finance": pd.DataFrame([{"case": name, **returns(each)._asdict()} for name, each in projects.items()]),
        "years": by_case(years, place=1),
        "cash_flows": by_case({name: pd.DataFrame(cash_flows(each)._asdict()) for name, each in projects.items()}),
        "sensitivity": by_case({shown: sensitivity(project, whole)}),
    }
    if project.ageing:
        tables["wear"] = by_case({name: _wear(each) for name, each in projects.items()})
    in_answer = cautions(project, int(own["days"].sum()), len(whole))
    priced = pricing_notes(stores) if summary["job"] == "compare" else []
    entry = {
        "stores": {name: store.table() for name, store in stores.items()},
        "keys_given": sorted(finance.model_fields_set),
        "cautions": in_answer,
        "notes": [*priced, *own_finance_notes(stores, finance), *idle_key_notes(project), *in_answer],
    }
    earlier = summary.get("investment", {}).get("notes", [])
    summary = summary | {
        "study": summary["study"] | {"finance": _as_applied(project)},
        "investment": entry,
        "notes": [*(note for note in summary["notes"] if note not in earlier), *entry["notes"]],
    }
    kept = {name: table for name, table in result.tables.items() if name != "wear"}
    rounded = ResultData.of(summary, kept | tables)
    return replace(result, summary=rounded.summary, tables=rounded.tables)


def _as_applied(project: Project) -> dict[str, Any]:
    """The study's `finance`, with the stores' own life and upkeep."""
    applied = project.finance.model_dump(mode="json") | {"lifetime_years": project.planned_life_years}
    if project.investment_eur and "upkeep_percent" not in project.finance.model_fields_set:
        applied["upkeep_percent"] = round(100 * project.upkeep_eur / project.investment_eur, 12)
    return applied


def _wear(project: Project) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "asset": name,
                "year": project.years,
                "cycles": each.cycles_per_year,
                "capacity_percent": 100 * each.share_left(project.years),
            }
        )
        for name, each in project.ageing.items()
    )


def by_case(tables: Mapping[str, pd.DataFrame], place: int = 0) -> pd.DataFrame:
    table = pd.concat(tables.values(), ignore_index=True)
    table.insert(place, "case", [name for name, rows in tables.items() for _ in range(len(rows))])
    return table
