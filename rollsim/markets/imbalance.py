"""The imbalance rules. Each turns one day of the system's state into a long and a short price."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, TypeAlias

import numpy as np

from rollsim.base.arrays import Flags, Floats
from rollsim.data.dataset import Dataset
from rollsim.markets.settings import MarketSettings

_SPANISH_DUAL_THRESHOLD = 0.02
_NOISE_MWH = 1e-9


class ImbalancePrices(NamedTuple):
    """What a long party receives, and what a short one pays, for each MWh."""

    long: Floats
    short: Floats


@dataclass(frozen=True)
class System:
    """What an imbalance rule is told about one delivery day, after it has happened.

    A rule is a function from a `System` to the long and the short price, each with a value for every period.
    `system["balancing_up_mwh"]` is that column by period, and `"name" in system` says whether there is one.
    """

    day: date
    """The delivery day."""
    price: Floats
    """The day-ahead price, by period."""
    settings: MarketSettings
    """The study's `market` table, with each key as an attribute."""
    _has: Callable[[str], bool] = field(repr=False)
    _read: Callable[[str], Floats] = field(repr=False)

    def __getitem__(self, column: str) -> Floats:
        return self._read(column)

    def __contains__(self, column: str) -> bool:
        return self._has(column)

    def get(self, column: str, default: Floats) -> Floats:
        """That column by period, or `default` if there is no such column."""
        return self._read(column) if self._has(column) else default

    @property
    def is_short(self) -> Flags:
        """By period: whether the system needed more upward balancing energy than downward."""
        return self["balancing_up_mwh"] > self["balancing_down_mwh"] + _NOISE_MWH

    @property
    def is_long(self) -> Flags:
        """By period: whether the system needed more downward balancing energy than upward."""
        return self["balancing_down_mwh"] > self["balancing_up_mwh"] + _NOISE_MWH


Rule: TypeAlias = Callable[[System], tuple[Floats, Floats]]


def recorded(system: System) -> ImbalancePrices:
    return ImbalancePrices(system["imbalance_price_long"], system["imbalance_price_short"])


def penalty(system: System) -> ImbalancePrices:
    """The literature's convention: an imbalance loses a share of the price, also when the price is negative."""
    loss = (system.settings.penalty or 0) * np.abs(system.price)
    return ImbalancePrices(system.price - loss, system.price + loss)


def es_dual(system: System) -> ImbalancePrices:
    """Spain until March 2022: only a party that worsens the system's imbalance loses."""
    return ImbalancePrices(
        long=np.where(system.is_long, np.minimum(system.price, system["balancing_down_price"]), system.price),
        short=np.where(system.is_short, np.maximum(system.price, system["balancing_up_price"]), system.price),
    )


def es_single_dual(system: System) -> ImbalancePrices:
    return _single_dual(system, _SPANISH_DUAL_THRESHOLD)


def es(system: System) -> ImbalancePrices:
    return es_single_dual(system) if system.day >= system.settings.single_dual_from else es_dual(system)


def pt_shared_cost(system: System) -> ImbalancePrices:
    """Portugal's old scheme: every MWh of imbalance, long or short, bears the same share of balancing's over-cost."""
    up, down, gross = system["balancing_up_mwh"], system["balancing_down_mwh"], system["gross_imbalance_mwh"]
    over_cost = np.where(up > 0, up * (system["balancing_up_price"] - system.price), 0)
    over_cost += np.where(down > 0, down * (system.price - system["balancing_down_price"]), 0)
    share = np.divide(over_cost, gross, out=np.zeros_like(over_cost), where=gross > _NOISE_MWH)
    return ImbalancePrices(system.price - share, system.price + share)


def pt_single_dual(system: System) -> ImbalancePrices:
    return _single_dual(system, 0.0)


def _single_dual(system: System, default_threshold: float) -> ImbalancePrices:
    """One price for both sides, unless frequency restoration (FRR) ran both ways."""
    threshold = default_threshold if system.settings.dual_threshold is None else system.settings.dual_threshold
    up, down = system["balancing_up_mwh"], system["balancing_down_mwh"]
    frr_up, frr_down = system.get("frr_up_mwh", up), system.get("frr_down_mwh", down)
    smaller, larger = np.minimum(frr_up, frr_down), np.maximum(frr_up, frr_down)
    is_dual = (smaller > _NOISE_MWH) & (smaller >= threshold * larger - _NOISE_MWH)
    ran_up = up - np.where(frr_up < frr_down, frr_up, 0) > _NOISE_MWH
    ran_down = down - np.where(frr_down < frr_up, frr_down, 0) > _NOISE_MWH
    up_price, down_price = np.round(system["balancing_up_price"], 2), np.round(system["balancing_down_price"], 2)
    avoided_price = system.get("avoided_activation_price", system.price)
    single = np.where(ran_down & (~ran_up | system.is_long), down_price, avoided_price)
    single = np.where(ran_up & (~ran_down | system.is_short), up_price, single)
    return ImbalancePrices(np.where(is_dual, down_price, single), np.where(is_dual, up_price, single))


_BALANCING = ("balancing_up_mwh", "balancing_down_mwh", "balancing_up_price", "balancing_down_price")

RULES: dict[str, tuple[Rule, tuple[str, ...]]] = {
    "recorded": (recorded, ("imbalance_price_long", "imbalance_price_short")),
    "penalty": (penalty, ()),
    "es-dual": (es_dual, _BALANCING),
    "es-single-dual": (es_single_dual, _BALANCING),
    "es": (es, _BALANCING),
    "pt-shared-cost": (pt_shared_cost, (*_BALANCING, "gross_imbalance_mwh")),
    "pt-single-dual": (pt_single_dual, _BALANCING),
}
"""Each built-in rule, and the columns that it needs."""

_RULES_OF_KEY = {
    "penalty": ("penalty",),
    "after_recorded": ("recorded",),
    "dual_threshold": ("es", "es-single-dual", "pt-single-dual"),
    "single_dual_from": ("es",),
}


def keys_unread(settings: MarketSettings) -> list[str]:
    """Return the keys of `market` that belong to other rules. A rule of the user's may read any of them."""
    used = {settings.rule, settings.after_recorded if settings.rule == "recorded" else None}
    return [key for key, rules in _RULES_OF_KEY.items() if settings.rule in RULES and used.isdisjoint(rules)]


def end_of_records(settings: MarketSettings, data: Dataset) -> int | None:
    """Return the first period after the recorded imbalance prices, if the rule is `recorded` and the run goes on.

    Prices that only await their settlement have not ended.
    """
    columns = columns_needed(settings.rule)
    if settings.rule != "recorded" or not all(each in data and data.is_readable(each) for each in columns):
        return None
    end = min(data.end_of(column, "market.imbalance") for column in columns)
    is_due = data.run.stop if data.now is None else data.calendar.period_at(data.calendar.day_of(data.now))
    return end if end < is_due else None


def columns_needed(rule: str) -> tuple[str, ...]:
    """None are known for a rule of the user's."""
    return RULES[rule][1] if rule in RULES else ()
