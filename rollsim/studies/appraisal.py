"""From the cases of a comparison to what they say about the investment."""

import logging
from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from rollsim.assets.roles import Dispatchable, Renewable, Storage
from rollsim.base.amounts import euros
from rollsim.data.dataset import Dataset
from rollsim.finance.cautions import slips
from rollsim.finance.investment import FARM_KEYS, PLANT_KEYS, VALUATION_KEYS, Investment
from rollsim.finance.stored import valued
from rollsim.finance.valuation import Case, faded_table
from rollsim.markets.contracts import Floor, Tolling
from rollsim.reporting.result import Result
from rollsim.results.comparison import (
    comparison_table,
    foresight_notes,
    like_without_storage,
    owner_total,
    owners_rows,
    storage_income,
    uplift,
    years_between,
)
from rollsim.results.stored import ResultData
from rollsim.studies.cases import FORESIGHT, baseline, case_of_operation, stores_of
from rollsim.studies.jobs import summary_head
from rollsim.studies.study import Study

_NOTABLE_SHARE = 0.25
"""Of what was recovered. A doubtful part that is larger gets a note."""

_log = logging.getLogger("rollsim")


def appraise(study: Study, data: Dataset, owner: str, cases: dict[str, Result], aged: Mapping[str, Case]) -> Result:
    """Return the comparison of those cases. `aged` holds their later stages."""
    settings, stores = study.settings, investments(study, owner)
    comparison = comparison_table(cases, owner, baseline(study))
    stated, years = case_of_operation(study, owner), years_between(settings.start, settings.end)
    without = like_without_storage(cases[stated], cases["no-storage"])
    profits = comparison.set_index("case")["profit_eur"]
    summary = summary_head("compare", study, data) | {
        "owner": owner,
        "baseline": baseline(study),
        "cases_left_out": _left_out(study, owner, cases),
        "investment_eur": sum(store.eur for store in stores.values()),
        "years": years,
        "largest_gap": max(case.summary["largest_gap"] for case in cases.values()),
        "notes": [
            *_case_notes(cases, stated),
            *foresight_notes(profits[[stated, FORESIGHT]] if stated == "joint-sell-only" else profits),
            *revenue_notes(study, cases[stated], without, owner),
            *project_key_notes(study, owner),
        ],
    }
    if scored := [case for case in (cases[stated], *cases.values()) if "price_forecast" in case.summary]:
        summary["price_forecast"] = scored[0].summary["price_forecast"]  # A case that repeats decisions has none.
    tables = {"comparison": comparison} | faded_table(aged)
    if settings.market.regime.trades:
        rated_mw = sum(store.power_mw for store in stores.values())
        tables["income"] = storage_income(cases, owner, rated_mw, years)
    if not settings.market.regime.pays:
        tables["system"] = pd.DataFrame([{"case": name, **case.summary["system"]} for name, case in cases.items()])
    return valued(Result.of(summary, tables, cases), stores, settings.finance)


def investments(study: Study, owner: str) -> dict[str, Investment]:
    return {
        name: Investment.of(store, study.settings.finance)._replace(set_aside_eur=study.repriced.get(name))
        for name, store in stores_of(study, owner).items()
    }


def warn_of_slips(*studies: Study) -> None:
    """Warn of likely typos before the run, so that nobody waits for an answer to the wrong question."""
    found: list[str] = []
    for settings in (study.settings for study in studies):
        plants = {name: plant.model_dump(include={*VALUATION_KEYS}) for name, plant in settings.assets.items()}
        found += slips(settings.finance, plants, settings.contracts)
    for slip in dict.fromkeys(found):
        _log.warning(slip)


def project_key_notes(study: Study, owner: str) -> list[str]:
    """Name the keys of the owner's plants that only `value` uses, in a job that values the storage alone."""
    keys = []
    for name in study.settings.agents[owner].assets:
        plant = study.settings.assets[name]
        of_farm = FARM_KEYS if isinstance(plant, Renewable) else PLANT_KEYS
        own = ["existing"] if isinstance(plant, Storage) else [key for key in of_farm if key != "existing"]
        keys += [f"assets.{name}.{key}" for key in own if getattr(plant, key)]
    if not keys:
        return []
    return [
        f"This values the storage alone, beside plants that never age. Only `rollsim value` uses {', '.join(keys)}."
    ]


def fixed_fee_notes(study: Study, store: str) -> list[str]:
    """Warn, where a store is tried at several sizes, of the contracts that pay the same for each MW of them all."""
    return [
        f"contracts.{name} pays the same for each MW whatever the store's hours, which favours the shorter ones."
        for name, contract in study.settings.contracts.items()
        if isinstance(contract, Tolling | Floor) and store in contract.assets
    ]


