"""What a reader must know beside a net present value."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from rollsim.assets.investment import TODAYS_COSTS, UnitCosts
from rollsim.base.amounts import euros
from rollsim.finance.debt import loan_years
from rollsim.finance.investment import Investment
from rollsim.finance.project import Project, recovered_eur
from rollsim.finance.returns import internal_rates, meant_rate
from rollsim.finance.settings import FinanceSettings
from rollsim.finance.stages import keys_of
from rollsim.finance.tax import RULES
from rollsim.markets.charges import TAX_ENDS_YEAR, yearly_tax_rate
from rollsim.markets.contracts import Contract, Floor, Optimiser, of_kind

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
    "share_percent": 1.01,
    "owner_share_percent": 1.01,
    "fee_percent": 1,
}
_MOST_USUAL_FACTOR = 10
_NEEDS = {
    "capacity_years": ["capacity_eur_per_mw_year"],
    "depreciation_years": ["tax_percent", "tax_rules"],
    "interest_percent": ["debt_percent", "dscr"],
    "debt_years": ["debt_percent", "dscr"],
    "dsra_months": ["debt_percent", "dscr"],
    "inflation_percent": ["tax_percent", "tax_rules", "debt_percent", "dscr", "capacity_eur_per_mw_year"],
}
_LEAST_USUAL_EUR_PER_MW_YEAR = 1000
_SHORTEST_LIFE = "The loan is repaid within {}, the project's shortest life on any curve."


def slips(
    finance: FinanceSettings, plants: Mapping[str, Mapping[str, Any]], contracts: Mapping[str, Contract]
) -> list[str]:
    """Name the values that are allowed, but are likely typos. `plants` has the keys of each."""
    tables: dict[str, Mapping[str, Any]] = {"finance": dict(finance)}
    tables |= {f"assets.{name}": keys for name, keys in plants.items()}
    tables |= {f"contracts.{name}": dict(each) for name, each in contracts.items()}
    found = [
        share_for_percent(f"{table}.{key}", value)
        for table, values in tables.items()
        for key, value in values.items()
        if key in _LEAST_USUAL_PERCENT and 0 < (value or 0) < _LEAST_USUAL_PERCENT[key]
    ]
    found += [
        f"{table}.{key} is {value:g} EUR for each MW. For {value:g} EUR/kW or kEUR/MW, write {1000 * value:g}."
        for table, values in tables.items()
        for key, value in values.items()
        if key in ("eur_per_mw_year", "opex_eur_per_mw_year") and 0 < (value or 0) < _LEAST_USUAL_EUR_PER_MW_YEAR
    ]
    for stream, path in finance.paths:
        if (most := max((factor for _, factor in path), default=0)) > _MOST_USUAL_FACTOR:
            found.append(
                f"finance.paths.{stream} multiplies the revenue by {most:g}. For {most:g}%, write {most / 100:g}."
            )
    return found


def share_for_percent(key: str, value: float) -> str:
    """Warn that a key in percent seems to hold a share."""
    return f"{key} is {value:g}, which means {value:g}%. For {100 * value:g}%, write {100 * value:g}."


def cautions(project: Project, days: int, whole_years: int) -> list[str]:
    """Return the caveats that stand in the answer of a project that repeats a run. The two counts are that run's."""
    return [
        *_likely_typos(project),
        *_few_years(days, whole_years),
        *_old_costs(project.new_plants),
        *_no_wear(project),
        *_wear(project),
        *_ends(project),
        *_loan_ends(project),
        *_contracts(project, whole_years),
        *_years_without_cash(project),
        *filter(None, [RULES[project.finance.tax_rules].left_out]),
        *_reserve(project),
        *_no_single_rate(project),
    ]


