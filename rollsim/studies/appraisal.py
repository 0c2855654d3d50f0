"""From the cases of a comparison to what they say about the investment."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from rollsim import plugins
from rollsim.assets.investment import Investment, finance_of, own_finance_notes
from rollsim.assets.roles import Storage, with_role
from rollsim.data.dataset import Dataset
from rollsim.reporting.result import Result
from rollsim.results.comparison import (
    accounts_of,
    comparison_table,
    finance_row,
    foresight_notes,
    like_without_storage,
    owner_total,
    storage_income,
    years_between,
)
from rollsim.results.finance import FinanceSettings
from rollsim.studies.cases import baseline
from rollsim.studies.jobs import summary_head
from rollsim.studies.study import Study

_NOTABLE_SHARE = 0.25
"""Of what was recovered. A doubtful part that is larger gets a note."""


def appraise(study: Study, data: Dataset, owner: str, cases: dict[str, Result]) -> Result:
    settings = study.settings
    stores = with_role({name: settings.assets[name] for name in settings.agents[owner].assets}, Storage)
    investments = [Investment(each, each.ratings, investment_eur(each, settings.finance)) for each in stores.values()]
    investment, finance = sum(each.eur for each in investments), finance_of(investments, settings.finance)
    comparison = comparison_table(cases, owner, baseline(study), investment)
    is_netting = "separate" in cases and len(settings.agents[owner].assets) > len(stores) + 1
    summary = summary_head("compare", study.with_finance(finance), data) | {
        "owner": owner,
        "baseline": baseline(study),
        "cases_left_out": _left_out(study, owner, cases),
        "investment_eur": investment,
        "years": years_between(settings.start, settings.end),
        "largest_gap": max(case.summary["largest_gap"] for case in cases.values()),
        "notes": [
            *_case_notes(cases),
            *foresight_notes(comparison.set_index("case")["profit_eur"]),
            *([_netting_note(comparison)] if is_netting else []),
            *_pricing_notes(study, stores),
            *own_finance_notes(stores, settings.finance),
            *extrapolation_notes(study, cases["joint"], cases["no-storage"], owner),
            *price_effect_notes(study, cases["joint"], cases["no-storage"], owner),
        ],
    }
    returns: list[dict[str, Any]] = [
        {"case": name, **finance_row(case, like_without_storage(case, cases["no-storage"]), owner, finance, investment)}
        for name, case in cases.items()
        if name != "no-storage"
    ]
    tables = {
        "comparison": comparison,
        "finance": pd.DataFrame(returns),
    }
    if settings.market.regime.trades:
        rated_mw = sum(store.ratings.turbine_mw for store in stores.values())
        tables["income"] = storage_income(cases, owner, rated_mw, years_between(settings.start, settings.end))
    if not settings.market.regime.pays:
        tables["system"] = pd.DataFrame([{"case": name, **case.summary["system"]} for name, case in cases.items()])
    return Result.of(summary, tables, cases)


def investment_eur(store: Storage, finance: FinanceSettings) -> float:
    """The sum that the study states, or else the plant at unit costs."""
    return store.investment_eur or store.cost_to_build_eur(store.ratings, finance)


def extrapolation_notes(study: Study, case: Result, without_storage: Result, owner: str) -> list[str]:
    """Why the years of the plant's life may not be like this run."""
    days = study.settings.day_count
    notes = [f"The run has {days} day(s), so its annual figures are extrapolated."] if days < 365 else []
    recovered, stored = (
        owner_total(case, owner, figure) - owner_total(without_storage, owner, figure)
        for figure in ("profit_eur", "stored_energy_eur")
    )
    fines = study.settings.market.regime.fines_saved_eur(case, without_storage)
    if _is_notable(abs(stored) + fines, recovered):
        beside = f"and up to {fines:,.0f} EUR of fines, " if fines else ""
        notes.append(
            f"The storage ended {'fuller' if stored > 0 else 'emptier'} than it began, by {abs(stored):,.0f} EUR "
            f"{beside}against {recovered:z,.0f} EUR recovered. The annual figures count that as if it could be "
            "repeated. Run for longer, or start nearer the level at which it ends."
        )
    return notes


def price_effect_notes(study: Study, case: Result, without_storage: Result, owner: str) -> list[str]:
    """What the owner's other plants gain or lose because the storage moves the price."""
    if not study.settings.market.regime.pays:
        return []
    moved = case.prices.set_index("time")["day_ahead"] - without_storage.prices.set_index("time")["day_ahead"]
    accounts = without_storage.accounts
    own = accounts[accounts["account"].isin(accounts_of(without_storage, owner))]
    effect = float((own.groupby("time")["metered_mwh"].sum() * moved).sum())
    recovered = owner_total(case, owner, "profit_eur") - owner_total(without_storage, owner, "profit_eur")
    if not _is_notable(effect, recovered):
        return []
    return [
        f"The storage moves prices, so {owner}'s other plants {'gain' if effect > 0 else 'lose'} {abs(effect):,.0f} "
        f"EUR. That is counted in the {recovered:z,.0f} EUR recovered, and an owner of the storage alone would not "
        "see it. In a short run it can be chance."
    ]


def _netting_note(comparison: pd.DataFrame) -> str:
    gain_eur = comparison.set_index("case")["gain_eur"]["netted"]
    return (
        "Without storage the owner's plants run apart, so the recovered cost includes what netting them saves. That "
        f"needs no storage, and is part of the {gain_eur:z,.0f} EUR that `netted` gains. `rollsim size` leaves it out."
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


def _case_notes(cases: Mapping[str, Result]) -> list[str]:
    """Those of `joint`, and then what happened only in other cases."""
    notes = list(cases["joint"].summary["notes"])
    elsewhere: dict[str, list[str]] = {}
    for name, case in cases.items():
        for note in case.summary["notes"]:
            if note not in notes:
                elsewhere.setdefault(note, []).append(name)
    if "separate" in cases and "joint-sell-only" not in cases:
        notes.append("The owner supplies consumers and has to buy, so there is no case joint-sell-only.")
    return notes + [f"{', '.join(names)}: {note}" for note, names in elsewhere.items()]


def _pricing_notes(study: Study, stores: Mapping[str, Storage]) -> list[str]:
    notes = []
    for name, store in stores.items():
        if store.investment_eur is None:
            costs = (
                "the unit costs of `finance`" if plugins.is_built_in(store.cost_to_build_eur) else "its own unit costs"
            )
            priced = f"priced at {costs}: {investment_eur(store, study.settings.finance):,.0f} EUR"
            if name in study.repriced:
                notes.append(
                    f"assets.{name} was given another size, so its investment_eur of {study.repriced[name]:,.0f} no "
                    f"longer applies. It is {priced}. Set assets.{name}.investment_eur too, to price it yourself."
                )
            else:
                notes.append(f"assets.{name} has no investment_eur, so it is {priced}.")
    return notes