def revenue_notes(study: Study, case: ResultData, without_storage: ResultData, owner: str) -> list[str]:
    """Return the reasons to doubt what the storage recovered in that case."""
    doubts = _level_notes, _price_effect_notes, _solver_gap_notes
    return [note for doubt in doubts for note in doubt(study, case, without_storage, owner)]


def _level_notes(study: Study, case: ResultData, without_storage: ResultData, owner: str) -> Iterator[str]:
    recovered, stored = (uplift(case, without_storage, owner, figure) for figure in ("profit_eur", "stored_energy_eur"))
    return level_notes(stored, recovered, study.settings.market.regime.fines_saved_eur(case, without_storage))


def level_notes(stored: float, recovered: float, fines: float = 0.0) -> Iterator[str]:
    """Warn where much of the revenue is a change of level, which the years of the plant's life cannot repeat."""
    if _is_notable(abs(stored) + fines, recovered):
        beside = f"and up to {euros(fines)} of fines, " if fines else ""
        yield (
            f"The storage ended {'fuller' if stored > 0 else 'emptier'} than it began, by {euros(abs(stored))} "
            f"{beside}against a gross margin of {euros(recovered)}. The annual figures count that as if it "
            "could be repeated. Run for longer, or start nearer the level at which it ends."
        )


def _price_effect_notes(study: Study, case: ResultData, without_storage: ResultData, owner: str) -> Iterator[str]:
    """Warn where the owner's other plants gain or lose much because the storage moves the price."""
    if not study.settings.market.regime.pays:
        return
    moved = case.prices.set_index("time")["day_ahead"] - without_storage.prices.set_index("time")["day_ahead"]
    metered_mwh = owners_rows(without_storage, "accounts", owner).groupby("time")["metered_mwh"].sum()
    effect, recovered = float((metered_mwh * moved).sum()), uplift(case, without_storage, owner)
    if _is_notable(effect, recovered):
        yield (
            f"The storage moves prices, so {owner}'s other plants {'gain' if effect > 0 else 'lose'} "
            f"{euros(abs(effect))}. That is counted in the gross margin of {euros(recovered)}, and an owner "
            "of the storage alone would not see it. In a short run it can be chance."
        )


def _solver_gap_notes(study: Study, case: ResultData, without_storage: ResultData, owner: str) -> Iterator[str]:
    """Warn where the other plants' on-off decisions were solved too loosely to tell what the storage adds to them."""
    settings, gap = study.settings, study.settings.solver.recourse_gap
    alone, recovered = owner_total(without_storage, owner, "profit_eur"), uplift(case, without_storage, owner)
    has_units = any(isinstance(settings.assets[name], Dispatchable) for name in settings.agents[owner].assets)
    if has_units and settings.market.regime.replays_prices and _is_notable(gap * alone, recovered):
        yield (
            f"On-off decisions may stop {gap:.2%} short of their optimum. On the profit of {owner}'s other plants that "
            f"is {euros(abs(gap * alone))}, against a gross margin of {euros(recovered)}. "
            "Lower solver.recourse_gap."
        )


def _left_out(study: Study, owner: str, cases: Collection[str]) -> list[str]:
    """The cases that say nothing.

    One plant has nothing to coordinate. Stores that may not buy have no energy, and plants that cannot import only sell
    in any case.
    """
    names = set(study.settings.agents[owner].assets)
    owned = [study.settings.assets[name] for name in names]
    cannot_import = any(set(it.assets) == names and it.import_mw == 0 for it in study.settings.connections.values())
    left_out = ["separate", "netted"] if len(owned) == 1 else []
    if cannot_import or all(isinstance(asset, Storage) and not asset.series() for asset in owned):
        left_out.append("joint-sell-only")
    return [name for name in left_out if name in cases]


def _is_notable(part_eur: float, recovered_eur: float) -> bool:
    return abs(part_eur) > max(1.0, _NOTABLE_SHARE * abs(recovered_eur))


def _case_notes(cases: Mapping[str, Result], stated: str) -> list[str]:
    """Return the notes of the stated case, and then what happened only in other cases."""
    notes = list(cases[stated].summary["notes"])
    elsewhere: dict[str, list[str]] = {}
    for name, case in cases.items():
        for note in case.summary["notes"]:
            if note not in notes:
                elsewhere.setdefault(note, []).append(name)
    if "separate" in cases and "joint-sell-only" not in cases:
        notes.append("The owner supplies consumers and has to buy, so there is no case joint-sell-only.")
    return notes + [f"{', '.join(names)}: {note}" for note, names in elsewhere.items()]