def cautions_on_curves(projects: Mapping[str, Project], shown: str, debt_curve: str) -> list[str]:
    """Return the caveats of a project on forward curves. Those on degradation are for the curve that is `shown`."""
    project, sized = projects[shown], projects[debt_curve]
    paths = [f"finance.paths.{stream}" for stream, path in project.finance.paths if path]
    is_cut = project.finance.gearing and sized.loan_years < loan_years(project.finance, sized.lifecycle.life_years)
    return [
        *_likely_typos(project),
        *([f"The revenue is scaled by {listed(paths)} on top of the curves."] if paths else []),
        *_old_costs(project.new_plants),
        *_no_wear(project),
        *(on_curve(shown, text) for text in _wear(project)),
        *([_SHORTEST_LIFE.format(years_in_words(sized.loan_years))] if is_cut else _loan_ends(sized)),
        *_contracts(project, whole_years=0),
        *_years_without_cash(sized),
        *filter(None, [RULES[project.finance.tax_rules].left_out]),
        *(on_curve(name, text) for name, each in projects.items() for text in _no_single_rate(each)),
    ]


def on_curve(name: str, sentence: str) -> str:
    """Return that sentence as one about that curve alone."""
    return f"On “{name}”, {sentence[0].lower()}{sentence[1:]}"


def listed(words: Sequence[str]) -> str:
    """Join those words with commas, and the last with `and`."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def years_in_words(years: float) -> str:
    return "1 year" if round(years, 1) == 1 else f"{round(years, 1):g} years"


def calendar_years(project: Project, years: list[int]) -> str:
    """Name those rising years of operation by the calendar."""
    return in_ranges([project.first_year - 1 + year for year in years])


def in_ranges(years: list[int]) -> str:
    """Name those rising years, with each unbroken run as a range."""
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def generation_tax_cautions(project: Project, stated: float | str) -> Iterator[str]:
    """Say which generation tax the years of operation pay. `stated` is the study's `generation_tax`."""
    first = project.first_year
    if not project.has_dated_tax:
        if isinstance(stated, float | int) and stated:
            yield (
                f"A generation tax of {100 * stated:g}% is charged for the whole life. Spain's is due to end in "
                f'{TAX_ENDS_YEAR} (unconfirmed), which market.charges.generation_tax = "es" follows.'
            )
        return
    rates = [f"{100 * yearly_tax_rate(year):.3g}% in {year}" for year in range(first, TAX_ENDS_YEAR)]
    named = rates if len(rates) < 4 else [rates[0], "each later year's own"]
    yield (
        f"Operation starts in {first} (finance.first_year), and the NPV bears Spain's generation tax by calendar year: "
        f"{''.join(f'{each}, ' for each in named)}{'and ' if named else ''}none from {TAX_ENDS_YEAR} (unconfirmed)."
    )


def idle_key_notes(project: Project, job: str) -> list[str]:
    """Name the keys that change nothing. In `value`, the calendar and the inflation always show in the statements."""
    finance, shows = project.finance, ["first_year", "inflation_percent"] if job == "value" else []
    given = finance.model_fields_set - {*shows, *(["inflation_percent"] if project.contracts else [])}
    notes = [
        f"finance.{key} changes nothing without {' or '.join(f'finance.{each}' for each in needed)}."
        for key, needed in _NEEDS.items()
        if key in given and getattr(finance, key) and not any(getattr(finance, each) for each in needed)
    ]
    if "first_year" in given and not (project.has_dated_tax or finance.tax_rules == "pt"):
        notes.append('finance.first_year changes nothing without market.charges.generation_tax = "es".')
    stores = {name: project.plants[name] for name in project.stores}
    if not stores:
        return notes
    if finance.paths.reserve and not project.as_built["reserve_eur"] and project.investment_eur:
        notes.append("finance.paths.reserve changes nothing, as the storage earned nothing from aFRR capacity.")
    costs = [key for key in UnitCosts.model_fields if key in given]
    if costs and all(store.todays_eur is None for store in stores.values()):
        stated = " and ".join(f"assets.{name}.investment_eur" for name in stores)
        notes.append(f"finance.{costs[0]} changes nothing while {stated} states the price. Remove that to use it.")
    elif "unit_costs" in costs and all(store.wear for store in stores.values()):
        notes.append("finance.unit_costs prices no battery. Set finance.battery_eur_per_mw and battery_eur_per_mwh.")
    for name, store in stores.items():
        if store.wear and not store.wear.fades and store.wear.replacement_eur_per_mwh is not None:
            notes.append(f"assets.{name}.replacement_eur_per_mwh changes nothing while that battery does not fade.")
    return notes


