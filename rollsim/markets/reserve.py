"""Secondary reserve, from the offers to the money: what is won, held, activated and paid.

Arrays of two rows hold the upward direction, and then the downward one.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from rollsim.assets.asset import DIRECTIONS, DOWN, TOLERANCE, UP
from rollsim.assets.flows import Flows
from rollsim.base.arrays import Floats, length
from rollsim.forecasts.reserve import CAPACITY_PRICES, ENERGY_PRICES, SHARES
from rollsim.markets.context import MarketContext
from rollsim.markets.orders import Bid, cheapest
from rollsim.markets.products.product import Position
from rollsim.results.records import Award


class ReserveMarket(ABC):
    """Clears, activates and settles aFRR. Each regime's subclass says where prices and activation come from."""

    def __init__(self, context: MarketContext, positions: Mapping[str, Position]) -> None:
        self._settings, self._data, self._positions = context.settings.reserve, context.data, positions
        self._portfolios, self._actual = context.portfolios, context.actual
        self._published, self._records, self._calendar = context.published, context.records, context.data.calendar
        self._holders = {
            name: portfolio
            for portfolio in context.portfolios.values()
            for name, asset in portfolio.assets.items()
            if asset.band_machines
        }
        count = len(self._calendar)
        self.capacity_price, self.share, self.energy_price = np.full((3, 2, count), np.nan)
        """In full, as far as the regime knows them. Only `published` is for the agents."""
        for name, portfolio in self._holders.items():
            self._records.reserves[name] = np.zeros((3, 2, count))
            positions[portfolio.name].band_mw[name] = self._records.reserves[name][0]
        for column in (*CAPACITY_PRICES, *SHARES, *ENERGY_PRICES):
            self._published.columns[column] = self._published.blank()
        self.notes = self._plant_notes()

    @abstractmethod
    def match(self, periods: slice, bids: Sequence[Bid]) -> list[Floats]:
        """The MW won of each bid, within the cap. It sets `capacity_price`, unless that is recorded."""

    def observe(self, until: int) -> None:  # noqa: B027
        """Publish what the history holds of the time before that period."""

    def call(self, period: int, held_mw: Floats, flows: Flows) -> None:  # noqa: B027
        """Set the period's `share`, unless that is recorded. `held_mw` is the total in each direction."""

    def clear(self, periods: slice, bids: Sequence[Bid]) -> list[Floats]:
        """Enter the awards and their pay, and publish the prices. Returns the MW won of each bid."""
        won, period_h = self.match(periods, bids), self._calendar.period_h
        price = self.capacity_price[:, periods]
        for bid, mw in zip(bids, won, strict=True):
            side, account = DIRECTIONS.index(bid.kind), self._portfolios[bid.portfolio].account
            self._records.reserves[bid.name][0, side, periods] += mw
            self._records.accounts[account]["reserve_eur"][periods] += mw * price[side] * period_h
            award = Award(periods, account, f"afrr_{bid.kind}", bid.name, "simple", bid.price, bid.mw, mw)
            self._records.awards.append(award)
        for position in self._positions.values():
            position.band_until = periods.stop
        self._note_cap(periods)
        self._publish(CAPACITY_PRICES, periods, price)
        return won

    def activate(self, period: int, flows: Flows) -> None:
        """Find what each plant holds around its delivery, and move it by the net activation."""
        period_h, held = self._calendar.period_h, self._held_mw(period, flows)
        self.call(period, sum(held.values(), np.zeros(2)), flows)
        share = self.share[:, period]
        for name, mw in held.items():
            self._records.reserves[name][1:, :, period] = mw, mw * share * period_h
            if change_mw := float(mw[UP] * share[UP] - mw[DOWN] * share[DOWN]):
                scheduled = flows.deliveries[name]
                moved = self._holders[name].try_regulating(name, scheduled, change_mw, self._actual, period, period_h)
                if flows.fits(name, moved):
                    flows.deliveries[name] = moved
        for column, value in zip(SHARES, share, strict=True):
            self._published.columns[column][period] = value  # Like a farm's output, this is no new revision.

    def settle(self, periods: slice) -> None:
        """Activated energy counts as called for. What a plant did not deliver of it is imbalance."""
        capacity_price, energy_price = self.capacity_price[:, periods], np.nan_to_num(self.energy_price[:, periods])
        for name, portfolio in self._holders.items():
            account = self._records.accounts[portfolio.account]
            won, held, energy = self._records.reserves[name][:, :, periods]
            missing_eur = ((won - held) * capacity_price).sum(axis=0) * self._calendar.period_h
            account["reserve_penalty_eur"][periods] += self._settings.penalty * missing_eur
            account["balancing_mwh"][periods] += energy[UP] - energy[DOWN]
            account["balancing_eur"][periods] += energy[UP] * energy_price[UP] - energy[DOWN] * energy_price[DOWN]
        self._publish(ENERGY_PRICES, periods, self.energy_price[:, periods])
        for direction, capacity, energy in zip(DIRECTIONS, self.capacity_price, self.energy_price, strict=True):
            self._records.prices |= {f"afrr_{direction}_capacity": capacity, f"afrr_{direction}": energy}

    def allowed(self, bids: Sequence[Bid], mw: Sequence[Floats]) -> list[Floats]:
        """As much of those MW of each bid as the rules let it win."""
        return self._made_symmetric(bids, self._within_cap(bids, self._made_symmetric(bids, mw)))

    def _within_cap(self, bids: Sequence[Bid], mw: Sequence[Floats]) -> list[Floats]:
        """So much of each bid as its agent may win, the cheapest first."""
        groups: dict[tuple[str, str], list[int]] = {}
        for number, bid in enumerate(bids):
            groups.setdefault((self._portfolios[bid.portfolio].agent, bid.kind), []).append(number)
        capped = list(mw)
        for numbers in groups.values():
            taken = cheapest([bids[n].price for n in numbers], [mw[n] for n in numbers], self._settings.most_mw)
            for number, each in zip(numbers, taken, strict=True):
                capped[number] = each
        return capped

    def _made_symmetric(self, bids: Sequence[Bid], mw: Sequence[Floats]) -> list[Floats]:
        """If the rules ask for it, each plant keeps in both directions the lesser of what it has in either."""
        if not self._settings.symmetric:
            return list(mw)
        totals = {bid.name: np.zeros((2, len(bid.mw))) for bid in bids}
        for bid, each in zip(bids, mw, strict=True):
            totals[bid.name][DIRECTIONS.index(bid.kind)] += each
        return [
            each * totals[bid.name].min(axis=0) / np.maximum(totals[bid.name][DIRECTIONS.index(bid.kind)], 1e-12)
            for bid, each in zip(bids, mw, strict=True)
        ]

    def _held_mw(self, period: int, flows: Flows) -> dict[str, Floats]:
        """Of the plants that have won band."""
        held = {}
        for name, portfolio in self._holders.items():
            if (won := self._records.reserves[name][0, :, period]).any():
                room = portfolio.headroom_mw(
                    name, flows.deliveries[name], self._settings.hold_h, self._calendar.period_h
                )
                held[name] = np.where(won < room + 10 * TOLERANCE, won, room)
        return flows.within_room(held)

    def _publish(self, columns: Sequence[str], periods: slice, values: Floats) -> None:
        for column, row in zip(columns, values, strict=True):
            self._published.publish(column, periods, row)

    def _note_cap(self, periods: slice) -> None:
        totals: dict[str, Floats] = {}
        for name, portfolio in self._holders.items():
            earlier = totals.get(portfolio.agent, np.zeros((2, length(periods))))
            totals[portfolio.agent] = earlier + self._records.reserves[name][0, :, periods]
        for agent, mw in totals.items():
            if mw.max() > (most := self._settings.most_mw) - 1e-3:
                self._records.note(
                    f"The band of {agent} reached the most that it could win, {most:g} MW (see market.reserve)",
                    periods.start,
                )

    def _plant_notes(self) -> list[str]:
        assets = {name: asset for each in self._portfolios.values() for name, asset in each.assets.items()}
        notes = [] if self._holders else ["No plant in this run can hold band, so market.afrr has no effect on it."]
        return notes + [f"assets.{name} {caveat}" for name, asset in assets.items() if (caveat := asset.band_caveat)]
