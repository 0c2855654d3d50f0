"""Warnings about series that can be read but are unlikely to be what the user means."""

import numpy as np

from rollsim.base.arrays import Floats
from rollsim.data.calendar import Calendar
from rollsim.data.columns import PER_QUARTER
from rollsim.data.gaps import is_night
from rollsim.data.publishers.esios_afrr import DOWN_PRICE, SRS_START, UP_PRICE

_METER_TOLERANCE = 1.02
_BEST_WIND_ERROR = 0.03
"""Mean absolute error as a share of mean output. Spain's national day-ahead forecast is no better than this."""
_BEST_PRICE_ERROR = 0.05
"""Mean absolute error as a share of the price's mean absolute deviation."""
_BEST_CORRELATIONS = {90: 0.93, 28: 0.97, 6: 0.99}
"""Over so many days, the most that a forecast's change from the day before can correlate with the price's. Spain's
forecasts of demand, wind and their difference reach 0.86, 0.92 and 0.95 in 2015 to 2026."""
_LEAST_SUN_DAYS = 7
_MAX_NIGHT_SHARE = 0.005
_NOON_UTC_H = {"es": 12.2, "pt": 12.55, "Atlantic/Canary": 13.05}
"""Mean solar noon at 3, 8 and 16 degrees west."""
_MAX_OFF_NOON_H, _MIN_NOON_DAYS = 0.75, 28
_BAND_PRICE_RANGES = ((180, 5, 50), (28, 3.5, 65), (7, 2.5, 100), (0, 1, 250))
"""From so many days on, the lowest and highest plausible mean in EUR/MW/h. Spain's 2023 had a week at 81 and a day at
227, and its 2016 a week at 5.9 and a day at 2.8."""
_LOWEST_SRS_PRICES = {28: 12, 7: 8, 0: 5}
"""From so many days on, the lowest plausible mean of both directions under the SRS, in EUR/MW/h. The months known from
January 2025 to October 2026 lie between 13.3 and 44.7, and so a quarter of them between 3.3 and 11.2."""


def wind_warnings(key: str, output_mw: Floats, forecast_mw: Floats | None, capacity_mw: float) -> list[str]:
    """`key` is the farm's table in the study. The arrays cover the run."""
    warnings = _size_warnings(f"{key}.output", output_mw, capacity_mw)
    if forecast_mw is None:
        return warnings
    warnings += _size_warnings(f"{key}.forecast", forecast_mw, capacity_mw)
    output, forecast = _both_known(output_mw, forecast_mw)
    if len(output) and (mean := output.mean()) > 0:
        if (error := np.abs(forecast - output).mean() / mean) < _BEST_WIND_ERROR:
            warnings.append(
                f"{key}.forecast misses the output by only {error:.1%} of its mean, which is too good for a day-ahead "
                "forecast. Use the one issued before 12:00 on the day before, or imbalances will be too small."
            )
        if not 2 / 3 < (ratio := forecast.mean() / mean) < 1.5:
            warnings.append(f"{key}.forecast averages {ratio:.3g} times the output. Check the unit and scale of both.")
    return warnings


