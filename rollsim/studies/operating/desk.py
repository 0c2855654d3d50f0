"""One portfolio at the gate: its offer in OMIE's form, and what its plants are then expected to do."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rollsim.agents.builtin import last_plan, projected_states
from rollsim.agents.projection import expected_deliveries, follow
from rollsim.agents.view import AFRR, View, each_reserve, products_in
from rollsim.assets.asset import DIRECTIONS, TOLERANCE, Delivery
from rollsim.assets.connection import Connection, net_range_within
from rollsim.assets.roles import Load, Renewable, Storage, with_role
from rollsim.base.arrays import Floats, length
from rollsim.base.errors import InputError
from rollsim.markets.grid import expected_award_mw
from rollsim.markets.orders import Bid
from rollsim.simulation.world import Decision
from rollsim.studies.operating.steps import BUY, MOST_STEPS, SELL, Curve, Step, fewest, tenths_within


class Desk:
    """Rounds one portfolio's bids at a gate, so that its plants can still deliver them at the forecast price.

    It gets what the owner's `earlier` desks leave of a shared connection. It enters the band that it expects to win
    into the portfolio's position, so the simulation cannot go on afterwards.
    """

    def __init__(self, decision: Decision, bids: Sequence[Bid], earlier: Sequence["Desk"]) -> None:
        self.trader, self.view = trader, view = decision
        self._name = trader.portfolio.name.rpartition("/")[2]
        self.flexible = [name for name, plant in view.assets.items() if plant.is_flexible]
        self.states = projected_states(trader.built_in, view)
        """The states in which the plants are expected to enter the periods on offer."""
        self.warnings: list[str] = []
        self.offer: dict[tuple[str, str], list[list[Step]]] = {}
        """By unit and side: the steps of each period."""
        self._energy_bids = [] if view.market == AFRR else list(bids)
        self._steps: list[list[Step]] = [[] for _ in range(length(view.periods))]
        self._refuse_complex_orders()
        self.band_bids = self._round_band(bids) if view.market == AFRR else self._planned_band()
        """The band that is on offer or, before its gate, planned."""
        self.later_mw = self._later_trades()
        """The continuous trades on which an offer of band rests."""
        self._planned_mw = self._plan()
        for bid in self.band_bids:
            won = bid.mw * (view.band_forecast.price[side := DIRECTIONS.index(bid.kind)] >= bid.price)
            trader.context.position.band_mw[AFRR][bid.name][side, view.periods] += won
        if view.market != AFRR:
            self._round_energy(earlier)

    def traded_mw(self, price: Floats) -> Floats:
        """Return the net MW that the rounded offer trades at those prices, with `later_mw`."""
        periods = zip(self._steps, price.tolist(), strict=True)
        return self.later_mw + [sum(step.mw for step in steps if step.is_taken(each)) for steps, each in periods]

    def deliveries(self, price: Floats) -> dict[str, list[Delivery]]:
        """Return what each flexible plant delivers if the gate clears at those prices."""
        view, setpoints = self.view, dict(self._planned_mw)
        own = [bid for bid in self._energy_bids if bid.name not in with_role(view.assets, Renewable)]
        if len(view.assets) == 1:
            setpoints = dict.fromkeys(self.flexible, view.position_mw + self.traded_mw(price))
        elif self.flexible:
            moved = expected_award_mw(own, price) - expected_award_mw(own, view.last_price)
            setpoints[self.flexible[0]] = setpoints[self.flexible[0]] + moved
        return {name: expected_deliveries(view, name, self.states[name], mw) for name, mw in setpoints.items()}

    def _plan(self) -> dict[str, Floats]:
        """Return each flexible plant's set-points behind the unrounded bids.

        Those of a user's own offer are what the forecasts of the farms and the demand leave of the position.
        """
        view = self.view
        left = view.position_mw + self.later_mw + expected_award_mw(self._energy_bids, view.last_price)
        if len(view.assets) > 1 and (plan := last_plan(self.trader.built_in)):
            return {name: plan.expected_mw(name) for name in self.flexible}
        left = left - view.renewable_forecast_mw + sum(view.expect(f"{it}.load") for it in with_role(view.assets, Load))
        planned = {}
        for name in self.flexible:
            planned[name] = np.clip(left, *view.assets[name].range_mw)
            left = left - planned[name]
        return planned

    def _later_trades(self) -> Floats:
        view, plan = self.view, last_plan(self.trader.built_in)
        mw = np.round(plan.trade_mw, 4) if plan and view.market == AFRR else np.zeros(length(view.periods))
        if (mwh := np.abs(mw).sum() * view.period_h) >= 0.1:
            self.warnings.append(
                f"Warning: the capacity of “{self._name}” can be held only after {mwh:,.1f} MWh of trades in the "
                "continuous market, which expected.csv has as continuous_mw. For an offer that fits the awards as they "
                "are, set market.continuous = false."
            )
        return mw

    def _planned_band(self) -> list[Bid]:
        view, plan = self.view, last_plan(self.trader.built_in)
        if not (plan and each_reserve(view)) or view.band_until > view.periods.start:
            return []
        product = products_in(view).listed[AFRR]
        return product.to_bids(product.default_offer(view, lambda view: plan), self.trader.portfolio.name, view)

    def _round_band(self, bids: Sequence[Bid]) -> list[Bid]:
        """Round the band down to tenths, which always fits where the whole did."""
        rounded = []
        for (plant, direction), own in _by_unit(bids).items():
            by_period = self.offer[plant, direction] = []
            for period in range(length(self.view.periods)):
                sizes: dict[float, float] = {}
                for bid in sorted(own, key=lambda bid: bid.price[period]):
                    price = round(bid.price.item(period), 2)
                    sizes[price] = sizes.get(price, 0.0) + bid.mw.item(period)
                tenths = np.diff([0, *map(tenths_within, np.cumsum([*sizes.values()]))]).tolist()
                by_period.append(
                    fewest([Step(each / 10, price) for each, price in zip(tenths, sizes, strict=True) if each])
                )
            for place in range(max(map(len, by_period))):
                mw, price = np.array([steps[place] if place < len(steps) else (0, 0) for steps in by_period]).T
                rounded.append(own[0]._replace(mw=mw, price=price))
        return rounded

    def _round_energy(self, earlier: Sequence["Desk"]) -> None:
        view, size, price = self.view, self.view.periods_per_product, self.view.last_price
        limits = products_in(view).at(view.market).price_limits(view.day, view.rules)
        least, most = (mw - view.position_mw for mw in self._range_mw(earlier))
        bids = [(bid.mw.tolist(), bid.limit(limits).tolist()) for bid in self._energy_bids]
        exact, rounded, cut_mw = dict(self.states), dict(self.states), 0.0
        for first in range(0, length(view.periods), size):
            part, steps = slice(first, first + size), [Step(mw[first], limit[first]) for mw, limit in bids]
            curve = Curve(steps, limits, least[part].max(), most[part].min())
            net_mw = self._deliverable_mw(curve, float(price[part].mean()), part, exact, rounded)
            self._steps[part] = [curve.rounded(float(price[part].mean()), net_mw)] * size
            cut_mw = max(cut_mw, curve.cut_mw)
        name = self._name
        sides = {
            (f"{name}-{side}", side): [[step for step in steps if sign * step.mw > 0] for steps in self._steps]
            for side, sign in (("sell", SELL), ("buy", BUY))
        }
        self.offer = {key: list(map(fewest, by_period)) for key, by_period in sides.items()}
        if self.offer != sides:
            self.warnings.append(
                f"Warning: “{name}” bid over {MOST_STEPS} steps, so those nearest in price were joined."
            )
        if cut_mw:
            self.warnings.append(
                f"Warning: “{name}” bid up to {cut_mw:,.1f} MW more than its plants and connection allow. That was cut."
            )

    def _deliverable_mw(
        self, curve: Curve, price: float, part: slice, exact: dict[str, Any], rounded: dict[str, Any]
    ) -> float:
        """Choose one product's rounded trade, and move both sets of states on to that product's end.

        Where no farm takes up the rounding, a flexible plant must. Of the two nearest tenths, the one is then chosen
        that keeps its level nearest to the plan's, and one further off if it could deliver neither.
        """
        whole, wanted, choices = self.view, curve.net_mw(price), curve.choices_mw(price)
        view = whole.over(slice(whole.periods.start + part.start, whole.periods.start + part.stop))
        planned = {name: mw[part] for name, mw in self._planned_mw.items()}
        others_mw = np.abs(view.position_mw + wanted - sum(planned.values())).mean()
        taker = max(planned, key=lambda name: np.abs(planned[name]).sum(), default=None)
        if len(view.assets) > len(planned) and others_mw >= 0.1:
            taker = None
        chosen = choices[0]
        for name, setpoints in planned.items():
            exact[name], usual_miss = _follow(view, name, exact[name], setpoints)
            if name == taker:
                chosen = _nearest_deliverable(
                    view, name, rounded[name], setpoints - wanted, choices, wanted, exact[name], usual_miss
                )
                setpoints = self._planned_mw[name][part] = setpoints + chosen - wanted
            rounded[name], _ = _follow(view, name, rounded[name], setpoints)
        return chosen

    def _range_mw(self, earlier: Sequence["Desk"]) -> tuple[Floats, Floats]:
        """Return the min and the max net MW that the plants in service and their connections allow, by period."""
        view, limits = self.view, dict(self.view.connections)
        unlimited = np.full(length(view.periods), np.inf)
        for name, farm in with_role(view.assets, Renewable).items():
            rating = np.full(len(unlimited), farm.capacity_mw)
            in_service = self.trader.context.forecaster.published.derated(f"{name}.output", rating, view.periods)
            limits[f"{name}/availability"] = Connection((name,), in_service, unlimited)
        for name, (members, export_mw, import_mw) in self.trader.context.grid.connections.items():
            if name in limits and (others := [it for it in earlier if it.view.assets.keys() <= set(members)]):
                sold, bought = (
                    sum(it.view.position_mw + it.traded_mw(price) for it in others) for price in (unlimited, -unlimited)
                )
                left = np.maximum(0, [export_mw[view.periods] - sold, import_mw[view.periods] + bought])
                limits[name] = Connection(limits[name].assets, *np.minimum(limits[name][1:], left))
        least, most = np.broadcast_arrays(*net_range_within(limits, view.assets), unlimited)[:2]
        return np.maximum(least, 0) if view.sell_only else least, most

    def _refuse_complex_orders(self) -> None:
        for bid in self._energy_bids:
            if bid.kind != "simple" or bid.group:
                kind = f"in the group {bid.group}" if bid.kind == "simple" else f"a {bid.kind} order"
                raise InputError(
                    f"agents.{self.view.agent}.strategy makes the order {bid.name}, which is {kind}, and offer.csv has "
                    "simple steps only. Have it make simple orders, or use `rollsim run`."
                )


def _by_unit(bids: Sequence[Bid]) -> Mapping[tuple[str, str], list[Bid]]:
    groups: dict[tuple[str, str], list[Bid]] = {}
    for bid in bids:
        groups.setdefault((bid.name, bid.kind), []).append(bid)
    return groups


def _follow(view: View, name: str, state: Any, setpoints: Floats) -> tuple[Any, float]:
    """Return the state that those set-points leave a plant in, and the most by which it misses one."""
    after, delivered_mw = follow(view, name, state, setpoints)
    return after, float(np.abs(setpoints - delivered_mw).max())


def _nearest_deliverable(
    view: View,
    name: str,
    state: Any,
    base_mw: Floats,
    choices: Sequence[float],
    wanted: float,
    goal: Any,
    usual_miss: float,
) -> float:
    """Return the trade on top of `base_mw` that a plant misses by no more than it would the unrounded one."""
    plant, fitting = view.assets[name], dict[float, float]()
    for mw in choices:
        if fitting and abs(mw - wanted) > 0.1 - 100 * TOLERANCE:
            break
        after, miss = _follow(view, name, state, base_mw + mw)
        if miss <= usual_miss + 10 * TOLERANCE:
            drift_mwh = plant.stored_mwh(after) - plant.stored_mwh(goal) if isinstance(plant, Storage) else 0.0
            fitting[mw] = abs(drift_mwh)
    return min(fitting, key=fitting.__getitem__, default=choices[0])
