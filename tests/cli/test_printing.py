from pathlib import Path

import pandas as pd
import pytest

import rollsim
from rollsim.cli import main, printing
from rollsim.reporting.result import Result
from tests.making import STORE, make_study, weather

STUDY = {"name": "Spain", "start": "2025-01-01", "end": "2025-12-31", "timezone": "Europe/Madrid"}


@pytest.fixture
def printed(capsys, monkeypatch, tmp_path):
    """Gives the lines that were printed at 80 columns, with single spaces, once it has checked that they fit."""
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.chdir(tmp_path)

    def lines():
        found = capsys.readouterr().out.splitlines()
        assert max(map(len, found)) <= 80
        return [" ".join(line.split()) for line in found]

    return lines


def result_of(table, rows, **summary):
    return Result({"study": STUDY, "synthetic": False, "notes": []} | summary, {table: pd.DataFrame(rows)})


def test_check_keeps_a_long_series_name_and_its_dates_on_one_line(printed):
    start, end = (pd.Timestamp(year, 1, 1, tz="Europe/Madrid") for year in (2024, 2026))
    row = {"start": start, "end": end, "period_minutes": "15, 60", "unit": "EUR/MWh", "mean": 27216.61}
    rows = [row | {"column": "afrr_down_capacity_price", "gap_hours": 1.25}]
    printing.show_check(result_of("series", rows, workload={"in_words": "It is small."}))
    assert "afrr_down_capacity_price 2024-01-01 2026-01-01 15, 60 EUR/MWh 27,216.61 1.25" in printed()


def test_a_ranking_keeps_a_long_strategy_and_a_wide_range_whole(printed):
    name = "strategies/iberian_portfolio.py:cautious_in_the_evening"
    row = {"strategy": name, "profit_eur": 1.25e9, "gain_eur": -2e6, "gain_low_eur": -3e6, "gain_high_eur": -1e6}
    printing.show_ranking(result_of("ranking", [row | {"foresight_percent": 81.6}], baseline=name), Path("out"))
    assert printed()[5:7] == [name, "1,250,000.0 -2,000.0 -3,000 to -1,000 81.6"]


def test_a_run_too_short_for_a_range_shows_one_dash(printed):
    row = {"strategy": "stochastic", "profit_eur": 9000, "gain_eur": -800, "foresight_percent": 96.1}
    row |= {"gain_low_eur": float("nan"), "gain_high_eur": float("nan")}
    printing.show_ranking(result_of("ranking", [row], baseline="mine"), Path("out"))
    assert "stochastic 9.0 -0.8 - 96.1" in printed()


def test_a_sweep_keeps_its_keys_and_values_whole(printed):
    keys = {"assets.store.storage_mwh": 40, "market.imbalance": "es-single-dual"}
    row = keys | {"case": "perfect-foresight", "runs": 3, "mean": 3.3, "p10": 3.1, "p90": 3.5, "mean_npv_eur": -7e6}
    printing.show_sweep(result_of("statistics", [row], varied=keys), Path("out"), compare=True)
    lines = printed()
    assert lines[3] == "market.imbalance Case Runs %/year %/year %/year kEUR"
    assert lines[5:7] == ["assets.store.storage_mwh = 40", "es-single-dual perfect-foresight 3 3.30 3.10 3.50 -7,000"]


def test_a_plan_keeps_a_long_variant_and_every_figure(printed):
    row = {"variant": "a larger upper reservoir", "operation": "joint-sell-only", "beta": 0.5, "gain": "unresolved"}
    row |= {"expected_profit_eur": 12e6, "cvar_eur": 11e6, "gain_eur": 2e5, "penalty_eur": 3e5}
    row |= {"fresh_profit_eur": 10e6, "gap": 0.001, "changeable_gap": 0.012}
    printing.show_plan(result_of("frontier", [row]), Path("out"))
    assert printed()[5:7] == [
        "Variant = a larger upper reservoir, Operation = joint-sell-only",
        "0.5 12,000,000 11,000,000 200,000? 300,000 10,000,000 0.10 (1.20)",
    ]


def test_a_comparison_of_billions_keeps_each_case_with_its_range(printed, tmp_path):
    study = make_study(tmp_path, {"store": STORE | {"investment_eur": 1e6}}, weather(3), history=2)
    result = rollsim.compare(study, workers=1)
    wide = {"profit_eur": 1.25e9, "gain_eur": 2e7, "gain_low_eur": -1e7, "gain_high_eur": 3e7, "clipped_mwh": 123_456}
    result.tables["comparison"] = result.comparison.assign(**wide)
    printing.show_comparison(result, Path("out"))
    lines = printed()
    assert any(line.startswith("perfect-foresight 1,250,000.0 +20,000.0 -10,000 to +30,000") for line in lines)
    assert any(line.startswith("perfect-foresight") and "123,456" in line for line in lines)


def test_an_import_keeps_its_file_and_its_span_whole(printed):
    Path("meter.csv").write_text("time,farm_mw\n2024-01-15T10:00Z,1\n2024-01-15T11:00Z,3\n")
    with pytest.raises(SystemExit):
        main(["data", "import", "meter.csv", "--out", "my farm.csv"])
    assert printed()[:3] == [
        "my farm.csv: 2 periods of 60 minutes, starting from",
        "2024-01-15 10:00 UTC to 2024-01-15 11:00 UTC",
        "farm_mw: 2 values, mean 2",
    ]