def _likely_typos(project: Project) -> list[str]:
    keys = {name: each._asdict() | (each.wear._asdict() if each.wear else {}) for name, each in project.plants.items()}
    return slips(project.finance, keys, project.contracts)


def _few_years(days: int, whole_years: int) -> Iterator[str]:
    if days < 365:
        yield f"The NPV rests on {days} day(s) alone. Seasons and years differ widely: run several whole years."
    elif days <= 366:
        yield "The run has one year at most, so the NPV rests on that year alone. Years differ widely: run several."
    elif whole_years < 2:
        yield "The run has fewer than two whole calendar years, so it does not show how widely they differ."


def _old_costs(stores: Mapping[str, Investment]) -> Iterator[str]:
    for name, store in stores.items():
        if store.todays_eur is not None and abs(store.todays_eur - store.eur) > 0.5:
            yield (
                f"The price of assets.{name} uses unit costs of 2010. That set gives half of Salto de Chira's real "
                f"budget. At today's (finance.unit_costs = {TODAYS_COSTS}) it would be {euros(store.todays_eur)}."
            )


def _no_wear(project: Project) -> Iterator[str]:
    for name, store in project.new_plants.items():
        if store.storage_mwh and store.wear and not store.wear.fades:
            yield (
                f"assets.{name} is taken never to degrade, which flatters it. Set its fade_percent_per_year and "
                "fade_percent_per_1000_cycles: 1 and 3 are usual for LFP."
            )


def _wear(project: Project) -> Iterator[str]:
    for name, each in project.ageing.items():
        if not project.plants[name].storage_mwh or project.plants[name].existing:
            continue
        loses = f"assets.{name} loses {each.percent_per_year:.1f}% of its capacity a year"
        fading = f"At {each.cycles_per_year:,.0f} cycles a year, {loses}"
        if each.service_years < project.planned_years(name):
            yield " ".join([f"{fading}.", *_repowering(project, name)])
        else:
            yield f"{fading}, and has {project.lifecycle.state_of_health(name)[-1]:.0%} in its last."


def _repowering(project: Project, name: str) -> Iterator[str]:
    """Say what was done when that battery's cells wore out, and what the other choice would have been worth."""
    life, bought = project.lifecycle.lives[name]
    ageing, price, planned = project.ageing[name], project.plants[name].cells_eur, project.planned_years(name)
    limit = f"{ageing.wear.end_of_life_percent:g}%"

    def lead_eur(count: int) -> float:
        others = (each.npv_eur for each in project.lifecycles if len(each.lives[name].repowerings) == count)
        return project.npv_eur - max(others)

    if bought:
        times = "once" if len(bought) == 1 else f"{len(bought)} times"
        yield (
            f"Its cells last {years_in_words(ageing.service_years)} to {limit}, and are replaced {times} at "
            f"{euros(price)} a set, which raises the NPV by {euros(lead_eur(0))}."
        )
    if life < planned:
        cause = "Degradation then" if bought else "That"
        yield f"{cause} ends its life at {limit}, after {round(life, 1):g} of {planned:g} years."
        if ageing.wear.replacement_eur_per_mwh is not None:
            yield (
                f"New cells for {euros(price)} are not bought then, as they would lower the NPV by "
                f"{euros(lead_eur(len(bought) + 1))}."
            )


def _ends(project: Project) -> Iterator[str]:
    """Say what follows when a plant ends before the others do."""
    for (end, stage), (_, rest) in pairwise(project.lifecycle.stages.items()):
        if ended := tuple(name for name in stage.fleet if name not in rest.fleet):
            yield (
                f"The life of {keys_of(ended)} ends after {years_in_words(end)}. Later years earn what a simulation "
                f"of {keys_of(rest.fleet)} without it did: {euros(recovered_eur(project.earned_in(rest)))} a year, "
                "before any path, degradation or change of the generation tax."
            )