def sun_warnings(key: str, output_mw: Floats, periods_per_day: int) -> list[str]:
    """For a plant that is not entered as solar. The array covers the run."""
    days = output_mw[: len(output_mw) // periods_per_day * periods_per_day].reshape(-1, periods_per_day)
    if len(days) < _LEAST_SUN_DAYS or not (peak := days.max()) > 0:
        return []
    is_dark = days.max(axis=0) < 0.01 * peak
    if is_dark.mean() < 1 / 4 or not is_dark[0]:
        return []
    return [f'{key} is zero every night. If it is solar, set kind = "solar", or some of it will be sold at night.']


def daylight_warnings(key: str, output_mw: Floats, calendar: Calendar, run: slice, zone: str) -> list[str]:
    """Warn of solar output that comes at night, or about an hour or more off the sun. The array spans the calendar."""
    output = np.nan_to_num(output_mw[run]).clip(0)
    if not output.sum() > 0:
        return []
    check = "Check data.timezone and data.stamps"
    if (share := output[is_night(calendar.clock_hour[run])].sum() / output.sum()) > _MAX_NIGHT_SHARE:
        return [
            f"{key} has {share:.1%} of its energy at night, from 23:00 to 04:00, where it is sold at night's prices. "
            f"{check}, and that the column is PV alone: a country's solar output may include solar thermal."
        ]
    noon_h = _NOON_UTC_H.get(zone if calendar.zone.key in ("Europe/Madrid", "Europe/Lisbon") else calendar.zone.key)
    times = calendar.times[run]
    centre_h = float(np.average(times.hour + times.minute / 60, weights=output)) + calendar.period_h / 2
    if noon_h and len(output) >= calendar.count(24 * _MIN_NOON_DAYS) and abs(centre_h - noon_h) > _MAX_OFF_NOON_H:
        centre, noon = (f"{minutes // 60}:{minutes % 60:02}" for minutes in (round(60 * centre_h), round(60 * noon_h)))
        return [
            f"{key} is centred on {centre} UTC, and the sun is highest at about {noon}. {check}, unless the panels "
            "face east or west: an hour's shift changes what solar earns."
        ]
    return []


def price_warnings(key: str, price: Floats, floor: Floats, cap: Floats) -> list[str]:
    """Warn of day-ahead prices beyond the market's limits, or seemingly in EUR/kWh.

    `key` is the column that the messages name. The arrays cover the run, and give each period its own limits.
    """
    known = price[~np.isnan(price)]
    if not len(known):
        return []
    warnings = []
    if len(outside := np.flatnonzero((price < floor) | (price > cap))):
        first = outside[0]
        warnings.append(
            f"{key}: the price is outside the day-ahead market's limits in {len(outside)} period(s). The first is "
            f"{price[first]:g} EUR/MWh, on a day with limits of {floor[first]:g} to {cap[first]:g}. Check its unit and "
            "decimal mark, or set market.price_floor and market.price_cap."
        )
    if 0 < (largest := np.abs(known).max()) < 1:
        warnings.append(
            f"{key}: the price never passes {largest:g} EUR/MWh. If it is in EUR/kWh, say so in its heading."
        )
    return warnings


def price_forecast_warnings(key: str, price: Floats, forecast: Floats) -> list[str]:
    """Warn of a price forecast that misses by too little to be one. The arrays cover the run."""
    actual, expected = _both_known(price, forecast)
    if len(actual) and (error := np.abs(expected - actual).mean()) < _BEST_PRICE_ERROR * _spread(actual):
        return [
            f"{key}: the forecast misses the price by only {error:.2f} EUR/MWh on average, which is too "
            "good for a day-ahead forecast. Use one made before gate closure, or profits will be too high."
        ]
    return []


def look_ahead_warnings(
    key: str, column: str, values: Floats, price: Floats, calendar: Calendar, run: slice
) -> list[str]:
    """Warn of a column that follows the day-ahead price too closely to have been known before the gate.

    It compares hourly changes from the day before, so the column's unit, sign and daily shape do not count. The arrays
    span the calendar. The history before the run counts too, because two zones' prices may part for weeks.
    """
    hourly = (each[: run.stop].reshape(-1, calendar.periods_per_hour).mean(axis=1) for each in (values, price))
    changes = [each[24:] - each[:-24] for each in hourly]
    first_stop = run.start // calendar.periods_per_hour - 24 * max(_BEST_CORRELATIONS)
    for days, best in _BEST_CORRELATIONS.items():
        for stop in range(len(changes[0]), max(first_stop, 24 * days - 1), -24 * (days // 2)):
            own, of_price = _both_known(*(each[stop - 24 * days : stop] for each in changes))
            if len(own) >= 0.75 * 24 * days and (correlation := abs(_correlation(own, of_price))) > best:
                last_day = calendar.day_of((stop + 24) * calendar.periods_per_hour - 1)
                return [
                    f"{key} uses {column}, which follows the price too closely to have been known before the gate: "
                    f"their changes from the day before have a correlation of {correlation:.3f} over the {days} days "
                    f"to {last_day}. Use only what is published before 12:00 on the day before, or profits will be "
                    "too high."
                ]
    return []


def band_price_warnings(key: str, price: Floats, period_h: float = 1) -> list[str]:
    """`key` is the column of an aFRR capacity price. The array covers the run: a shorter one may stray further."""
    known = price[~np.isnan(price)]
    if not known.any():
        return []
    mean, days = known.mean(), len(known) * period_h / 24
    low, high = next((low, high) for least_days, low, high in _BAND_PRICE_RANGES if days >= least_days)
    level = f"{key} averages {mean:.4g} EUR/MW/h, and Spain's yearly means run from about 9 to 45."
    if mean < low:
        return [
            f"{level} If it is per MW for a quarter-hour, it is four times too low: set "
            f'data.units = {{ {key} = "EUR/MW/15min" }}.'
        ]
    if mean > high:
        return [
            f"{level} If prices per hour were added up or converted as prices per quarter-hour, it is four times too "
            f'high: read the original file with data.units = {{ {key} = "EUR/MW/h" }} (--unit on import and fetch).'
        ]
    return []


def srs_price_warnings(prices: Floats, calendar: Calendar, run: slice) -> list[str]:
    """Warn of Spanish aFRR capacity prices since the SRS began that look like ESIOS's unconverted quarter-hour values.

    `prices` has a row for each direction, and spans the calendar. A short run is judged together with its history.
    """
    start = min(run.start, run.stop - calendar.count(24 * max(_LOWEST_SRS_PRICES)))
    both = prices[:, max(0, start, calendar.period_at(SRS_START)) : run.stop].mean(axis=0)
    known = both[~np.isnan(both)]
    days = len(known) * calendar.period_h / 24
    lowest = next(price for min_days, price in _LOWEST_SRS_PRICES.items() if days >= min_days)
    if not known.any() or known.mean() >= lowest:
        return []
    return [
        f"{UP_PRICE} and {DOWN_PRICE} average {known.mean():.3g} EUR/MW/h on the days from {SRS_START}, against "
        "Spain's 26 in 2025. If rollsim 0.2 imported or fetched them from ESIOS, they are four times too low: import "
        "or fetch them again. For other prices per quarter-hour, set "
        f'data.units = {{ {UP_PRICE} = "{PER_QUARTER}", {DOWN_PRICE} = "{PER_QUARTER}" }}.'
    ]


def _size_warnings(key: str, power_mw: Floats, capacity_mw: float) -> list[str]:
    known = power_mw[~np.isnan(power_mw)]
    if not len(known) or capacity_mw <= 0:
        return []
    peak = known.max()
    reach = f"{key} peaks at {peak:g} MW, and capacity_mw is {capacity_mw:g}."
    if known.mean() > 10 * capacity_mw:
        return [f"{reach} It is probably in kW. Put the unit in its heading or in data.units, or set scale = 0.001."]
    if 0 < peak < capacity_mw / 100:
        return [f"{reach} This is probably a mix-up of kW and MW. Check capacity_mw, the column's unit and its scale."]
    warnings = []
    if above := int((known > _METER_TOLERANCE * capacity_mw).sum()):
        warnings.append(f"{reach} It is above capacity in {above} period(s). Check capacity_mw and the scale.")
    if peak == 0:
        warnings.append(f"{key} is never above zero. Check that it is the right column.")
    if known.min() < -0.05 * capacity_mw:
        warnings.append(f"{key} falls to {known.min():g} MW. Check its sign, and empty the cells that mark no reading.")
    return warnings


def _both_known(actual: Floats, forecast: Floats) -> tuple[Floats, Floats]:
    known = ~np.isnan(actual + forecast)
    return actual[known], forecast[known]


def _correlation(one: Floats, other: Floats) -> float:
    """Return Pearson's correlation, or zero if either series is constant."""
    return float(np.corrcoef(one, other)[0, 1]) if min(np.ptp(one), np.ptp(other)) > 1e-9 else 0.0


def _spread(values: Floats) -> float:
    return float(np.abs(values - values.mean()).mean())
