"""Set-points from the last re-dispatch and its marginal costs, for as long as the weather stays near that plan."""

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from rollsim.agents.horizon import Horizon
from rollsim.agents.portfolio.program import Plan, PortfolioProgram
from rollsim.agents.portfolio.term import MarketInputs
from rollsim.agents.shortcuts.resolution import may_take
from rollsim.agents.view import View
from rollsim.assets.asset import TOLERANCE
from rollsim.assets.connection import net_range_within
from rollsim.assets.portfolio import total_range_mw
from rollsim.assets.roles import Load, OneLevelStore, Renewable, Storage, StoreLimits, moves_freely, with_role
from rollsim.base.arrays import Floats, length
from rollsim.markets.product import Shortcut

_DRIFT_SHARE = 0.01
"""Of a store's range. Once its level is so far from the plan, the plan's value of water no longer holds."""
_SURPRISE_SHARE = 0.25
"""Of the stores' rating, for one period. The plan is out of date once the weather has departed so far from it."""
_TIE_EUR = 1e-5
"""A store that gains no more than this for each MWh keeps to its plan."""


class Weather(NamedTuple):
    """Says how the weather's deviation from what was sold is found, by period of the model."""

    unscheduled_mw: Floats
    """The part of the position that was meant for wind and demand."""
    deviating: Mapping[str, Floats]
    """The weight of each series in the weather's deviation. A farm counts where covering a shortfall pays its cost."""


class _Step(NamedTuple):
    """More net output from one plant."""

    cost: float
    mw: float
    asset: str


class _Store:
    """One store's plan, and how far it may leave that and still finish it."""

    def __init__(self, view: View, name: str, plan: Plan, setpoints: Floats, periods: slice, day: list[int]) -> None:
        self._name, self._asset, self._period_h = name, with_role(view.assets, OneLevelStore)[name], view.period_h
        limits, level = self._limits(view), plan.read(name, "level_mwh")[0, periods]
        self._planned_mw, self._planned_mwh = setpoints[periods].tolist(), level.tolist()
        self._lowest = (level - np.minimum.accumulate(level[::-1])[::-1] + limits.lowest_mwh).tolist()
        self._highest = (level - np.maximum.accumulate(level[::-1])[::-1] + limits.highest_mwh).tolist()
        released = np.cumsum(np.maximum(setpoints[periods], 0)) * view.period_h / limits.discharge_efficiency
        self._later_today_mwh = (released[np.searchsorted(day, day, side="right") - 1] - released).tolist()
        self._worth, self._cost = (each[periods].tolist() for each in plan.break_even(name, view.period_h))
        self._range_mw = self._asset.range_mw

    def steps(self, view: View, at: int) -> tuple[float, list[_Step]] | None:
        """The least net output and the steps up from it. None if the level is too far from the plan."""
        limits, level, hours = self._limits(view), view.states[self._name].level_mwh, self._period_h
        if at and abs(level - self._planned_mwh[at - 1]) > _DRIFT_SHARE * (limits.highest_mwh - limits.lowest_mwh):
            return None
        least_out, most_out = level - self._highest[at], level - self._lowest[at]
        most_out = min(most_out, max(0.0, limits.left_today_mwh - self._later_today_mwh[at]))
        low, high = (
            mwh * limits.discharge_efficiency / hours if mwh > 0 else mwh / limits.charge_efficiency / hours
            for mwh in (least_out, most_out)
        )
        low, high = max(low, self._range_mw[0]), min(high, self._range_mw[1])
        if low > high + TOLERANCE:
            return None
        planned, steps, start = self._planned_mw[at], [], low
        for end in (*sorted((planned, 0.0)), high):
            if (end := min(end, high)) > start:
                cost = self._cost[at] if end > 0 else self._worth[at]
                steps.append(_Step(cost + (_TIE_EUR if end > planned else -_TIE_EUR), end - start, self._name))
                start = end
        return low, steps

    def _limits(self, view: View) -> StoreLimits:
        limits = self._asset.store_limits(view.states[self._name])
        assert limits is not None
        return limits


