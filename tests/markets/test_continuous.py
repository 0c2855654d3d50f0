"""The continuous intraday market."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import rollsim
from tests.making import BATTERY, FARM, make_study, profit, rows, weather

ON = {"market.continuous": True}


def flat_day(folder, strategy, changes=(), first_day=date(2024, 1, 1), hours=24, minutes=60, **columns):
    data = {name: np.resize(value, hours * 60 // minutes) for name, value in ({"price": 50} | columns).items()}
    study = make_study(folder, {"store": BATTERY}, data, first_day=first_day, minutes=minutes)
    return rollsim.run(study, ON | {"agents.owner.strategy": strategy} | dict(changes))


class SellsThenBuys:
    def continuous(self, view):
        return [2.0 if view.times.hour[0] % 2 == 0 else -2.0] * len(view.times)


def test_each_trade_loses_the_spread_and_counts_as_intraday(tmp_path):
    result = flat_day(tmp_path, SellsThenBuys, continuous_price=[70, 40])
    assert result.accounts["intraday_mwh"][:2].tolist() == [2, -2]
    assert result.accounts["intraday_eur"][:2].tolist() == [134, -86]
    assert rows(result.offers, market="continuous")["accepted_mw"][:2].tolist() == [2, -2]
    assert not any("stood in" in note for note in result.summary["notes"])
    assert any("is published only after delivery" in note for note in result.summary["notes"])


def test_a_limit_price_is_met_after_the_spread(tmp_path):
    class Limits:
        def continuous(self, view):
            return [rollsim.Order([mw], price) for mw, price in ((1, 47), (1, 47.5), (-1, 53), (-1, 52.5))]

    assert rows(flat_day(tmp_path, Limits).offers, market="continuous")["accepted_mw"][:4].tolist() == [1, 0, -1, 0]


@pytest.mark.parametrize(
    ("changes", "columns", "prices", "note"),
    [
        ({}, {}, [50, 50], "The data has no continuous_price, so each period's last auction price stood in"),
        ({"market.intraday": True}, {"intraday_price": [60, np.nan]}, [60, 50], "last auction price stood in"),
        ({}, {"continuous_price": [70, np.nan]}, [70, 50], "continuous_price was empty, so the last auction's price"),
    ],
)
def test_the_last_auctions_price_stands_in_and_the_result_says_so(tmp_path, changes, columns, prices, note):
    result = flat_day(tmp_path, SellsThenBuys, changes, **columns)
    assert result.prices["continuous"][:2].tolist() == prices
    assert any(note in each for each in result.summary["notes"])


@pytest.mark.parametrize(
    ("day", "hours", "minutes", "changes", "gates", "lead"),
    [
        (date(2024, 3, 31), 23, 60, {}, 23, 1),
        (date(2024, 10, 27), 25, 60, {"market.continuous_lead_h": 1.5}, 25, 2),
        (date(2024, 1, 1), 24, 60, {"market.continuous_lead_h": 0}, 24, 0),
        (date(2025, 3, 18), 24, 15, {"market.trading_minutes": "es"}, 24, 4),
        (date(2025, 3, 19), 24, 15, {"market.trading_minutes": "es"}, 96, 4),
    ],
)
def test_each_product_is_traded_once_at_its_lead(tmp_path, day, hours, minutes, changes, gates, lead):
    seen = []

    class Watch:
        def continuous(self, view):
            seen.append((view.periods.start - view.now, len(view.history("continuous_price")), len(view.times)))
            return []

    flat_day(tmp_path, Watch, changes, day, hours, minutes, continuous_price=60)
    each = hours * 60 // minutes // gates
    assert seen == [(lead, each * (number + 1), each) for number in range(gates)]


def test_a_farm_trades_away_an_error_that_persists_if_that_repays_the_spread(tmp_path):
    data = weather(4) | {"farm_forecast": np.full(96, 15.0), "farm": 15 + 10 * np.sin(np.arange(96) / 12)}
    study = make_study(tmp_path, {"farm": FARM}, data, history=3)
    without, with_it, too_dear = (
        rollsim.run(study, changes) for changes in ({}, ON, ON | {"market.continuous_spread_eur_per_mwh": 50})
    )
    imbalance = [each.accounts["imbalance_mwh"].abs().sum() for each in (without, with_it)]
    assert imbalance[1] < 0.4 * imbalance[0]
    assert profit(with_it) > profit(without) == profit(too_dear)


def test_a_wrong_answer_names_the_period(tmp_path):
    class Wrong:
        def continuous(self, view):
            return [np.nan]

    with pytest.raises(rollsim.RunError, match=r"continuous offer for 2023-12-31 23:00 UTC: .* the MW is NaN"):
        flat_day(tmp_path, Wrong)


def test_spains_generation_tax_falls_to_nothing_and_is_marked_unconfirmed(tmp_path):
    class Sells:
        def dispatch(self, view):
            return {"store": 1.0}

    for day, rate in (
        ("2026-06-30", 0),
        ("2026-07-01", 4.9),
        ("2026-10-01", 4.2),
        ("2027-01-01", 3.5),
        ("2028-01-01", 0),
    ):
        changes = {"market.charges.generation_tax": "es", "assets.store.initial_mwh": 20, "market.continuous": False}
        result = flat_day(tmp_path, Sells, changes, pd.Timestamp(day).date(), price=100)
        assert result.accounts["generation_tax_eur"][0] == pytest.approx(rate)
        assert any("is unconfirmed" in note for note in result.summary["notes"]) == (day > "2026-06-30")
