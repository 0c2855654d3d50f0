"""Reserve at recorded prices and activations."""

from collections.abc import Sequence

import numpy as np

from rollsim.assets.asset import DIRECTIONS
from rollsim.base.arrays import Floats
from rollsim.base.errors import ColumnError, InputError
from rollsim.data.plausibility import band_price_warnings
from rollsim.markets.market import Market
from rollsim.markets.orders import Bid
from rollsim.markets.periods import by_product
from rollsim.markets.reserve import ReserveBook, ReserveProduct


class RecordedReserve(ReserveBook):
    """A reserve product in a replay. An offer wins if the recorded price reaches its own, and moves no price."""

    def __init__(self, product: ReserveProduct, market: Market) -> None:
        super().__init__(product, market.context, market.positions, market.grid)
        self._key, data, (capacity_prices, _, energy_prices) = f"market.{product.name}", self._data, self._columns
        self._require_columns()
        for side in range(len(DIRECTIONS)):
            self.capacity_price[side] = by_product(self._unsigned(capacity_prices[side]), self._lengths)
            self.share[side] = self._read_share(side)
            prices = data.column_with_gaps(energy_prices[side], self._key)
            self.energy_price[side] = data.fill_where(energy_prices[side], prices, self.share[side] > 0)
        if not data.has_simulated_prices:
            self.notes += product.price_warnings(self.capacity_price, data) or self._unit_warnings()
        self._publish(capacity_prices, slice(0, data.run.start), self.capacity_price[:, : data.run.start])

    def match(self, periods: slice, bids: Sequence[Bid]) -> list[Floats]:
        price = self.capacity_price[:, periods]
        return self.allowed(bids, [bid.mw * (price[DIRECTIONS.index(bid.kind)] >= bid.price) for bid in bids])

    def observe(self, until: int) -> None:
        """Publish the history as the clock reaches it, as the run is published."""
        self._data.ends.require(self._key, until)
        if until <= self._data.run.start:
            settled = int(self._calendar.day_starts[self._calendar.day_number[until]])
            self._publish(self._columns.shares, slice(0, until), self.share[:, :until])
            self._publish(self._columns.energy_prices, slice(0, settled), self.energy_price[:, :settled])

    def _unit_warnings(self) -> list[str]:
        """Warn of capacity prices that seem to be off by a factor of four."""
        return [
            warning
            for column, price in zip(self._columns.capacity_prices, self.capacity_price, strict=True)
            for warning in band_price_warnings(column, price[self._data.run], self._calendar.period_h)
        ]

    def _require_columns(self) -> None:
        capacity_prices, shares, energy_prices = self._columns
        missing = [column for column in (*capacity_prices, *energy_prices) if column not in self._data]
        for side, share in enumerate(shares):
            energy, band = self._volumes(side)
            if share not in self._data and not (energy in self._data and band in self._data):
                missing.append(f"{share} (or {energy} with {band})")
        if missing:
            raise ColumnError(
                f"{self._key} is true, which needs the column(s) {', '.join(missing)}. The data lacks them. "
                f"Add them, or set {self._key} = false.",
                [each.partition(" ")[0] for each in missing],
            )

    def _read_share(self, side: int) -> Floats:
        if (column := self._columns.shares[side]) in self._data:
            share = self._data.column(column, self._key)
            if (mean := share[self._data.run].mean()) > 1:
                raise InputError(f"{column} averages {mean:.3g}. Give it as a share from 0 to 1, not in percent.")
        else:
            energy_mwh, band_mw = map(self._unsigned, self._volumes(side))
            share = energy_mwh / np.where(band_mw == 0, np.inf, band_mw * self._calendar.period_h)
        if outside := int((np.abs(share - 0.5) > 0.5 + 1e-6)[self._data.run].sum()):
            self.notes.append(f"{column}: {outside} value(s) were brought into the range 0 to 1.")
        return np.clip(share, 0, 1)

    def _unsigned(self, column: str) -> Floats:
        values, run = self._data.column(column, self._key), self._data.run
        if len(wrong := np.flatnonzero(values[: run.stop] < 0)):
            at = self._calendar.label(int(wrong[0]))
            raise InputError(f"{column} is {values[wrong[0]]:g} at {at}. Give it as zero or more, in both directions.")
        return values

    def _volumes(self, side: int) -> tuple[str, str]:
        name = f"{self._product.name}_{DIRECTIONS[side]}"
        return f"{name}_mwh", f"{name}_capacity_mw"
