"""Secondary reserve at recorded prices and activations."""

from collections.abc import Mapping, Sequence

import numpy as np

from rollsim.assets.asset import DIRECTIONS
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError
from rollsim.data.plausibility import band_price_warnings, srs_price_warnings
from rollsim.forecasts.reserve import CAPACITY_PRICES, ENERGY_PRICES, SHARES
from rollsim.markets.context import MarketContext
from rollsim.markets.orders import Bid
from rollsim.markets.periods import by_product
from rollsim.markets.products import AFRR
from rollsim.markets.products.product import Position
from rollsim.markets.reserve import ReserveMarket

_KEY = "market.afrr"


class RecordedReserve(ReserveMarket):
    """The aFRR market of a replay. An offer wins if the recorded price reaches its own, and moves no price."""

    def __init__(self, context: MarketContext, positions: Mapping[str, Position]) -> None:
        super().__init__(context, positions)
        data, calendar = self._data, self._calendar
        self._require_columns()
        lengths = AFRR.period.lengths(slice(0, len(calendar)), context.settings, calendar)
        for side, direction in enumerate(DIRECTIONS):
            self.capacity_price[side] = by_product(self._unsigned(CAPACITY_PRICES[side]), lengths)
            self.share[side] = self._read_share(direction)
            prices = data.column_with_gaps(ENERGY_PRICES[side], _KEY)
            self.energy_price[side] = data.fill_where(ENERGY_PRICES[side], prices, self.share[side] > 0)
        if not data.has_simulated_prices:
            self.notes += self._unit_warnings()
        self._publish(CAPACITY_PRICES, slice(0, data.run.start), self.capacity_price[:, : data.run.start])

    def match(self, periods: slice, bids: Sequence[Bid]) -> list[Floats]:
        price = self.capacity_price[:, periods]
        return self.allowed(bids, [bid.mw * (price[DIRECTIONS.index(bid.kind)] >= bid.price) for bid in bids])

    def observe(self, until: int) -> None:
        """The history is published as the clock reaches it, as the run is."""
        if until <= self._data.run.start:
            settled = int(self._calendar.day_starts[self._calendar.day_number[until]])
            self._publish(SHARES, slice(0, until), self.share[:, :until])
            self._publish(ENERGY_PRICES, slice(0, settled), self.energy_price[:, :settled])

    def _unit_warnings(self) -> list[str]:
        """Warn of capacity prices that seem to be off by a factor of four."""
        run = self._data.run
        if self._data.zone == "es" and (warnings := srs_price_warnings(self.capacity_price, self._calendar, run)):
            return warnings
        return [
            warning
            for column, price in zip(CAPACITY_PRICES, self.capacity_price, strict=True)
            for warning in band_price_warnings(column, price[run], self._calendar.period_h)
        ]

    def _require_columns(self) -> None:
        missing = [column for column in (*CAPACITY_PRICES, *ENERGY_PRICES) if column not in self._data]
        for direction, share in zip(DIRECTIONS, SHARES, strict=True):
            energy, band = _volumes(direction)
            if share not in self._data and not (energy in self._data and band in self._data):
                missing.append(f"{share} (or {energy} with {band})")
        if missing:
            raise InputError(
                f"{_KEY} is true, which needs the column(s) {', '.join(missing)}. The data lacks them. "
                f"Add them, or set {_KEY} = false."
            )

    def _read_share(self, direction: str) -> Floats:
        if (column := f"afrr_{direction}_share") in self._data:
            share = self._data.column(column, _KEY)
            if (mean := share[self._data.run].mean()) > 1:
                raise InputError(f"{column} averages {mean:.3g}. Give it as a share from 0 to 1, not in percent.")
        else:
            energy_mwh, band_mw = map(self._unsigned, _volumes(direction))
            share = energy_mwh / np.where(band_mw == 0, np.inf, band_mw * self._calendar.period_h)
        if outside := int((np.abs(share - 0.5) > 0.5 + 1e-6)[self._data.run].sum()):
            self.notes.append(f"{column}: {outside} value(s) were brought into the range 0 to 1.")
        return np.clip(share, 0, 1)

    def _unsigned(self, column: str) -> Floats:
        values, run = self._data.column(column, _KEY), self._data.run
        if len(wrong := np.flatnonzero(values[: run.stop] < 0)):
            at = self._calendar.label(int(wrong[0]))
            raise InputError(f"{column} is {values[wrong[0]]:g} at {at}. Give it as zero or more, in both directions.")
        return values


def _volumes(direction: str) -> tuple[str, str]:
    return f"afrr_{direction}_mwh", f"afrr_{direction}_capacity_mw"
