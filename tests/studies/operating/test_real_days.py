"""Offers, benchmarks and outages on the real data."""

from datetime import date, timedelta

import pandas as pd
import pytest

import rollsim
from rollsim.simulation.simulation import GateId
from tests.making import profit
from tests.studies.operating.making import backtest, distance_mw, record_of

FORECASTS = ["demand_forecast", "wind_forecast", "solar_forecast"]


def write_as_published(table, day, path):
    """Write what a desk has at noon before that day: today's prices, tomorrow's forecasts, and the rest so far."""
    midnight, end = (pd.Timestamp(each, tz="Europe/Madrid") for each in (day, day + timedelta(1)))
    noon = pd.Timestamp(f"{day - timedelta(1)} 12:00", tz="Europe/Madrid")
    ends = {"price": midnight, "solar": noon} | dict.fromkeys(FORECASTS, end)
    cut = {name: table[name][table.index < ends.get(name, noon.normalize())] for name in table}
    pd.DataFrame(cut).to_csv(path, date_format="%Y-%m-%dT%H:%M:%SZ")


@pytest.mark.slow
@pytest.mark.parametrize("first", [date(2025, 3, 21), date(2025, 10, 20)], ids=["spring", "autumn"])
def test_ten_days_offers_of_solar_with_a_battery_on_cut_data_are_the_backtests(shared, tmp_path, first):
    whole = pd.read_csv(shared / "data/years/es-2025.csv", index_col="time", parse_dates=True)
    whole = whole[["price", "solar", *FORECASTS, "imbalance_price_long", "imbalance_price_short"]]
    whole = whole[pd.Timestamp(first - timedelta(45), tz="UTC") : pd.Timestamp(first + timedelta(20), tz="UTC")]
    study, path = shared / "studies/solar-battery-2025.toml", tmp_path / "data.csv"
    changes = {"data.files": [str(path)], "start": first - timedelta(3), "end": first + timedelta(9)}
    gates = [GateId("day_ahead", first + timedelta(days)) for days in range(10)]
    whole.to_csv(path, date_format="%Y-%m-%dT%H:%M:%SZ")
    run, seen = backtest(study, changes, gates)

    def offers(name):
        for gate, (_, _, expected) in seen.items():
            if name == "cut":
                write_as_published(whole, gate.day, path)
            level = {"assets.battery.initial_mwh": float(expected["battery"].level_mwh)}
            yield rollsim.offer(study, changes | level, day=gate.day, out=(folder := tmp_path / name)), folder

    def content(folder):
        return [(folder / name).read_bytes() for name in ("offer.csv", "expected.csv", "summary.json", "report.html")]

    result = rollsim.benchmark(study, changes, actual=record_of(run, by_plant=True), workers=1)
    assert result.comparison["profit_eur"][:2].tolist() == pytest.approx([profit(run)] * 2, abs=0.5)
    with_future = [content(folder) for _, folder in offers("whole")]
    for (made, folder), (bids, *_), files in zip(offers("cut"), seen.values(), with_future, strict=True):
        assert distance_mw(made, bids) < 0.15
        assert content(folder) == files


@pytest.mark.years
def test_outages_of_three_percent_cost_a_battery_with_reserve_more_than_that(shared):
    study, outages = shared / "studies/reserve-2023.toml", {"percent": 3, "mean_hours": 24}
    lost = 1 - profit(rollsim.run(study, {"assets.battery.forced_outages": outages})) / profit(rollsim.run(study))
    assert 100 * lost == pytest.approx(4.9, abs=0.1)
