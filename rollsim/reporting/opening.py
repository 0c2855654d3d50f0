"""What a result opens with, on its page, in the terminal and in its workbook: what was studied, and its key figures."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from rollsim.assets.kinds import plants_with_role
from rollsim.assets.roles import Storage
from rollsim.base.amounts import euros
from rollsim.finance.cautions import years_in_words
from rollsim.finance.stored import investments
from rollsim.finance.valuation import answer_case, of_answer
from rollsim.regimes import regime_of
from rollsim.reporting.benchmark import benchmark_figures
from rollsim.reporting.offer import offer_figures
from rollsim.reporting.project import contracts_in_words, is_project, on_shown_curve, project_lines, shown_figures
from rollsim.results.comparison import clipped_mwh, owner_total, owners_connections, owners_rows, period_hours
from rollsim.results.stored import ResultData

_MAX_PLANTS = 6
_KINDS = {"hydro": "Hydro plant", "thermal": "Thermal unit"}
_RATINGS = "capacity_mw", "power_mw", "turbine_mw", "max_mw"


class Tile(NamedTuple):
    """One key figure, as text."""

    title: str
    figure: str
    note: str = ""
    levels: tuple[str, ...] = ()
    """The figure's P50 and P90, which only a project on forward curves has."""


def run_owner(result: ResultData) -> str | None:
    """Return the agent that a run's report is about: the stated owner, or else the first that has storage."""
    study, stores = result.summary["study"], set(plants_with_role(result.summary, Storage))
    agents = [account["agent"] for account in result.summary["accounts"].values()]
    storing = [name for name in agents if stores.intersection(study["agents"][name]["assets"])]
    return (
        str(study["compare"]["owner"]) if study["compare"]["owner"] in agents else next(iter([*storing, *agents]), None)
    )


def lines(result: ResultData) -> list[tuple[str, str]]:
    """Return a name and a sentence for each of the owner's plants and contracts, and for a project's terms."""
    summary, study = result.summary, result.summary["study"]
    if not (is_project(result) or summary["job"] in ("run", "compare", "offer", "benchmark")):
        return []
    if (owner := run_owner(result) if summary["job"] == "run" else summary["owner"]) is None:
        return []
    names, costs = study["agents"][owner]["assets"], _costs(result)
    found = [(name, f"{_plant(study['assets'][name])}.{costs.get(name, '')}") for name in names]
    if len(found) > _MAX_PLANTS and not is_project(result):
        found[_MAX_PLANTS - 1 :] = [("Others", f"{len(found) - _MAX_PLANTS + 1} more plants.")]
    for name, connection in study.get("connections", {}).items():
        if set(connection["assets"]) & set(names):
            found.append((name, _connection(connection)))
    return [*found, *contracts_in_words(study, names).items(), *(project_lines(result) if is_project(result) else [])]


def tiles(result: ResultData) -> list[Tile]:
    """Return the key figures of a project, a comparison, a sizing, a run, an offer or a benchmark."""
    if figures := {"offer": offer_figures, "benchmark": benchmark_figures}.get(result.summary["job"]):
        return [Tile(*each) for each in figures(result)]
    if is_project(result):
        return _project_tiles(result)
    if "investment" in result.summary:
        return _storage_tiles(result) if of_answer(result, "finance")["investment_eur"][0] else []
    return _run_tiles(result) if result.summary["job"] == "run" else []


def _plant(table: Mapping[str, Any]) -> str:
    kind = _KINDS.get(table["kind"], table["kind"].rpartition(":")[2].replace("_", " "))
    mw = next((table[key] for key in _RATINGS if isinstance(table.get(key), int | float)), None)
    sizes = [f"{size:,g} {unit}" for size, unit in ((mw, "MW"), (table.get("storage_mwh"), "MWh")) if size is not None]
    return ", ".join(filter(None, [kind[0].upper() + kind[1:], " and ".join(sizes)]))


def _connection(table: Mapping[str, Any]) -> str:
    limits = [
        f"{f'{mw:,g} MW' if isinstance(mw, int | float) else 'a varying limit'} for {side}"
        for side in ("export", "import")
        if (mw := table.get(f"{side}_mw")) is not None
    ]
    return f"Connection, with {' and '.join(limits) or 'no limit'}."


def _costs(result: ResultData) -> dict[str, str]:
    """Return what follows each valued plant's size in its line."""
    if "investment" not in result.summary:
        return {}
    plants = investments(result.summary)
    if "plants" not in result.tables:
        return {name: f" Capex {euros(plant.eur)}." for name, plant in plants.items()}
    return dict.fromkeys(plants, " It exists already, and is no part of the project.") | {
        row["asset"]: f" Capex {euros(row['capex_eur'])} and opex {euros(row['opex_eur_per_year'])} a year, real. "
        f"It serves {years_in_words(row['life_years'])}."
        for row in on_shown_curve(result, "plants").to_dict("records")
    }


