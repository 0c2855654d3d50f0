"""What a reader must know beside a net present value."""

from collections.abc import Iterator, Mapping

import numpy as np

from rollsim.assets.investment import Investment, Wear
from rollsim.investment.cash_flows import cash_flows
from rollsim.investment.project import Project
from rollsim.investment.returns import internal_rates
from rollsim.results.finance import TODAYS_COSTS, UNIT_COST_KEYS, FinanceSettings

_NOTABLE_RESERVE_SHARE = 0.25
_LEAST_USUAL_PERCENT = {
    "discount_percent": 1,
    "tax_percent": 1,
    "debt_percent": 1,
    "interest_percent": 1,
    "upkeep_percent": 0.1,
    "inflation_percent": 0.1,
    "fade_percent_per_year": 0.1,
    "fade_percent_per_1000_cycles": 0.1,
}
_MOST_USUAL_FACTOR = 10
_NEEDS = {
    "capacity_years": ["capacity_eur_per_mw_year"],
    "depreciation_years": ["tax_percent"],
    "interest_percent": ["debt_percent"],
    "debt_years": ["debt_percent"],
    "inflation_percent": ["tax_percent", "debt_percent"],
}


def slips(finance: FinanceSettings, wear: Mapping[str, Wear | None]) -> list[str]:
    """Values that are allowed, and more likely a mistake than meant. They show without a run."""
    tables = {"finance": dict(finance)} | {f"assets.{name}": each._asdict() for name, each in wear.items() if each}
    found = [
        f"{table}.{key} is {value:g}, which means {value:g}%. For {100 * value:g}%, write {100 * value:g}."
        for table, values in tables.items()
        for key, value in values.items()
        if key in _LEAST_USUAL_PERCENT and 0 < value < _LEAST_USUAL_PERCENT[key]
    ]
    for stream, path in finance.paths:
        if (most := max((factor for _, factor in path), default=0)) > _MOST_USUAL_FACTOR:
            found.append(
                f"finance.paths.{stream} multiplies the income by {most:g}. For {most:g}%, write {most / 100:g}."
            )
    return found


def cautions(project: Project, days: int, whole_years: int) -> list[str]:
    """Those that stand in the answer. The two counts are those of the run."""
    return [
        *slips(project.finance, {name: store.wear for name, store in project.stores.items()}),
        *_few_years(days, whole_years),
        *_old_costs(project.stores),
        *_wear(project),
        *_reserve(project),
        *_no_single_rate(project),
    ]


def idle_key_notes(project: Project) -> list[str]:
    finance = project.finance
    notes = [
        f"finance.{key} changes nothing without {' or '.join(f'finance.{each}' for each in needed)}."
        for key, needed in _NEEDS.items()
        if key in finance.model_fields_set and getattr(finance, key) and not any(getattr(finance, n) for n in needed)
    ]
    stores = project.stores
    if finance.paths.reserve and not project.as_built.reserve_eur and project.investment_eur:
        notes.append("finance.paths.reserve changes nothing, as the storage earned nothing from band.")
    given = [key for key in ("unit_costs", *UNIT_COST_KEYS) if key in finance.model_fields_set]
    if given and all(store.todays_eur is None for store in stores.values()):
        stated = " and ".join(f"assets.{name}.investment_eur" for name in stores)
        notes.append(f"finance.{given[0]} changes nothing while {stated} states the price. Remove that to use it.")
    elif "unit_costs" in given and all(store.wear for store in stores.values()):
        notes.append("finance.unit_costs prices no battery. Set finance.battery_eur_per_mw and battery_eur_per_mwh.")
    for name, store in stores.items():
        if store.wear and not store.wear.fades and store.wear.replacement_eur_per_mwh is not None:
            notes.append(f"assets.{name}.replacement_eur_per_mwh changes nothing while that battery does not fade.")
    return notes


def _few_years(days: int, whole_years: int) -> Iterator[str]:
    if days <= 366:
        yield "The run has one year at most, so the NPV rests on that year alone. Years differ widely: run several."
    elif whole_years < 2:
        yield "The run has fewer than two whole calendar years, so it does not show how widely they differ."


def _old_costs(stores: Mapping[str, Investment]) -> Iterator[str]:
    for name, store in stores.items():
        if store.todays_eur is not None and abs(store.todays_eur - store.eur) > 0.5:
            yield (
                f"The price of assets.{name} uses unit costs of 2010. That set gives half of Salto de Chira's real "
                f"budget. At today's (finance.unit_costs = {TODAYS_COSTS}) it would be {store.todays_eur:,.0f} EUR."
            )


def _wear(project: Project) -> Iterator[str]:
    if not any(store.storage_mwh for store in project.stores.values()):
        return
    life = len(project.years)
    for name, store in project.stores.items():
        if store.wear and not store.wear.fades:
            yield (
                f"assets.{name} is taken never to wear, which flatters it. Set its fade_percent_per_year and "
                "fade_percent_per_1000_cycles: 1 and 3 are usual for LFP."
            )
    for name, each in project.ageing.items():
        loses = f"assets.{name} loses {each.percent_per_year:.1f}% of its capacity a year"
        fading, limit = f"At {each.cycles_per_year:,.0f} cycles a year, {loses}", f"{each.wear.end_of_life_percent:g}%"
        if each.service_years < life:
            yield f"{fading}. Its cells are replaced at {limit}, every {each.service_years} years."
        elif each.service_years == life < project.planned_life_years and each.wear.replacement_eur_per_mwh is None:
            yield f"{fading}. That ends its life at {limit}, after {life} of {project.planned_life_years} years."
        else:
            yield f"{fading}, and has {each.share_left(project.years)[-1]:.0%} in its last."
    if project.finance.debt_percent and (project.finance.debt_years or 0) > life:
        yield f"finance.debt_years outlasts the plant, so the loan is repaid over its life of {life} years."


def _reserve(project: Project) -> Iterator[str]:
    year = project.as_built
    if year.reserve_eur > max(0, _NOTABLE_RESERVE_SHARE * year.recovered_eur) and not project.finance.paths.reserve:
        yield (
            "Over a quarter of the income is aFRR band, which the NPV repeats for the whole life. Its price in Spain "
            "has been falling, by more than half from 2023 to 2025. Give reserve a path: finance.paths.reserve."
        )


def _no_single_rate(project: Project) -> Iterator[str]:
    flows = cash_flows(project)
    parties = {"project": flows.project_eur} | ({"equity": flows.equity_eur} if project.finance.debt_percent else {})
    for party, eur in parties.items():
        if len(rates := internal_rates(eur)) > 1:
            listed = " and ".join(f"{rate:z.1f}%" for rate in rates)
            yield f"The {party}'s cash flows have several IRRs ({listed}), so none is given. Go by the NPV."
        elif not rates and np.any(eur):
            yield f"The {party}'s cash flows have no IRR: they {'gain' if eur.sum() > 0 else 'lose'} at every rate."
