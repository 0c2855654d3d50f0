"""How finely a plan is solved: in detail only where it is carried out, and where its plants' output changes."""

from typing import Any

import numpy as np

from rollsim.agents.portfolio.offer_limits import has_offer_limits
from rollsim.agents.portfolio.program import Plan, PortfolioProgram
from rollsim.agents.view import View, products_in
from rollsim.assets.asset import TOLERANCE
from rollsim.assets.connection import net_range_within
from rollsim.assets.roles import Dispatchable, Renewable, moves_freely, with_role
from rollsim.base import plugins
from rollsim.base.arrays import Floats, length
from rollsim.markets.periods import by_product
from rollsim.markets.product import Shortcut
from rollsim.optimisation.merging import Resolution

_LOOK_AHEAD_RUN_H = 8
_COSTLY_RUN_H = 4
"""For a model that on-off decisions or band make several times as large as a store's."""
_STEADY_MW = 1e-3
_RAMP = 0.02
"""A share of a farm's rating. Periods whose forecasts differ by more are kept apart, even within one product: the mean
would hide the imbalance that the ramp causes."""


def may_take(view: View, program: PortfolioProgram, shortcut: Shortcut) -> bool:
    """Return whether the study and its products allow a shortcut. A user's constraints are kept in every period."""
    return not (view.solver.full_detail or program.is_amended) and products_in(view).allow(shortcut, view.assets)


def one_scenario(view: View, program: PortfolioProgram, carried_out: slice, stop: int) -> Resolution | None:
    """Return a resolution that is coarse from the end of what is carried out to period `stop`, or None for in full.

    That is by the hour, or in longer runs for a re-dispatch with machines to commit and for an offer with band.
    """
    hour, has_band = view.calendar.periods_per_hour, bool(program.spec.band)
    if program.spec.penalises_imbalance:
        is_costly = program.has_commitment and not has_band
    else:
        is_costly = has_band and not program.has_commitment
    if not ((hour > 1 or program.has_commitment or is_costly) and may_take(view, program, Shortcut.MERGED_LOOK_AHEAD)):
        return None
    first, last = carried_out.start, max(carried_out.start, carried_out.stop)
    step = hour * (_COSTLY_RUN_H if is_costly else 1)
    return Resolution(
        tuple(sorted({0, *range(first, last, _steady_periods(view, program)), *range(last, stop, step), last, stop})),
        last,
    )


def _steady_periods(view: View, program: PortfolioProgram) -> int:
    """Return the length of a product if a plan must hold the same output throughout it, and otherwise 1.

    That is so for the day's first offer of a store that runs alone, and has no band and no connection.
    """
    (asset, *others), spec = view.assets.values(), program.spec
    is_alone = not (others or spec.band or spec.connections or spec.penalises_imbalance) and asset.is_flexible
    return view.periods_per_product if is_alone and moves_freely(asset) and _offers_in_runs(view, program) else 1


class MergedPeriods:
    """The periods that a gate's plan over scenarios takes as one, where the plan on the forecast holds steady.

    `window` is the view from the model's first period, and `guide` that plan. Without flexible plants there is none.
    """

    def __init__(self, window: View, program: PortfolioProgram, offered: slice, guide: Plan | None) -> None:
        self._window, self._offered, stop = window, offered, length(window.periods)
        self._flexible = [name for name, asset in window.assets.items() if asset.is_flexible]
        mw = {name: guide.scheduled_mw(name)[0] for name in window.assets} if guide else {}
        self._weather_mw = sum(
            (each for name, each in mw.items() if name not in self._flexible), np.zeros(program.spec.periods)
        )
        hour, self._on_offer = window.calendar.periods_per_hour, list(range(offered.start, offered.stop))
        if guide and _offers_in_runs(window, program):
            is_cascade = not all(asset.takes_net_setpoint for asset in window.assets.values())
            held = [each if name in self._flexible else each > TOLERANCE for name, each in mw.items()]
            longest = hour * (_COSTLY_RUN_H if is_cascade else 1)
            self._on_offer = sorted(
                {*_starts(held, offered, window.periods_per_product, longest), *_ramps(window, offered)}
            )
        modes = [np.sign(mw[name].round(3)) for name in self._flexible]
        day = window.calendar.days_from(window.periods.start, program.spec.periods)
        later = _starts([day, *modes], slice(offered.stop, stop), hour, hour * _LOOK_AHEAD_RUN_H)
        self.resolution = Resolution(tuple(sorted({0, *self._on_offer, *later, stop})), offered.stop)

    def trade_mw(self, plan: Plan, probability: Floats) -> Floats:
        """Return the plan's trade. Within a run, the part meant for the weather is spread as its forecast is."""
        offered, window = self._offered, self._window
        trade, product = plan.solution["trade_mw"][offered], window.periods_per_product
        if np.diff([*self._on_offer, offered.stop]).max() <= product:
            return trade
        window.note(
            f"{window.agent} planned its offers on several periods at a time, which can understate what coordination "
            "gains. solver.full_detail = true plans each one. It did so"
        )
        sizes, forecast = np.diff([*self._on_offer, offered.stop]), by_product(self._weather_mw[offered], product)
        mean = np.repeat(np.add.reduceat(forecast, np.subtract(self._on_offer, offered.start)) / sizes, sizes)
        for_weather = trade - sum(probability @ plan.scheduled_mw(name)[:, offered] for name in self._flexible)
        share = np.divide(for_weather, mean, out=np.ones(len(trade)), where=np.abs(mean) > TOLERANCE)
        least, most = (
            by_product(np.broadcast_to(mw, length(window.periods))[offered], product)
            for mw in net_range_within(window.connections, window.assets)
        )
        spread = trade + np.clip(share, 0, 1) * (forecast - mean)
        return np.asarray(np.clip(spread, np.maximum(least, 0) if window.sell_only else least, most))


def _offers_in_runs(view: View, program: PortfolioProgram) -> bool:
    """Return whether periods on offer may be merged: not if each has its own position, steps, limits or ramp."""
    return (
        products_in(view).at(view.market).opens_day
        and may_take(view, program, Shortcut.MERGED_OFFERS)
        and not (program.spec.bid_steps > 1 or has_offer_limits(view.settings, view.assets))
        and all(plugins.is_built_in(type(each)) and not isinstance(each, Dispatchable) for each in view.assets.values())
    )


def _ramps(window: View, offered: slice) -> list[int]:
    """Return the periods on offer in which a farm's forecast has moved since the one before."""
    moved = np.zeros(length(offered) - 1, dtype=bool)
    for name, farm in with_role(window.assets, Renewable).items():
        moved |= np.abs(np.diff(window.expect(f"{name}.output")[offered])) > max(_RAMP * farm.capacity_mw, _STEADY_MW)
    return [offered.start + 1 + place for place in np.flatnonzero(moved).tolist()]


def _starts(held: list[Any], periods: slice, step: int, longest: int) -> list[int]:
    """Return the first period of each run: a whole number of steps, in which all those series stay as they are."""
    changes = np.cumsum((np.abs(np.diff(held, prepend=0)) > _STEADY_MW).any(axis=0)).tolist()
    starts = [periods.start]
    for period in range(periods.start + step, periods.stop, step):
        if changes[period] > changes[period - step] or period + step - starts[-1] > longest:
            starts.append(period)
    return starts