class MarginalDispatch:
    """Decides one period as the re-dispatch would, if its stores' energy is still worth what it was at that solve.

    The plants are called from the cheapest up, against the price of imbalance. `setpoints` are the plan's, and `market`
    is what it was solved on, whose allowed imbalance is the deviation that it expected of the weather.
    """

    def __init__(
        self, horizon: Horizon, plan: Plan, setpoints: Mapping[str, Floats], market: MarketInputs, weather: Weather
    ) -> None:
        view = horizon.view
        self._periods = slice(view.now, min(view.traded_until, view.plan_periods.stop))
        periods = horizon.part(self._periods)
        least, most = net_range_within(view.over(self._periods).connections, view.assets)
        limits = np.empty((2, length(periods)))
        limits[0], limits[1] = np.maximum(least, 0) if view.sell_only else least, most
        given = market.position_mw, market.long_price, market.short_price, market.allowed_imbalance_mw
        self._market = np.vstack([np.array([*given, weather.unscheduled_mw])[:, periods], limits]).T.tolist()
        self._deviating = {key: weights[periods].tolist() for key, weights in weather.deviating.items()}
        self._loads = list(with_role(view.assets, Load))
        self._farms = {
            name: (plan.marginal_cost(name, "generation_mw")[0, periods] / view.period_h).tolist()
            for name in with_role(view.assets, Renewable)
        }
        stores = with_role(view.assets, Storage)
        rating_mw = total_range_mw(stores.values())[1]
        self._surprise_mw, self._most_surprise_mw = 0.0, _SURPRISE_SHARE * rating_mw
        day = view.calendar.day_number[self._periods].tolist()
        self._stores = {name: _Store(view, name, plan, setpoints[name], periods, day) for name in stores}

    @staticmethod
    def suits(view: View, program: PortfolioProgram, plan: Plan) -> bool:
        """Return whether the plants' costs and one limit on their net flow are all that decides a period."""
        spec = program.spec
        return (
            plan.has_marginal_costs
            and may_take(view, program, Shortcut.MARGINAL_DISPATCH)
            and not (view.settings.connection or spec.impact_per_mw)
            and all(len(link.assets) == len(view.assets) for link in spec.connections)
            and all(map(moves_freely, view.assets.values()))
            and view.run_start <= view.now < view.traded_until
        )

    def setpoints(self, view: View) -> dict[str, float] | None:
        """For the next period, each in its turn. None if that takes a new solve."""
        if (at := view.now - self._periods.start) >= len(self._market):
            return None
        position, long_price, short_price, expected, unscheduled, least, most = self._market[at]
        seen = {key: view.expect(key).item() for key in self._deviating}
        deviation = sum((seen[key] * weights[at] for key, weights in self._deviating.items()), -unscheduled)
        self._surprise_mw += deviation - expected
        if abs(self._surprise_mw) > self._most_surprise_mw:
            return None
        mw = {name: -seen[f"{name}.load"] for name in self._loads} | dict.fromkeys(self._farms, 0.0)
        steps = [_Step(costs[at], seen[f"{name}.output"], name) for name, costs in self._farms.items()]
        for name, store in self._stores.items():
            if (offered := store.steps(view, at)) is None:
                return None
            mw[name] = offered[0]
            steps += offered[1]
        low, high = max(least, position + min(deviation, 0)), min(most, position + max(deviation, 0))
        net = sum(mw.values())
        for cost, width, name in sorted(steps, key=itemgetter(0)):
            if cost < long_price:
                wanted = high
            elif cost < short_price:
                wanted = min(max(position, low), high)
            else:
                wanted = low
            if (taken := min(width, wanted - net)) > 0:
                mw[name] += taken
                net += taken
        side, scheduled = math.copysign(1, deviation), position - unscheduled
        covered = side * (scheduled - sum(mw[name] for name in self._stores))
        if covered > TOLERANCE and side * expected <= TOLERANCE:
            return None  # At a limit, energy has one value to give and another to take. The plan tested only one.
        return mw if low - TOLERANCE <= net <= high + TOLERANCE else None
