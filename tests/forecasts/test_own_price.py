import gc
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest

import rollsim
from tests.making import FARM, STORE, make_study, profit, weather

EXAMPLES = Path(__file__).parents[2] / "examples"
KEY = "forecast.price.model"


@pytest.fixture
def study(tmp_path):
    return make_study(tmp_path, {"store": STORE}, weather(8), history=5)


def built_in(request):
    return request.built_in


def numbers_within(root):
    """Those of every array that can be reached from an object, private attributes included."""
    seen, waiting, found = set(), [root], []
    while waiting:
        if id(each := waiting.pop()) in seen or isinstance(each, type | ModuleType | FunctionType):
            continue
        seen.add(id(each))
        if isinstance(each, np.ndarray):
            found += [each.ravel()] if each.dtype.kind == "f" else []
            waiting.append(each.base)
        waiting += gc.get_referents(each)
    return np.concatenate(found)


def test_a_forecaster_that_tries_to_read_the_future_finds_nothing_there(tmp_path):
    """Each value is its hour's number, plus a fraction that marks its column."""
    hours = np.arange(24.0 * 8)
    columns = {"price": hours + 0.111, "driver": hours + 0.222, "farm": hours + 0.333, "farm_forecast": hours + 0.444}
    study = make_study(tmp_path, {"farm": FARM | {"capacity_mw": 300}, "store": STORE}, columns, history=5)
    first, last_seen = pd.Timestamp("2024-01-01", tz="Europe/Madrid"), []

    def spy(request):
        assert request.prices.reindex(request.times).isna().all()
        assert request.history("price").index[-1] < request.times[0]
        reached = numbers_within(request)
        hour = (request.times[0] - first) // pd.Timedelta(hours=1)
        last_seen.append([hour, *(np.flatnonzero(np.isin(values, reached)).max() for values in columns.values())])
        return np.zeros(len(request.times))

    rollsim.run(study, {KEY: spy, "forecast.price_drivers": ["driver"], "end": "2024-01-07"})
    assert last_seen == [
        [120, 119, 143, 106, 143],  # At 11:00 before the first day.
        [144, 143, 143, 107, 143],  # When that day has its price.
        [144, 143, 167, 130, 167],
        [168, 167, 167, 132, 167],  # At 13:00 on the first day.
    ]


def test_it_forecasts_the_whole_plan(study):
    seen = []

    def offer(view):
        seen.append(view.over(view.plan_periods).price_forecast.tolist())
        return np.zeros(24)

    rollsim.run(study, {KEY: lambda request: request.times.hour, "agents.owner.strategy": offer})
    assert seen == [[*range(24), *range(24)]] * 3


def test_one_that_hands_back_the_built_in_forecast_changes_nothing(tmp_path):
    study = make_study(tmp_path, {"farm": FARM, "store": STORE}, weather(12), history=9)
    changes = {"agents.owner.cvar_weight": 0.3, "market.intraday": False}
    assert rollsim.run(study, changes | {KEY: built_in}).accounts.equals(rollsim.run(study, changes).accounts)


def test_a_series_is_read_at_its_own_times(study):
    def shuffled(request):
        return pd.Series(request.built_in, request.times.tz_convert("UTC")).sort_values()

    assert profit(rollsim.run(study, {KEY: shuffled})) == profit(rollsim.run(study))


def test_its_error_is_reported_beside_the_built_in_ones(tmp_path):
    study = make_study(tmp_path, {"store": STORE}, {"price": np.full(96, 50)}, history=2)
    result = rollsim.compare(study, {KEY: lambda request: request.built_in + 3}, workers=1)
    assert result.summary["price_forecast"] == pytest.approx({"error_eur_per_mwh": 3, "built_in_error_eur_per_mwh": 0})
    words = "missed the day-ahead price by 3.00 EUR/MWh on average, and the built-in forecast by 0.00."
    assert sum(words in note for note in result.summary["notes"]) == 1


