"""The set-points and continuous trades of one battery that holds band, by stochastic dynamic programming.

The state is the battery's level, on a grid, and the kind of activation that came last. Each period has three steps. The
trade is chosen while the activation of the lead time is unknown. That activation moves the level. The set-point is then
chosen, and may leave the position at the price of imbalance. Band that does not fit around it pays its penalty.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rollsim.agents.portfolio.term import ModelSpec, SolveInputs, needed
from rollsim.agents.values.flow import Flow
from rollsim.agents.values.store import Store, store_range_mw
from rollsim.assets.asset import Asset
from rollsim.base.arrays import Floats, Integers

_LEVELS = 41, 161
"""The grid has a level for each quarter of an hour at full power, within these bounds."""
_ACROSS_RANGE, _ACROSS_ROOM = np.linspace(0, 1, 9), np.linspace(0, 1, 7)
"""The set-points that are tried, across all that the battery can do and across the room that its band leaves."""
_BEYOND_ROOM = 0.05
"""A share of its range. A set-point is also tried so far outside that room, where it gives up a little band."""
_PENALTY_WEIGHT = 3.0
"""Band that is won and not held counts for so many times its penalty. That avoids much of it for little profit."""


class _Between(NamedTuple):
    """Places on the grid of levels: the level below each, and the share of the way to the next."""

    below: Integers
    share: Floats


class BandValues:
    """Holds what each set-point is worth, by period, level and kind of activation, and decides from that.

    It takes the inputs of the re-dispatch's program, and covers its active periods. `lead` is the number of periods
    between a trade and its delivery. It knows nothing of a limit on cycles.
    """

    def __init__(
        self, assets: Mapping[str, Asset], spec: ModelSpec, given: SolveInputs, lead: int, spread: Floats
    ) -> None:
        self._store = store = Store.of(assets, spec, given)
        (band,), limits = given.band.values(), store.limits
        self._period_h, self._hold_h, self._lead = spec.period_h, spec.hold_h, lead
        self.activations = needed(band.activations, "activations")
        least_mw, most_mw = store_range_mw(assets, spec, given)
        self._power_mw: Floats = np.array([most_mw, -least_mw])
        """The power that is in service, by direction and period."""
        to_win = np.minimum(band.most_mw, self._power_mw)
        self._band_mw = band.won_mw[store.name] + to_win
        self._unheld_eur = np.where(
            to_win > 0, band.price, _PENALTY_WEIGHT * needed(band.stated_penalty, "stated_penalty")
        )
        self._share, self._price = band.share, needed(given.market, "market").output_price
        self._activation_price = band.premium + self._price
        self.flow = Flow(assets, spec, given, self._band_mw, self._unheld_eur, spread)
        span_mwh = limits.highest_mwh - limits.lowest_mwh
        count = min(max(_LEVELS[0], math.ceil(4 * span_mwh / max(store.most_mw, -store.least_mw)) + 1), _LEVELS[1])
        self._levels, self._step_mwh = np.linspace(limits.lowest_mwh, limits.highest_mwh, count, retstep=True)
        active = np.flatnonzero(given.active)
        self._periods = slice(int(active[0]), int(active[-1]) + 1)
        self._setpoints = self._choose_setpoints()
        self._at_gate: dict[int, Floats] = {}
        self._at_delivery: dict[int, Floats] = {}
        """By period of the model, and then by set-point, level and kind: all that follows but the flow's own cash."""
        self._work_back()

    def planned_mw(self, period: int, level_mwh: float, kind: int) -> tuple[float, float]:
        """Return the battery's best set-point and the net flow beside it, for a period whose gate is still open.

        The level is that at which it would start if the activation until then kept to its forecast.
        """
        return self._best(period, self._read(self._at_gate[period], level_mwh, kind), is_open=True)

    def delivered_mw(self, period: int, level_mwh: float, kind: int) -> tuple[float, float]:
        """Return the battery's best set-point and the net flow beside it, for the period that is starting."""
        return self._best(period, self._read(self._at_delivery[period], level_mwh, kind), is_open=False)

    def level_after(self, period: int, level_mwh: float, setpoint_mw: float) -> float:
        """Return the level at a period's end, if its activation keeps to the forecast."""
        limits, (up, down) = self._store.limits, (self._band_mw[:, period] * self._share[:, period]).tolist()
        mwh = (setpoint_mw + up - down) * self._period_h
        level_mwh -= mwh / limits.discharge_efficiency if mwh > 0 else mwh * limits.charge_efficiency
        return min(max(level_mwh, limits.lowest_mwh), limits.highest_mwh)

    def _best(self, period: int, worth: Floats, *, is_open: bool) -> tuple[float, float]:
        known, part = self._setpoints[period], slice(period, period + 1)
        tried = np.append(np.clip(self.flow.balancing_mw(part)[:, 0], known[0], known[-1]), known)
        cash, net = self.flow.cash(part, tried[None], is_open=is_open)
        best = int((cash[0] + np.interp(tried, known, worth) + 1e-6 * (np.arange(len(tried)) == 0)).argmax())
        return float(tried[best]), float(net[0, best])

    def _read(self, table: Floats, level_mwh: float, kind: int) -> Floats:
        place = (level_mwh - self._levels[0]) / self._step_mwh
        below = min(max(int(place), 0), len(self._levels) - 2)
        lower, upper = table[:, below, kind], table[:, below + 1, kind]
        return np.asarray(lower + (place - below) * (upper - lower))

    def _choose_setpoints(self) -> Floats:
        """Return the set-points that are tried in each period, in rising order."""
        low, high = (each[:, None] for each in self.flow.store_range_mw(np.zeros_like(self._band_mw)))
        free_low, free_high = (each[:, None] for each in self.flow.store_range_mw(self._band_mw))
        beyond = _BEYOND_ROOM * (self._store.most_mw - self._store.least_mw)
        tried = [
            low + (high - low) * _ACROSS_RANGE,
            free_low + (free_high - free_low) * _ACROSS_ROOM,
            free_low - beyond,
            free_high + beyond,
            self.flow.balancing_mw(slice(None))[:1].T,
            np.zeros_like(low),
        ]
        return np.sort(np.clip(np.hstack(tried), low, high), axis=1)

    def _work_back(self) -> None:
        periods, levels = self._periods, self._levels
        setpoints = self._setpoints[periods]
        cash, net = self.flow.cash(periods, setpoints, is_open=True)
        reward, after = self._outcomes(net)
        sale, purchase = (each[periods, None] * self._period_h * setpoints for each in self.flow.restoring_prices)
        kinds, chances = np.arange(len(self.activations.chances)), self.activations.chances.T
        moved_mwh = self._surprises_mwh()
        before, beyond_eur = self._moved(levels[:, None] - max(1, self._lead) * moved_mwh[:, None])
        places = before.below * len(kinds) + kinds
        value = np.repeat(self._store.water_value * levels[:, None], len(kinds), axis=1)
        if self._lead > 1:
            back, back_eur = self._moved(levels[:, None] + (self._lead - 1) * moved_mwh[:, None])
        for row in reversed(range(len(setpoints))):
            if self._lead > 1:
                lower = value[back.below[row], kinds]
                value = lower + back.share[row] * (value[back.below[row] + 1, kinds] - lower) + back_eur[row]
            rise = value[1:] - value[:-1]
            worth = rise.take(after.below[row], axis=0)
            worth *= after.share[row]
            worth += value.take(after.below[row], axis=0)
            worth += reward[row]
            self._at_delivery[periods.start + row] = worth
            flat = _with_imbalance(worth, sale[row, :, None], purchase[row, :, None])
            lower = flat.take(places[row], axis=1)
            worth = lower + before.share[row] * (flat.take(places[row] + len(kinds), axis=1) - lower) + beyond_eur[row]
            worth = self._at_gate[periods.start + row] = (worth.reshape(-1, len(kinds)) @ chances).reshape(worth.shape)
            value = (worth + cash[row, :, None, None]).max(axis=0)

    def _outcomes(self, net_mw: Floats) -> tuple[Floats, _Between]:
        """Return what each set-point earns beside the flow's cash, and the level that it leaves.

        They are by period, set-point and level, with a last axis for the kinds of activation, which they share.
        """
        store, limits, periods, hours = self._store, self._store.limits, self._periods, self._period_h
        above, below = self._levels - limits.lowest_mwh, limits.highest_mwh - self._levels
        gives, takes = above * limits.discharge_efficiency, below / limits.charge_efficiency
        asked = self._setpoints[periods, :, None]
        mw = np.clip(asked, -takes / hours, gives / hours)
        sale, purchase = (each[periods, None, None] for each in self.flow.restoring_prices)
        eur = (mw - asked) * np.where(mw > asked, sale, purchase)
        up_mw, down_mw = self._power_mw[:, periods, None, None]
        headroom = np.minimum(up_mw, gives / self._hold_h) - mw, np.minimum(down_mw, takes / self._hold_h) + mw
        for side, sign in enumerate((1, -1)):
            band, share, unheld_eur, price = (
                each[side, periods, None, None]
                for each in (self._band_mw, self._share, self._unheld_eur, self._activation_price)
            )
            fitting = np.clip(self.flow.room_mw(periods, net_mw, side)[:, :, None], 0, band)
            held = np.minimum(np.maximum(headroom[side], 0), fitting)
            eur += held * (unheld_eur + sign * share * price) - fitting * unheld_eur  # The flow's cash has the rest.
            mw = mw + sign * share * held
        given, taken = np.maximum(mw, 0), np.maximum(-mw, 0)
        eur -= given * store.generation_cost[periods, None, None] + taken * store.charging_cost
        after = self._place(
            self._levels + hours * (taken * limits.charge_efficiency - given / limits.discharge_efficiency)
        )
        return hours * eur[..., None], after._replace(share=after.share[..., None])

    def _surprises_mwh(self) -> Floats:
        """Return what each kind of activation takes from the level beyond its forecast, a period before each one."""
        earlier, limits = np.maximum(0, np.arange(self._periods.start, self._periods.stop) - 1), self._store.limits
        mwh = self._period_h * (self._band_mw[:, earlier].T * [1, -1]) @ self.activations.surprise
        return np.where(mwh > 0, mwh / limits.discharge_efficiency, mwh * limits.charge_efficiency)

    def _moved(self, level_mwh: Floats) -> tuple[_Between, Floats]:
        """Return the places of those levels, and the worth of the energy by which they pass the limits.

        A battery at a limit is activated no further, and so neither gains that energy nor is paid for it.
        """
        beyond = level_mwh - np.clip(level_mwh, self._levels[0], self._levels[-1])
        return self._place(level_mwh), beyond * self._price[self._periods, None, None]

    def _place(self, level_mwh: Floats) -> _Between:
        place = np.clip((level_mwh - self._levels[0]) / self._step_mwh, 0, len(self._levels) - 1 - 1e-9)
        below = place.astype(np.intp)
        return _Between(below, place - below)


def _with_imbalance(worth: Floats, sale_eur: Floats, purchase_eur: Floats) -> Floats:
    """Return each position's worth if any other set-point may be delivered, and the difference settled at those prices.

    The first axis is that of the rising set-points, and the prices are given for all of each set-point's energy. The
    answer has the other axes as one.
    """
    flat = worth.reshape(len(worth), -1)
    both = np.concatenate([(flat + sale_eur)[::-1], flat + purchase_eur], axis=1)
    for before, row in pairwise(both):  # This is quicker than `accumulate` along the first axis.
        np.maximum(before, row, out=row)
    return np.asarray(np.maximum(both[::-1, : flat.shape[1]] - sale_eur, both[:, flat.shape[1] :] - purchase_eur))