def _loan_ends(project: Project) -> Iterator[str]:
    """Say what follows when a plant ends before the loan would."""
    lifecycle, finance = project.lifecycle, project.finance
    term = finance.debt_years or loan_years(finance, lifecycle.life_years)
    for name in project.new_plants if finance.gearing else ():
        life = lifecycle.lives[name].years
        if life < term and (not finance.dscr or life == lifecycle.life_years):
            yield (
                f"The loan would outlast assets.{name}, so the debt for it is repaid over its life of "
                f"{years_in_words(life)}."
            )


def _contracts(project: Project, whole_years: int) -> Iterator[str]:
    """Say where a contract is cut short, and what its figures leave out."""
    lifecycle = project.lifecycle
    for name, contract in {**project.contracts, **project.ppas}.items():
        life = max(lifecycle.lives[each].years if each in lifecycle.lives else math.inf for each in contract.assets)
        is_cut = life < lifecycle.life_years or any(each in project.new_plants for each in contract.assets)
        if is_cut and life < (contract.years or 0):
            yield f"contracts.{name} would outlast its plants, so it ends with them after {years_in_words(life)}."
    if whole_years > 1 and of_kind(project.contracts, Floor):
        yield "A floor is set against the mean year, so what it would pay in the worse years is left out."
    priced = tuple(name for name, it in project.contracts.items() if not (it.indexed or isinstance(it, Optimiser)))
    if priced and "inflation_percent" not in project.finance.model_fields_set:
        yield f"No inflation erodes the fixed price of {keys_of(priced, 'contracts')}. Set finance.inflation_percent."


def _years_without_cash(project: Project) -> Iterator[str]:
    """Name the years of a sculpted loan that have no cash to service it."""
    finance, covers = project.finance, project.statements().dscr
    if not (finance.dscr and finance.gearing and project.investment_eur):
        return
    term = math.ceil(project.loan_years)
    if not covers:
        yield "No year of the loan has cash to service debt, so nothing is borrowed."
    elif dry := [year for year in range(1, term + 1) if year not in covers]:
        yield (
            f"In {calendar_years(project, dry)} there is no cash to service debt. Nothing is paid then, any interest "
            "is added to the loan, and the DSCRs leave that out. A lender would want it covered."
        )


def _reserve(project: Project) -> Iterator[str]:
    energy, reserve, activation = (project.as_built[f"{name}_eur"] for name in ("energy", "reserve", "activation"))
    if project.finance.paths.reserve and reserve:
        yield (
            "finance.paths.reserve scales only the pay for aFRR capacity, less penalties. It does not reach the other "
            f"{euros(energy)} a year: {euros(activation)} from activations, over the day-ahead "
            f"price, and {euros(energy - activation)} from energy. So a path of zero is not a plant "
            "without reserve: for that, set market.afrr = false."
        )
    elif reserve > max(0, _NOTABLE_RESERVE_SHARE * recovered_eur(project.as_built)):
        yield (
            "Over a quarter of the revenue is pay for aFRR capacity, which the NPV repeats for the whole life. Its "
            "price in Spain fell from 38 EUR/MW/h in 2023 to 32 up and 20 down in 2025. Give reserve a path: "
            "finance.paths.reserve."
        )


def _no_single_rate(project: Project) -> Iterator[str]:
    flows, has_debt = project.statements(), project.finance.gearing
    for party, eur in ({"project": flows.project_eur} | ({"equity": flows.equity_eur} if has_debt else {})).items():
        rates = internal_rates(eur)
        named = [f"{rate:z.1f}%" for rate in rates]
        if len(rates) > 1 and math.isnan(meant_rate(rates)):
            both = " and ".join(named)
            yield f"The {party}'s cash flows have several IRRs ({both}), so none is given. Go by the NPV."
        elif len(rates) > 1:
            yield (
                f"The {party}'s cash flows turn negative again, so they are also worth nothing at "
                f"{' and '.join(named[:-1])}. The IRR given is the highest such rate, {named[-1]}."
            )
        elif not rates and np.any(eur):
            yield f"The {party}'s cash flows have no IRR: they {'gain' if eur.sum() > 0 else 'lose'} at every rate."