def test_a_class_is_created_for_each_run_from_its_file(study, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "class Counting:\n"
        "    calls = 0\n"
        "    def __call__(self, request):\n"
        "        self.calls += 1\n"
        "        return np.roll(request.built_in, self.calls)\n"
    )
    changes = {KEY: f"{tmp_path / 'mine.py'}:Counting"}
    compared = rollsim.compare(study, changes, workers=1)
    assert profit(compared.cases["joint"]) == profit(rollsim.run(study, changes)) != profit(rollsim.run(study))
    assert changes[KEY] in compared.summary["hashes"]


def test_it_serves_a_single_plan(study):
    def expected_profit(factor):
        changes = {KEY: lambda request: factor * request.built_in, "forecast.scenarios": 1}
        plan = rollsim.plan(study, changes | {"plan.operations": ["joint"], "plan.fresh_scenarios": 0}, workers=1)
        return plan.frontier["expected_profit_eur"][0]

    assert expected_profit(2) == pytest.approx(2 * expected_profit(1), abs=0.1)


def test_in_an_auction_it_is_first_asked_once_there_is_a_price():
    days = []

    def forecast(request):
        days.append((request.times[0].day, len(request.prices)))
        return request.built_in

    rollsim.run("auction", {KEY: forecast, "end": "2024-01-02", "forecast.scenarios": 1})
    assert days == [(2, 24), (2, 24), (3, 48)]


def test_scenarios_with_a_mean_of_their_own_are_pointed_out(study):
    notes = rollsim.check(study, {KEY: built_in, "forecast.generators.price.model": "normal"}).summary["notes"]
    assert any("do not follow forecast.price.model" in note for note in notes)


class Short:
    def __call__(self, request):
        return [1.0]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (Short, r"(?s)for 2024-01-06: the forecaster gave an array of shape \(1,\).*\(48,\).*test_own_price.py, line"),
        (lambda request: request.built_in * np.nan, "gave NaN"),
        (lambda request: request.prices.tail(48), "gave NaN.*a price for each of request.times"),
        (lambda request: request.history("prize"), "(?s)raised ValueError.*Did you mean price.*test_own_price.py"),
    ],
)
def test_a_bad_answer_names_the_day_and_the_line(study, model, words):
    with pytest.raises(rollsim.RunError, match=words):
        rollsim.run(study, {KEY: model})


@pytest.mark.parametrize(
    ("example", "price", "words"),
    [
        ("spain", {"model": "chronos"}, "model is chronos. Write it as file.py:name"),
        ("spain", {"model": "math:pi"}, "cannot be called"),
        ("spain", {"model": built_in, "column": "price"}, "forecast.price.column or model must be given, but not both"),
        ("spain", {"model": built_in, "scale": 2}, "scale applies to a column"),
        ("portugal-tariff", {"model": built_in}, "under market.kind = tariff no price is forecast"),
        ("gran-canaria", {"model": built_in}, "under market.kind = central no price is forecast"),
    ],
)
def test_a_bad_setting_is_refused(example, price, words):
    with pytest.raises(rollsim.InputError, match=words):
        rollsim.check(example, {"forecast.price": price, "end": "2024-01-01"})


def test_the_scikit_learn_example_learns_what_a_line_cannot(tmp_path):
    """The price collapses where the wind is above a threshold."""
    wind = np.random.default_rng(0).uniform(0, 10, 24 * 42).round(2)
    columns = {"price": weather(42)["price"] - 60 * (wind > 7), "wind_forecast": wind}
    study = make_study(tmp_path, {"store": STORE}, columns, history=39)
    changes = {KEY: f"{EXAMPLES / 'boosted_prices.py'}:BoostedPrices", "forecast.price_drivers": ["wind_forecast"]}
    errors = rollsim.run(study, changes).summary["price_forecast"]
    assert errors["error_eur_per_mwh"] < 0.7 * errors["built_in_error_eur_per_mwh"]


@pytest.mark.years
@pytest.mark.filterwarnings("ignore")
def test_the_chronos_example_finds_a_daily_shape(tmp_path):
    study = make_study(tmp_path, {"store": STORE}, weather(22), history=20)
    result = rollsim.run(study, {KEY: f"{EXAMPLES / 'chronos_prices.py'}:ChronosPrices"})
    assert result.summary["price_forecast"]["error_eur_per_mwh"] < 6
