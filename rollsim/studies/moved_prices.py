"""Gives a simulation another spread or another capture price, for a project's tornado."""

from collections.abc import Collection, Mapping

import numpy as np

from rollsim.assets.roles import Renewable, with_role
from rollsim.base.arrays import Floats
from rollsim.curves.future import FuturePrices
from rollsim.curves.reshaping import PriceYear
from rollsim.data.dataset import Dataset
from rollsim.finance.probes import CAPTURE, SPREAD, SWING_PERCENT
from rollsim.markets.settings import MarketSettings
from rollsim.studies.outlook import capture_outputs, reshaped_prices
from rollsim.studies.study import Study

_MAX_MISS = 0.05
"""A reshaping has reached its figures if it misses none by more than this share of the move."""


def moved_prices(
    study: Study, data: Dataset, market: MarketSettings, plants: Collection[str], held: Collection[str] = ()
) -> dict[tuple[str, int], FuturePrices]:
    """Return the prices of the data's run with each figure lower and higher, by factor and percent.

    The capture prices that move are those of the farms among the `plants`. The baseload price stays, and so does the
    capture price of any other source in `held`. A move that no reshaping reaches in that `market` is left out.
    """
    if study.settings.forecast.generators.price.model == "file":
        return {}  # The offers would still be planned on the old prices.
    farms = with_role({name: study.settings.assets[name] for name in plants}, Renewable).values()
    own = {"solar" if farm.follows_sun else "wind" for farm in farms}
    outputs, _ = capture_outputs(study, data, data.calendar, plants, sorted({*own, *held}))
    outputs = {source: mw for source, mw in outputs.items() if np.nansum(mw[data.run]) > 0}
    price = data.column("price", "market")
    year = PriceYear(data.calendar, data.run, price, outputs, _limits(market, data, price))
    figures = {SPREAD: ["spread"], CAPTURE: [f"{source}_capture" for source in outputs if source in own]}
    found = {}
    for factor, percent in ((factor, sign * SWING_PERCENT) for factor in figures for sign in (-1, 1)):
        if moves := {name: abs(year.own[name]) * percent / 100 for name in figures[factor]}:
            target = {name: figure + moves.get(name, 0) for name, figure in year.own.items()}
            prices = reshaped_prices(study, data, year, year.fit(target), {})
            if _is_reached(target, prices.figures, max(map(abs, moves.values()))):
                found[factor, percent] = prices
    return found


def _is_reached(target: Mapping[str, float], reached: Mapping[str, float], move: float) -> bool:
    return all(abs(reached[name] - figure) <= _MAX_MISS * move + 1e-6 for name, figure in target.items())


def _limits(market: MarketSettings, data: Dataset, price: Floats) -> tuple[Floats, Floats]:
    """Return each period's floor and cap: those of its date, or its own price if that lies beyond them."""
    first = data.calendar.day_of(data.run.start)
    by_day = [market.limits(max(day, first)) for day in data.calendar.days]
    floor, cap = np.array([(each.floor, each.cap) for each in by_day])[data.calendar.day_number].T
    return np.fmin(floor, price), np.fmax(cap, price)
