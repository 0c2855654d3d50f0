import json

import pytest

from tests.pinned.jobs import JOBS, TOTALS, WINDOWS, totals

RECORDED = json.loads(TOTALS.read_text())


def moved(job, found):
    """Return the figures that differ by over 0.1% of their own size, and by more than a cent of rounding.

    The margin is for another processor or build of the solver, which may choose another of two equally good plans. Over
    two weeks such choices add up: three BLAS kernels moved a small sum by 1.6%, and the profit by 0.05%. There a figure
    may move by 5%, if that is under 0.1% of all the run's revenue.
    """
    recorded = RECORDED[job]
    revenue_eur = recorded["income.eur"] if job in WINDOWS else 0

    def near(eur):
        return pytest.approx(eur, rel=1e-3, abs=max(0.011, min(0.05 * abs(eur), 1e-3 * revenue_eur)))

    return [key for key in recorded | found if found.get(key, 0) != near(recorded.get(key, 0))]


def run_pinned(job):
    """Run a job, check its money against the record, and return its result."""
    result = JOBS[job]()
    changed = moved(job, totals(result))
    assert changed == [], "If that is meant, record them again: python -m tests.pinned.jobs"
    return result


def by_day(table):
    return table.groupby(table["time"].dt.tz_convert("Europe/Madrid").dt.strftime("%Y-%m-%d"))


def most_values_in_an_hour(table, column):
    """Return, for each market day, the most values that the column takes within one hour."""
    hourly = table.groupby(table["time"].dt.floor("h"))[column].nunique().reset_index()
    return by_day(hourly)[column].max()


@pytest.mark.slow
@pytest.mark.parametrize("job", [job for job in JOBS if job not in WINDOWS])
def test_a_job_gives_the_money_that_it_gave(job):
    run_pinned(job)


@pytest.mark.slow
@pytest.mark.usefixtures("shared")
class TestTwoRealWeeksGiveTheMoneyThatTheyGave:
    def test_with_a_day_of_23_hours(self):
        result = run_pinned("real-clocks-forward")
        assert by_day(result.accounts).size().tolist() == [96] * 6 + [92] + [96] * 7
        assert by_day(result.accounts)["intraday_mwh"].any()["2025-03-30"]

    def test_with_a_day_of_25_hours(self):
        joint = run_pinned("real-clocks-back").cases["joint"]
        assert by_day(joint.prices).size().tolist() == [24] * 6 + [25] + [24] * 7

    def test_across_the_start_of_day_ahead_quarter_hours(self):
        result = run_pinned("real-quarter-hours")
        for table, column in ((result.prices, "day_ahead"), (result.accounts, "day_ahead_mwh")):
            values = most_values_in_an_hour(table, column)
            assert values[:"2025-09-30"].tolist() == [1] * 7
            assert values["2025-10-01":].tolist() == [4] * 7
        flow = (result.assets["generation_mw"] - result.assets["consumption_mw"]).groupby(result.assets["time"]).sum()
        assert flow.between(-5.00001, 25.00001).sum() == 14 * 96

    def test_at_negative_prices(self):
        result = run_pinned("real-negative-prices")
        negative = result.prices["time"][result.prices["day_ahead"] < 0]
        assert len(negative) > 4 * 80
        assert result.prices["day_ahead"].min() == -15
        then = result.assets[result.assets["time"].isin(negative)].groupby("asset").sum(numeric_only=True)
        assert then["generation_mw"]["pv"] < 0.8 * then["available_mw"]["pv"]
        assert then["consumption_mw"]["battery"] > 10 * then["generation_mw"]["battery"]

    def test_with_afrr(self):
        result = run_pinned("real-afrr")
        assert (result.reserves[["up_mw", "down_mw", "up_mwh", "down_mwh"]].sum() > 100).all()
        assert result.accounts["reserve_eur"].sum() > result.accounts["reserve_penalty_eur"].abs().sum() > 0


@pytest.mark.parametrize("factor", [0, -1])
def test_no_pinned_figure_can_vanish_or_change_its_sign_unnoticed(factor):
    for job, recorded in RECORDED.items():
        assert moved(job, {key: factor * eur for key, eur in recorded.items()}) == list(recorded)
