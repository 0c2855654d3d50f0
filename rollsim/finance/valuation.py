"""The investment case of a comparison or a sizing, from its records alone."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from rollsim.assets.investment import Investment, life_years, own_finance_notes, pricing_notes
from rollsim.finance.cash_flows import best_lifecycle, cash_flows, npv_eur
from rollsim.finance.cautions import cautions, generation_tax_cautions, idle_key_notes
from rollsim.finance.earnings import FIGURES, cycles, earnings, year_shares
from rollsim.finance.lifecycle import Lifecycle, lifecycles
from rollsim.finance.project import Fleet, Project
from rollsim.finance.returns import arc_percent, returns
from rollsim.finance.sensitivity import sensitivity
from rollsim.results.comparison import like_without_storage, stated_case
from rollsim.results.finance import FinanceSettings
from rollsim.results.stored import Content, ResultData

WITHOUT_STORAGE = {"compare": "no-storage", "size": "none"}
"""The jobs that value storage, each with its case that has none."""


class Case:
    """One way to run the storage, set against its like without it.

    `later` holds the `earnings` of the stores once their batteries have degraded, or some of them have ended.
    """

    def __init__(
        self, result: ResultData, without: ResultData, owner: str, terms: Project, later: list[pd.DataFrame]
    ) -> None:
        self._new = earnings(result, without, owner, terms.fleet)
        self._earned = pd.concat([self._new, *(_completed(each, self._new, terms) for each in later)])
        self._cycles = {name: cycles(result, name, it.storage_mwh) for name, it in terms.stores.items() if it.wear}
        self.project = terms.repeating(self._earned, self._cycles)

    def repeat_year(self, year: int) -> Project:
        """Return the project with that calendar year's revenue repeated over its life."""
        return self.project.repeating(self._earned[self._earned["year"] == year], self._cycles)

    def fleets(self) -> set[Fleet]:
        """Return every set of stores that can be in service together, and so has to be simulated."""
        projects = [self.project, *map(self.repeat_year, self._new["year"])]
        return {fleet for project in projects for each in lifecycles(project) for fleet in each.fleets().values()}

    def years(self) -> pd.DataFrame:
        new, projects = self._new, [self.repeat_year(year) for year in self._new["year"]]
        return new[["year", "days"]].assign(
            recovered_eur=new["energy_eur"] + new["reserve_eur"],
            energy_eur=new["energy_eur"],
            reserve_eur=new["reserve_eur"],
            arc_percent=list(map(arc_percent, projects)),
            npv_eur=list(map(npv_eur, projects)),
            part_year=year_shares(new) < 1,
        )


def answer_case(summary: Mapping[str, Any]) -> str:
    """Return the case that a valued result's answer is about. Release 0.2 answered every comparison for `joint`."""
    return str(summary["investment"].get("case", "best" if summary["job"] == "size" else "joint"))


def of_answer(result: ResultData, table: str) -> pd.DataFrame:
    """Return the rows of that table for the case that the result's answer is about."""
    rows = result.tables[table]
    return rows[rows["case"] == answer_case(result.summary)].reset_index(drop=True)


def foresees_ban(comparison: ResultData) -> bool:
    """Return whether that comparison's perfect foresight may not charge from the grid."""
    agents = comparison.cases["perfect-foresight"].summary["study"]["agents"]
    return bool(agents[comparison.summary["owner"]]["operation"] == "joint-sell-only")