def _project_tiles(result: ResultData) -> list[Tile]:
    figures, curves = shown_figures(result), result.summary.get("curves")
    rate, has_debt = result.summary["study"]["finance"]["discount_percent"], bool(figures["debt_eur"])
    drawn = result.exceedance.set_index("figure").to_dict("index") if curves else {}
    drawn |= {"payback_years": curves["payback_years"]} if curves else {}

    def tile(title: str, column: str, form: Any, note: str) -> Tile:
        levels = tuple(form(drawn[column][level]) for level in ("p50", "p90")) if column in drawn else ()
        return Tile(title, form(figures[column]), note, levels)

    project_irr = f"real; project {_percent(figures['irr_percent'])}" if has_debt else "real, with no debt"
    found = [
        tile("NPV", "npv_eur", euros, f"real, at {rate:g}%"),
        tile("Equity IRR", "equity_irr_percent", _percent, project_irr),
    ]
    if has_debt:
        found.append(Tile("Debt", euros(figures["debt_eur"]), f"nominal; gearing {figures['gearing_percent']:.0f}%"))
        found.append(tile("Minimum DSCR", "min_dscr", _cover, f"mean {_cover(figures['mean_dscr'])}"))
    else:
        found += [Tile("Debt", "none"), Tile("Minimum DSCR", "none")]
    return [*found, tile("Payback", "payback_years", _payback, "real, not discounted")]


def _storage_tiles(result: ResultData) -> list[Tile]:
    figures, summary = of_answer(result, "finance").to_dict("records")[0], result.summary
    margin, mw = figures["recovered_eur_per_year"], sum(each.power_mw for each in investments(summary).values())
    per_mw = f"; {euros(margin / mw, in_millions=False)} per MW" if mw else ""
    days = of_answer(result, "years")["days"].sum()
    scaled = f", scaled up from {days} day(s)" if days < 365 else ""
    has_debt = not math.isnan(figures["min_debt_cover"])
    found = [
        Tile("Gross margin a year", euros(margin), f"nominal{scaled}{per_mw}"),
        Tile(
            "NPV of the storage",
            euros(figures["npv_eur"]),
            f"real, at {summary['study']['finance']['discount_percent']:g}%",
        ),
        Tile(
            "IRR",
            _percent(figures["irr_percent"]),
            f"real; equity {_percent(figures['equity_irr_percent'])}" if has_debt else "real",
        ),
        Tile("Payback", _payback(figures["payback_years"]), "real, not discounted"),
    ]
    if "comparison" not in result.tables:
        return found
    cases, shown = result.comparison.set_index("case"), answer_case(summary)
    if "separate" in cases.index and "separate" not in (shown, *summary.get("cases_left_out", ())):
        uplift = euros(cases["gain_eur"][shown], "+", in_millions=False)
        return [*found, Tile("Uplift", uplift, "nominal, over stand-alone in the whole run")]
    if (foreseen := cases["recovered_eur"]["perfect-foresight"]) > 0:
        share = f"{cases['recovered_eur'][shown] / foreseen:z.0%}"
        found.append(Tile("Share of perfect foresight", share, f"which earned {euros(foreseen)}"))
    return found


def _run_tiles(result: ResultData) -> list[Tile]:
    summary, regime, found = result.summary, regime_of(result.summary), []
    if (owner := run_owner(result)) is None:
        return []
    if regime.pays:
        whose = f", of “{owner}”" if len(summary["study"]["agents"]) > 1 else ""
        found.append(Tile("Profit", euros(owner_total(result, owner, "profit_eur")), f"nominal, before opex{whose}"))
    else:
        found.append(Tile("Production cost", euros(summary["system"]["production_cost_eur"]), "nominal"))
    plants = owners_rows(result, "assets", owner) if regime.pays else result.assets
    found.append(
        Tile("Generated", _energy(plants["generation_mw"].sum() * period_hours(result)), "with storage's output")
    )
    if regime.trades:
        volume = f"nominal, on {_energy(owner_total(result, owner, 'absolute_imbalance_mwh'))}"
        found.append(Tile("Imbalance cost", euros(owner_total(result, owner, "imbalance_cost_eur")), volume))
        found.append(Tile("Baseload price", f"{result.prices['day_ahead'].mean():z.1f}", "nominal EUR/MWh"))
    if limited := [name for name, each in owners_connections(result, owner).items() if each["limits_export"]]:
        found.append(Tile("Curtailed", _energy(clipped_mwh(result, limited)), "at the connection"))
    if "system" in summary:
        found.append(Tile("Unserved demand", _energy(summary["system"]["unserved_mwh"])))
    return found


def _percent(percent: float) -> str:
    return "none" if math.isnan(percent) else f"{percent:z.1f}%"


def _cover(ratio: float) -> str:
    return "none" if math.isnan(ratio) else f"{ratio:z.2f}"


def _payback(years: float | None) -> str:
    return "never" if years is None or math.isnan(years) else f"{years:.1f} years"


def _energy(mwh: float) -> str:
    return (
        f"{mwh / 1000:,.{0 if mwh >= 99_950 else 1}f} GWh"
        if mwh >= 999.5
        else f"{mwh:z.{0 if mwh >= 9.95 else 1}f} MWh"
    )
