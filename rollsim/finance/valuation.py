"""The investment case of a comparison or a sizing, from its records alone."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from rollsim.finance.cautions import cautions, generation_tax_cautions, idle_key_notes
from rollsim.finance.earnings import Books, cycles, earnings, revenue_columns, year_shares
from rollsim.finance.investment import life_years, own_finance_notes, pricing_notes
from rollsim.finance.lifecycle import Lifecycle
from rollsim.finance.project import Project, recovered_eur
from rollsim.finance.returns import arc_percent, returns
from rollsim.finance.sensitivity import storage_sensitivity
from rollsim.finance.stages import Stage, stacked
from rollsim.results.comparison import like_without_storage, stated_case, years_between
from rollsim.results.stored import Content, ResultData

WITHOUT_STORAGE = {"compare": "no-storage", "size": "none"}
"""The jobs that value storage, each with its case that has none."""


class Case:
    """One way to run the storage, set against its like without it."""

    def __init__(self, result: ResultData, without: Books, terms: Project) -> None:
        self._result, self._without, self.terms = result, without, terms
        self.later: list[pd.DataFrame] = []
        """The `earnings` of the stores once their batteries have degraded, or some of them or a PPA have ended."""

    def age(self, stage: Stage, result: ResultData, without: Books | None = None) -> None:
        """Enter the run of a later stage. It needs its own run `without` storage if that has other prices or PPAs."""
        self.later.append(earnings(Books(result, self._without.owner), without or self._without, stage))

    @cached_property
    def new(self) -> pd.DataFrame:
        """The `earnings` of the stores as they are built."""
        return earnings(Books(self._result, self._without.owner), self._without, self.terms.first_stage)

    @cached_property
    def _cycles(self) -> dict[str, "pd.Series[float]"]:
        return {name: cycles(self._result, name, it.storage_mwh) for name, it in self.terms.plants.items() if it.wear}

    def project(self) -> Project:
        """Return the project with the mean year of the run repeated over its life."""
        return self.terms.repeating(stacked([self.new, *self.later]), self._cycles)

    def year_projects(self) -> dict[int, Project]:
        """Return, for each calendar year of the run, the project with that year repeated over its life."""
        by_year = dict(list(stacked([self.new, *self.later]).groupby("year")))
        return {year: self.terms.repeating(by_year[year], self._cycles) for year in self.new["year"]}

    def stages(self) -> list[Stage]:
        """Return every stage that the stores can pass through, at the cycles of any of the run's years."""
        return [stage for project in (self.project(), *self.year_projects().values()) for stage in project.stages()]

    def years(self, projects: Collection[Project]) -> pd.DataFrame:
        """Return this case's rows of `years.csv`, given its `year_projects`."""
        revenue = self.new[revenue_columns(self.new)]
        return self.new[["year", "days"]].assign(
            recovered_eur=revenue.sum(axis=1),
            **dict(revenue),
            arc_percent=[arc_percent(recovered_eur(each.as_built), each.investment_eur) for each in projects],
            npv_eur=[each.npv_eur for each in projects],
            part_year=year_shares(self.new) < 1,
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


def cases_of(results: Mapping[str, ResultData], no_storage: str, owner: str, terms: Project) -> dict[str, Case]:
    """Return each of those cases but `no_storage`, set against its own like without storage or else against that."""
    common = Books(results[no_storage], owner)
    likes = {name: like_without_storage(each, common.result) for name, each in results.items() if name != no_storage}
    return {
        name: Case(results[name], common if like is common.result else Books(like, owner), terms)
        for name, like in likes.items()
    }


def faded_table(cases: Mapping[str, Case]) -> dict[str, pd.DataFrame]:
    """Return the table `faded` under its name, if those cases have later stages."""
    later = {name: stacked(case.later) for name, case in cases.items() if case.later}
    return {"faded": _by_case(later)} if later else {}


def operated_case(result: ResultData) -> str:
    """Return the case that runs as the study states, for which a new valuation of that result answers."""
    operation = result.summary["study"]["agents"][result.summary["owner"]]["operation"]
    return "best" if result.summary["job"] == "size" else stated_case(operation, result.cases)


def with_valuation(result: Content, cases: Mapping[str, Case], caveats: Iterable[str]) -> Content:
    """Return the result with the tables and notes of those cases. `caveats` are added to the answer's own."""
    summary, shown = result.summary, operated_case(result)
    projects = {name: case.project() for name, case in cases.items()}
    by_year = {name: case.year_projects() for name, case in cases.items()}
    years = {name: case.years(by_year[name].values()) for name, case in cases.items()}
    project, own = projects[shown], years[shown]
    stores, parts = project.plants, set(own["year"][own["part_year"]])
    whole = {year: each for year, each in by_year[shown].items() if year not in parts}
    tables = {
        "finance": pd.DataFrame([{"case": name, **returns(each)._asdict()} for name, each in projects.items()]),
        "years": _by_case(years, place=1),
        "cash_flows": _by_case({name: each.statements().cash_flows() for name, each in projects.items()}),
        "sensitivity": _by_case({shown: storage_sensitivity(project, whole)}),
    }
    if project.ageing:
        tables["wear"] = _by_case({name: wear_table(each.lifecycle) for name, each in projects.items()})
    if "comparison" in result.tables:
        tables["comparison"] = _with_arc(result, project.investment_eur)
    priced = pricing_notes(stores) if summary["job"] == "compare" else []
    own_cautions = cautions(project, int(own["days"].sum()), len(whole))
    summary = with_investment_entry(summary, project, shown, own_cautions, caveats, priced)
    kept = {name: table for name, table in result.tables.items() if name != "wear"}
    rounded = ResultData.of(summary, kept | tables)
    return replace(result, summary=rounded.summary, tables=rounded.tables)


def with_investment_entry(
    summary: dict[str, Any],
    project: Project,
    case: str,
    own_cautions: Iterable[str],
    caveats: Iterable[str],
    pricing: Iterable[str],
) -> dict[str, Any]:
    """Return the summary with that project's entry `investment` and its notes, in place of any that it had."""
    tax = summary["study"]["market"]["charges"]["generation_tax"]
    in_answer = [*own_cautions, *generation_tax_cautions(project, tax), *caveats]
    idle = idle_key_notes(project, summary["job"])
    notes = dict.fromkeys([*pricing, *own_finance_notes(project.new_plants, project.finance), *idle, *in_answer])
    entry = {
        "case": case,
        "life_years": project.lifecycle.life_years,
        "stores": {name: plant.table() for name, plant in project.plants.items()},
        "keys_given": sorted(project.finance.model_fields_set),
        "cautions": in_answer,
        "notes": list(notes),
    }
    earlier = summary.get("investment", {}).get("notes", [])
    return summary | {
        "study": summary["study"] | {"finance": _as_applied(project)},
        "investment": entry,
        "notes": [*(note for note in summary["notes"] if note not in earlier), *notes],
    }


def _with_arc(result: ResultData, capex_eur: float) -> pd.DataFrame:
    """Return the table `comparison` with each case's ARC at that capex."""
    years = years_between(*(date.fromisoformat(result.summary["study"][key]) for key in ("start", "end")))
    table = result.comparison.drop(columns="arc_percent", errors="ignore")
    arc = [arc_percent(eur, capex_eur, years) for eur in table["recovered_eur"]]
    table.insert(list(table).index("recovered_eur") + 1, "arc_percent", arc)
    return table


def _as_applied(project: Project) -> dict[str, Any]:
    """Return the study's `finance`, with the life, the O&M and the gearing that apply where it states none."""
    applied = project.finance.model_dump(mode="json")
    if "lifetime_years" not in project.finance.model_fields_set:
        applied["lifetime_years"] = max(life_years(plant, project.finance) for plant in project.new_plants.values())
    applied["debt_percent"] = round(100 * project.finance.gearing, 12)
    if project.investment_eur and "upkeep_percent" not in project.finance.model_fields_set:
        applied["upkeep_percent"] = round(100 * project.upkeep_eur / project.investment_eur, 12)
    return applied


def wear_table(lifecycle: Lifecycle) -> pd.DataFrame:
    """Return the rows of `wear.csv`: each degrading plant's state of health in each year of operation."""
    tables = []
    for name, ageing in lifecycle.project.ageing.items():
        percent = 100 * lifecycle.state_of_health(name)
        columns = {"year": lifecycle.years[: len(percent)], "cycles": ageing.cycles_per_year}
        tables.append(pd.DataFrame({"asset": name, **columns, "capacity_percent": percent}))
    return pd.concat(tables)


def _by_case(tables: Mapping[str, pd.DataFrame], place: int = 0) -> pd.DataFrame:
    table = pd.concat(tables.values(), ignore_index=True)
    table.insert(place, "case", [name for name, rows in tables.items() for _ in range(len(rows))])
    return table
