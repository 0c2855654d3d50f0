"""Makes a simulation deliver what a real plant's meter shows, and lists where its stated physics could not."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from rollsim.assets.asset import TOLERANCE, Delivery
from rollsim.assets.roles import Load, Renewable, Storage, with_role
from rollsim.base.arrays import Floats
from rollsim.markets.market import Market
from rollsim.markets.reserve import ReserveBook

_LEAST_BREACH_MW = 1e-3
_FIT_MW = 5e-4
"""A set-point that misses the meter by less than this is taken to explain it."""
_COLUMNS = {"asset": str, "recorded_mw": float, "possible_mw": float, "excess_mw": float, "limit": str}


class Meter(NamedTuple):
    """The net MW of some plants together, over the calendar."""

    plants: Sequence[str]
    mw: Floats
    schedule_mw: Floats | None = None
    """Their position, if they are a whole portfolio."""
    is_schedule: bool = False
    """Whether `mw` is only that position, to which the activation of reserve is yet to be added."""
    is_inferred: bool = False
    """Whether `mw` is a store's likely part of a shared meter, which cannot show whether its band was held."""


class Metering:
    """Stands in for the market's delivery. The plants' states follow their physics, and the accounts the meters.

    Farms that share a meter with flexible plants are taken to curtail only what those cannot take.
    """

    def __init__(self, market: Market, meters: Sequence[Meter]) -> None:
        self._market, self._meters = market, meters
        self._assets = {name: holder.assets[name] for name, holder in market.grid.holders.items()}
        self._reserves = [book for book in market.books.values() if isinstance(book, ReserveBook)]
        self._breaches: list[tuple[int, str, float, float, float, str]] = []

    def deliver(self, period: int, setpoints: Mapping[str, Any]) -> dict[str, Delivery]:
        """Return the deliveries of one period. Those of plants with no meter follow their `setpoints`."""
        chosen = dict(setpoints)
        for meter in self._meters:
            chosen |= self._setpoints(meter, meter.mw.item(period), period)
        with self._held_in_full(period):
            for meter in self._meters:
                if not meter.is_schedule and any(band[0, :, period].any() for band, _ in self._bands(meter)):
                    chosen |= self._setpoints(meter, self._before_activation(meter, period, chosen), period)
            deliveries = self._market.deliver(period, chosen)
        for meter in self._meters:
            if abs(excess_mw := self._excess_mw(meter, period, deliveries)) > TOLERANCE:
                self._add_excess(meter, period, deliveries, excess_mw)
        return deliveries

    def breaches(self) -> pd.DataFrame:
        """Build `breaches.csv`, with a row for each period in which a plant did what its physics does not allow."""
        table = pd.DataFrame(self._breaches, columns=["time", *_COLUMNS]).astype(_COLUMNS)
        return table.assign(time=self._market.calendar.times[table["time"].to_numpy(np.intp)])

    def _setpoints(self, meter: Meter, net_mw: float, period: int) -> dict[str, float]:
        """Share that net output among a meter's plants: the farms in full, then the flexible plants in turn."""
        market, plants = self._market, {name: self._assets[name] for name in meter.plants}
        farms = dict(sorted(with_role(plants, Renewable).items(), key=lambda item: -item[1].cost_eur_per_mwh))
        setpoints = {name: market.actual[f"{name}.output"].item(period) for name in farms}
        setpoints |= {name: -market.actual[f"{name}.load"].item(period) for name in with_role(plants, Load)}
        left = net_mw - sum(setpoints.values())
        for name in (name for name, plant in plants.items() if plant.is_flexible):
            setpoints[name] = left
            left -= market.attempt(period, name, left).net_mw
        for name in farms:
            curtailed = min(max(-left, 0.0), setpoints[name])
            setpoints[name], left = setpoints[name] - curtailed, left + curtailed
        return setpoints

    def _before_activation(self, meter: Meter, period: int, others: Mapping[str, Any]) -> float:
        """Find the net set-point from which the activation of the band that can be held leads to the meter's MW.

        Where a plant runs into a limit, several do. The one that holds the most band is then taken.
        """
        metered, bands = meter.mw.item(period), self._bands(meter)
        tried: dict[float, tuple[float, float]] = {}

        def miss_mw(net_mw: float, allowed_mw: float = 0.0) -> float:
            deliveries = self._market.deliver(period, {**others, **self._setpoints(meter, net_mw, period)})
            missed = self._excess_mw(meter, period, deliveries)
            unheld = sum((band[0, :, period] - band[1, :, period]).sum() for band, _ in bands)
            tried[net_mw] = max(abs(missed), _FIT_MW), round(unheld, 3)
            return missed + allowed_mw

        in_full = metered - float(sum(band[0, :, period] @ (share[:, period] * [1, -1]) for band, share in bands))
        for likely in (in_full if meter.schedule_mw is None else meter.schedule_mw.item(period), in_full):
            miss_mw(likely)
            if tried[likely] == (_FIT_MW, 0):
                return float(likely)
        reach = sum(band[0, :, period].sum() for band, _ in bands)
        for allowed in (-_FIT_MW / 100, _FIT_MW / 100):  # The two ends of the range of set-points that fit.
            if miss_mw(metered - reach, allowed) * miss_mw(metered + reach, allowed) < 0:
                scipy.optimize.brentq(miss_mw, metered - reach, metered + reach, args=(allowed,), xtol=TOLERANCE)
        return float(min(tried, key=tried.__getitem__))

    @contextmanager
    def _held_in_full(self, period: int) -> Iterator[None]:
        """Keep the band of inferred meters from the physics, and then enter it as held and activated in full."""
        bands = [each for meter in self._meters if meter.is_inferred for each in self._bands(meter)]
        won = [band[0, :, period].copy() for band, _ in bands]
        for band, _ in bands:
            band[0, :, period] = 0
        yield
        for (band, share), mw in zip(bands, won, strict=True):
            band[:, :, period] = mw, mw, mw * share[:, period] * self._market.calendar.period_h

    def _bands(self, meter: Meter) -> list[tuple[Floats, Floats]]:
        """Return what each of a meter's plants won, held and activated of each reserve, with that reserve's shares."""
        return [
            (book.bands[name], book.share) for book in self._reserves for name in meter.plants if name in book.bands
        ]

    def _excess_mw(self, meter: Meter, period: int, deliveries: Mapping[str, Delivery]) -> float:
        recorded = meter.mw.item(period)
        if meter.is_schedule:
            activated_mwh = sum(band[2, 0, period] - band[2, 1, period] for band, _ in self._bands(meter))
            recorded += activated_mwh / self._market.calendar.period_h
        return float(recorded - sum(deliveries[name].net_mw for name in meter.plants))

    def _add_excess(self, meter: Meter, period: int, deliveries: dict[str, Delivery], excess_mw: float) -> None:
        """Book what physics could not deliver on the meter's first flexible plant, or else on its first plant."""
        name = next((name for name in meter.plants if self._assets[name].is_flexible), meter.plants[0])
        possible = deliveries[name]
        net_mw = possible.net_mw + excess_mw
        deliveries[name] = possible._replace(generation_mw=max(net_mw, 0.0), consumption_mw=max(-net_mw, 0.0))
        if abs(excess_mw) >= _LEAST_BREACH_MW:
            limit = self._limit_passed(name, period, deliveries, excess_mw)
            self._breaches.append((period, name, net_mw, possible.net_mw, excess_mw, limit))

    def _limit_passed(self, name: str, period: int, deliveries: Mapping[str, Delivery], excess_mw: float) -> str:
        market, plant, delivery = self._market, self._assets[name], deliveries[name]
        least, most = plant.range_mw
        if not least - TOLERANCE <= delivery.net_mw <= most + TOLERANCE:
            return "rating"
        if service := market.context.service.get(name):
            share = 0.0 if np.isfinite(service.outage_began[period]) else service.availability[period]
            if not share * least - TOLERANCE <= delivery.net_mw <= share * most + TOLERANCE:
                return "availability"
        for members, export_mw, import_mw in market.grid.limits(period):
            flow = sum(deliveries[each].net_mw for each in members)
            if name in members and not -import_mw - TOLERANCE <= flow <= export_mw + TOLERANCE:
                return "connection"
        if not plant.is_flexible:
            return "series in the data"
        if isinstance(plant, Storage):
            lowest, highest = getattr(plant, "level_range_mwh", (0.0, plant.ratings.storage_mwh))
            if abs(delivery.level_end_mwh - (lowest if excess_mw > 0 else highest)) < _LEAST_BREACH_MW:
                return "storage empty" if excess_mw > 0 else "storage full"
        return "cycles, minimum load or ramp"