def valued(result: Content, stores: Mapping[str, Investment], finance: FinanceSettings) -> Content:
    """Return the result with the tables and notes of that investment, in place of any that it had.

    A battery that degrades, or a store that outlives another, needs the result's table `faded`.
    """
    summary, faded, owner = result.summary, result.tables.get("faded"), result.summary["owner"]
    without, terms = WITHOUT_STORAGE[summary["job"]], Project.of(stores, finance, summary["study"])
    operation = summary["study"]["agents"][owner]["operation"]
    shown = "best" if summary["job"] == "size" else stated_case(operation, result.cases)
    cases = {
        name: Case(
            case,
            like_without_storage(case, result.cases[without]),
            owner,
            terms,
            [] if faded is None else [faded[faded["case"] == name].drop(columns="case")],
        )
        for name, case in result.cases.items()
        if name != without
    }
    projects, years = {name: case.project for name, case in cases.items()}, {n: c.years() for n, c in cases.items()}
    best = {name: best_lifecycle(each) for name, each in projects.items()}
    project, own = projects[shown], years[shown]
    whole = {year: cases[shown].repeat_year(year) for year in own["year"][~own["part_year"]]}
    tables = {
        "finance": pd.DataFrame([{"case": name, **returns(each)._asdict()} for name, each in projects.items()]),
        "years": by_case(years, place=1),
        "cash_flows": by_case({name: pd.DataFrame(cash_flows(each)._asdict()) for name, each in best.items()}),
        "sensitivity": by_case({shown: sensitivity(project, whole)}),
    }
    if project.ageing:
        tables["wear"] = by_case({name: _wear(each) for name, each in best.items()})
    in_answer = [
        *cautions(best[shown], int(own["days"].sum()), len(whole)),
        *generation_tax_cautions(project, summary["study"]["market"]["charges"]["generation_tax"]),
        *_left_by_earlier_releases(result, shown, stores),
    ]
    priced = pricing_notes(stores) if summary["job"] == "compare" else []
    notes = [*priced, *own_finance_notes(stores, finance), *idle_key_notes(project), *in_answer]
    entry = {
        "case": shown,
        "life_years": best[shown].life_years,
        "stores": {name: store.table() for name, store in stores.items()},
        "keys_given": sorted(finance.model_fields_set),
        "cautions": in_answer,
        "notes": notes,
    }
    earlier = summary.get("investment", {}).get("notes", [])
    summary = summary | {
        "study": summary["study"] | {"finance": _as_applied(project)},
        "investment": entry,
        "notes": [*(note for note in summary["notes"] if note not in earlier), *notes],
    }
    kept = {name: table for name, table in result.tables.items() if name != "wear"}
    rounded = ResultData.of(summary, kept | tables)
    return replace(result, summary=rounded.summary, tables=rounded.tables)


def _as_applied(project: Project) -> dict[str, Any]:
    """Return the study's `finance`, with the stores' own O&M and the longest of their lives."""
    life = max(life_years(store, project.finance) for store in project.stores.values())
    applied = project.finance.model_dump(mode="json") | {"lifetime_years": life}
    if project.investment_eur and "upkeep_percent" not in project.finance.model_fields_set:
        applied["upkeep_percent"] = round(100 * project.upkeep_eur / project.investment_eur, 12)
    return applied


def _wear(lifecycle: Lifecycle) -> pd.DataFrame:
    tables = []
    for name, ageing in lifecycle.project.ageing.items():
        percent = 100 * lifecycle.state_of_health(name)
        columns = {"year": lifecycle.years[: len(percent)], "cycles": ageing.cycles_per_year}
        tables.append(pd.DataFrame({"asset": name, **columns, "capacity_percent": percent}))
    return pd.concat(tables)


def _completed(later: pd.DataFrame, new: pd.DataFrame, terms: Project) -> pd.DataFrame:
    """Give the rows of a `faded` table of release 0.2 the figures that they lack, in proportion to their output.

    That release degraded several batteries together, and such rows do not say what one of them loses.
    """
    if "stores" in later:
        return later
    if len(batteries := [name for name, store in terms.stores.items() if store.wear]) > 1:
        return new.iloc[:0]
    as_built = new.set_index("year").loc[later["year"]].set_index(later.index)
    share = (later["generated_mwh"] / as_built["generated_mwh"]).where(as_built["generated_mwh"] > 0, 1)
    lacking = {figure: share * as_built[figure] for figure in FIGURES if figure not in later}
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


def by_case(tables: Mapping[str, pd.DataFrame], place: int = 0) -> pd.DataFrame:
    table = pd.concat(tables.values(), ignore_index=True)
    table.insert(place, "case", [name for name, rows in tables.items() for _ in range(len(rows))])
    return table
