"""One period's balancing. The operator moves plants in merit order until supply equals demand.

The spare range of running thermal units and of wind comes first. Units are started or stopped only if that range is
too small. Storage is the last resort before load is shed. Plants under a user's own constraints are not moved.
"""

from collections.abc import Mapping
from typing import NamedTuple

from rollsim.assets.asset import TOLERANCE, Delivery
from rollsim.assets.flows import Flows
from rollsim.assets.portfolio import Portfolio
from rollsim.assets.roles import Load, Renewable, Storage
from rollsim.assets.thermal import Thermal
from rollsim.base.arrays import Floats
from rollsim.markets.clearing import PriceLimits

_RAISE, _LOWER = 1, -1


class Balanced(NamedTuple):
    """What the operator did to balance one period, and the prices that this set."""

    moves: list[tuple[str, float]]
    """The name and the MW of each plant that was moved."""
    up_price: float
    down_price: float
    avoided_price: float
    unserved_mw: float
    dumped_mw: float


class _Step(NamedTuple):
    """A plant's spare range at one price."""

    price: float
    plant: str
    mw: float


class Balancer:
    """Balances one period. The deliveries in `flows` are what the plants would do unasked, and are changed in place.

    They include the secondary reserve that was `activated`, which holds each plant's upward and downward MWh.
    """

    def __init__(
        self, holders: Mapping[str, Portfolio], flows: Flows, period_h: float, activated: Mapping[str, Floats]
    ) -> None:
        self._holders, self._flows, self._period_h = holders, flows, period_h
        self._assets = {plant: holder.assets[plant] for plant, holder in holders.items()}
        self._movable = {plant: each for plant, each in self._assets.items() if not holders[plant].is_constrained}
        self._now, self._unasked = flows.deliveries, dict(flows.deliveries)
        self._surplus = sum(delivery.net_mw for delivery in self._unasked.values())
        self._paid: dict[int, list[float]] = {_RAISE: [], _LOWER: []}
        self._switched: set[str] = set()
        for plant, asset in self._assets.items():
            for side, mwh in zip((_RAISE, _LOWER), activated.get(plant, ()), strict=False):
                if mwh > TOLERANCE and isinstance(asset, Thermal):
                    self._paid[side].append(asset.marginal_cost(self._now[plant].net_mw - side * TOLERANCE))

    def balance(self, price: float, limits: PriceLimits) -> Balanced:
        """Each direction is paid its marginal price, and never worse than the day-ahead `price`."""
        steps = {side: self._steps(side) for side in (_RAISE, _LOWER)}
        best = [each[0].price if each else price for each in steps.values()]
        side = _RAISE if self._surplus < 0 else _LOWER
        if abs(self._surplus) > sum(step.mw for step in steps[side]) + TOLERANCE:
            self._recommit()
            side = _RAISE if self._surplus < 0 else _LOWER
            steps[side] = self._steps(side)
        self._take(steps[side], side)
        for plant in self._switched:
            now, before = self._now[plant], self._unasked[plant]
            if abs(mw := now.net_mw - before.net_mw) > TOLERANCE:
                cost = (now.cost_eur - before.cost_eur) / (mw * self._period_h)
                self._paid[_RAISE if mw > 0 else _LOWER].append(cost)
        for plant, asset in self._movable.items():
            if isinstance(asset, Storage) and abs(self._surplus) > TOLERANCE:
                self._move_storage(plant)
        moves = [(plant, self._now[plant].net_mw - before.net_mw) for plant, before in self._unasked.items()]
        unserved, dumped = (mw if mw > 100 * TOLERANCE else 0.0 for mw in (-self._surplus, self._surplus))
        up = limits.cap if unserved else min(limits.cap, max([price, *self._paid[_RAISE]]))
        down = limits.floor if dumped else max(limits.floor, min([price, *self._paid[_LOWER]]))
        if unserved:
            self._shed(unserved)
        avoided = up if unserved else down if dumped else sum(best) / 2
        moved = [move for move in moves if abs(move[1]) > TOLERANCE]
        return Balanced(moved, round(up, 2), round(down, 2), round(avoided, 2), unserved, dumped)

    def _steps(self, side: int) -> list[_Step]:
        """The spare range in one direction that the connections can carry, the best for the operator first."""
        steps = []
        for plant, asset in self._movable.items():
            now = self._now[plant]
            if isinstance(asset, Renewable):
                room = now.available_mw - now.generation_mw if side == _RAISE else now.generation_mw
                pieces = [(room, asset.cost_eur_per_mwh)]
            elif isinstance(asset, Thermal) and now.online:
                low, high = asset.running_range_mw(self._holders[plant].states[plant], self._period_h)
                span = (now.generation_mw, high) if side == _RAISE else (low, now.generation_mw)
                pieces = asset.steps_between(*span)[::side]
            else:
                continue
            worst = -float("inf")
            for mw, cost in pieces:
                worst = max(worst, side * cost)  # A unit's steps can only be taken in turn.
                if mw > TOLERANCE:
                    steps.append(_Step(side * worst, plant, mw))
        steps.sort(key=lambda step: side * step.price)
        for limit in self._flows.limits:
            room = self._flows.room_mw(limit, side)
            for place, step in enumerate(steps):
                if step.plant in limit.assets:
                    steps[place] = step._replace(mw=min(step.mw, room))
                    room -= steps[place].mw
        return [step for step in steps if step.mw > TOLERANCE]

    def _take(self, steps: list[_Step], side: int) -> None:
        """Steps at one price share what is left in proportion to their size."""
        for price in dict.fromkeys(step.price for step in steps):
            if side * self._surplus > -TOLERANCE:
                return
            tied = [step for step in steps if step.price == price]
            share = min(1.0, abs(self._surplus) / sum(step.mw for step in tied))
            for step in tied:
                self._move(step.plant, self._now[step.plant].net_mw + side * share * step.mw)
            self._paid[side].append(price)

    def _exceeds_range(self, side: int) -> bool:
        return -side * self._surplus > sum(step.mw for step in self._steps(side)) + TOLERANCE

    def _recommit(self) -> None:
        """A stop may call for a start elsewhere. If none can make up for it, a surplus is better than shed load."""
        self._switch_units(_RAISE)
        before = dict(self._now)
        if self._switch_units(_LOWER):
            self._switch_units(_RAISE)
            if self._exceeds_range(_RAISE):
                for plant, delivery in before.items():
                    self._set(plant, delivery)

    def _switch_units(self, side: int) -> bool:
        """Start the units that give the missing energy most cheaply, or stop those that save most, as far as needed."""
        if not self._exceeds_range(side):
            return False
        options = []
        for plant, asset in self._movable.items():
            if isinstance(asset, Thermal) and plant not in self._switched and self._now[plant].online == (side < 0):
                now, setpoint = self._now[plant], max(abs(self._surplus), asset.stable_mw) if side == _RAISE else 0.0
                if (other := self._flows.nearest(plant, setpoint)).online != now.online:
                    useful = min(abs(other.net_mw - now.net_mw), abs(self._surplus)) * self._period_h
                    price = (other.cost_eur - now.cost_eur) / useful
                    options.append((price, self._holders[plant].name, plant, asset.stable_mw))
        for *_, plant, stable_mw in sorted(options):
            if not self._exceeds_range(side):
                break
            self._switched.add(plant)
            self._move(plant, stable_mw if side == _RAISE else 0.0)
        return bool(options)

    def _move_storage(self, plant: str) -> None:
        before, surplus = self._now[plant], self._surplus
        self._move(plant, before.net_mw - surplus)
        if abs(self._surplus) > abs(surplus):  # A minimum load made it worse.
            self._set(plant, before)

    def _move(self, plant: str, setpoint: float) -> None:
        self._set(plant, self._flows.nearest(plant, setpoint))

    def _shed(self, unserved_mw: float) -> None:
        loads = {plant: self._now[plant] for plant, asset in self._assets.items() if isinstance(asset, Load)}
        total = sum(load.consumption_mw for load in loads.values())
        for plant, load in loads.items():
            served = load.consumption_mw * max(0.0, 1 - unserved_mw / max(total, TOLERANCE))
            self._set(plant, load._replace(consumption_mw=served))

    def _set(self, plant: str, delivery: Delivery) -> None:
        self._surplus += delivery.net_mw - self._now[plant].net_mw
        self._now[plant] = delivery
