import textwrap

import numpy as np
import pyomo.environ as pyo
import pytest

import rollsim
from rollsim import Order
from tests.making import FARM, STORE, UNIT, make_study, rows, weather


@pytest.fixture
def study(tmp_path):
    return make_study(tmp_path, {"farm": FARM, "store": STORE}, weather(5), history=3)


def run(study, strategy, **changes):
    return rollsim.run(study, {"agents.owner.strategy": strategy} | changes)


def from_file(tmp_path, code, name="mine"):
    (tmp_path / "mine.py").write_text(textwrap.dedent(code).lstrip())
    return f"{tmp_path / 'mine.py'}:{name}"


def test_a_function_sells_what_it_returns_at_any_price(study):
    result = run(study, lambda view: 0.9 * view.wind_forecast_mw)
    assert list(result.accounts["day_ahead_mwh"]) == pytest.approx(0.9 * weather(5)["farm_forecast"][72:])
    assert result.offers["price"].isna().all()


def test_a_file_and_a_module_give_the_same_as_the_object(study, tmp_path, monkeypatch):
    reference = from_file(tmp_path, "def mine(view):\n    return view.wind_forecast_mw / 2\n")
    (tmp_path / "halving.py").write_text((tmp_path / "mine.py").read_text())
    monkeypatch.chdir(tmp_path)
    direct = run(study, lambda view: view.wind_forecast_mw / 2)
    assert run(study, reference).accounts.equals(direct.accounts)
    assert run(study, "halving:mine").accounts.equals(direct.accounts)


def test_priced_orders_clear_against_the_recorded_price(study):
    result = run(study, lambda view: [Order(np.full(24, 5), 70), Order(np.full(24, -3), 40)])
    price = result.prices["day_ahead"]
    assert list(result.accounts["day_ahead_mwh"]) == list(5 * (price >= 70) - 3 * (price <= 40))


class Counter:
    def __init__(self):
        self.days = 0

    def offer(self, view):
        self.days += 1
        return np.full(len(view.times), self.days)

    def dispatch(self, view):
        return {"store": -1} if "store" in view.assets else None


def test_a_class_keeps_state_and_sets_some_plants(study):
    result = run(study, Counter)
    assert list(result.accounts["day_ahead_mwh"][::24]) == [1, 2]
    assert set(rows(result.assets, asset="store")["consumption_mw"]) == {1}
    assert rows(result.assets, asset="farm")["generation_mw"].sum() > 0


def test_an_instance_is_copied_for_each_portfolio_and_run(study):
    counter = Counter()
    result = run(study, counter, **{"agents.owner.operation": "separate"})
    assert counter.days == 0
    assert list(result.accounts["day_ahead_mwh"][:2]) == [1, 1]


def test_a_class_with_only_dispatch_offers_as_the_built_in_does(study):
    class Idle:
        def dispatch(self, view):
            return {"store": 0}

    assert run(study, Idle).offers[:24].equals(rollsim.run(study).offers[:24])


def test_a_subclass_adds_a_constraint_to_the_built_in_model(study):
    class Gentle(rollsim.Stochastic):
        def amend(self, model, view):
            pumping = model.assets["store"].consumption_mw
            model.gentle = pyo.Constraint(pumping.index_set(), rule=lambda m, s, t: pumping[s, t] <= 4)

    assert rows(run(study, Gentle).assets, asset="store")["consumption_mw"].max() == pytest.approx(4)


@pytest.mark.parametrize(
    ("body", "reason", "line"),
    [
        ("return 1 / 0", "ZeroDivisionError", 3),
        ("raise SystemExit", "SystemExit", 3),
        ("view.wind_forecast_mw[0] = 1", "read-only", 3),
        ("return view.history('wind')", "Nothing is published as wind", 3),
        ("return view.expect('farm.outptu')", "no series farm.outptu. Did you mean farm.output", 3),
        ("return view.part(['stor'], bool)", "no plant stor. Did you mean store", 3),
        ("return view.scenarios(-1)", "count is -1. Ask for 1 scenario or more", 3),
        ("return view.wind_forecast_mw * np.nan", "NaN in period 1", 2),
        ("return np.ones(23)", r"23 value\(s\), but 24 periods", 2),
        ("return np.full(24, np.inf)", "inf in period 1", 2),
        ("return 5.0", "1 value", 2),
        ("return None", "is None", 2),
        ("return 'all'", "'all'", 2),
        ("return rollsim.Order(np.ones(24), np.nan)", "the price is NaN", 2),
        ("return rollsim.Order(np.ones(24), 9000)", "beyond the limits of -500 to 4000", 2),
        ("return [rollsim.Order(np.ones(24), p, name='a') for p in (50, 40)]", "order a, period 1", 2),
    ],
)
def test_a_fault_names_the_agent_the_day_and_the_line(study, tmp_path, body, reason, line):
    reference = from_file(tmp_path, f"import numpy as np, rollsim\ndef mine(view):\n    {body}\n")
    with pytest.raises(rollsim.RunError, match=rf"(?s)Agent owner, 2024-01-04.*{reason}.*mine.py, line {line}"):
        run(study, reference)


@pytest.mark.parametrize(
    ("answer", "reason"), [({"store": np.nan}, "set-point of store"), ({"pump": 1}, "it sets pump"), (3, "as a dict")]
)
def test_a_bad_set_point_is_refused(study, answer, reason):
    class Bad:
        def dispatch(self, view):
            return answer

    with pytest.raises(rollsim.RunError, match=f"Agent owner, 2024-01-04, dispatch.*{reason}"):
        run(study, Bad)


@pytest.mark.parametrize(
    ("code", "name", "reason"),
    [
        ("def mine(view): pass", "mien", "Did you mean mine"),
        ("def mine(view) pass", "mine", "SyntaxError"),
        ("class mine:\n    def offers(self, view): pass", "mine", "Did you mean offer"),
        ("class mine:\n    def offer(self, v): pass\n    def dispach(self, v): pass", "mine", "Did you mean dispatch"),
        ("mine = 5", "mine", "neither a function nor a class"),
    ],
)
def test_a_strategy_that_cannot_be_loaded_is_bad_input(study, tmp_path, code, name, reason):
    with pytest.raises(rollsim.InputError, match=rf"(?s)agents.owner.strategy.*{reason}"):
        run(study, from_file(tmp_path, code, name))


def test_a_failed_solve_names_the_day_and_saves_the_model(study, tmp_path):
    class Impossible(rollsim.Deterministic):
        def amend(self, model, view):
            model.too_full = pyo.Constraint(expr=model.assets["store"].level_mwh[0, 0] >= 79)

    with pytest.raises(rollsim.SolveError, match=r"Agent owner, 2024-01-04.*infeasible.*failed-model.lp"):
        rollsim.run(study, {"agents.owner.strategy": Impossible}, out=tmp_path / "out")
    assert "too_full" in (tmp_path / "out" / "failed-model.lp").read_text()


def test_selling_more_than_the_plant_has_leaves_it_short(tmp_path):
    class Oversold:
        def offer(self, view):
            return np.full(24, 80)

        def intraday(self, view):
            return np.full(len(view.times), 50)

    columns = {"price": [60] * 24, "intraday_price": [70] * 24}
    study = make_study(tmp_path, {"unit": UNIT | {"max_mw": 100}}, columns)
    hour = run(study, Oversold, **{"market.intraday": True}).accounts.iloc[5]
    assert list(hour[["day_ahead_mwh", "intraday_mwh", "metered_mwh", "imbalance_mwh"]]) == [80, 50, 100, -30]
    assert list(hour[["day_ahead_eur", "intraday_eur", "imbalance_eur"]]) == [4800, 3500, -30 * 78]


def test_an_order_in_a_plants_name_is_its_schedule_under_joint_operation(tmp_path):
    columns, cycle = weather(4), np.pad([10, 10, -10], (2, 19))
    columns["farm"] = columns["farm_forecast"]
    study = make_study(tmp_path, {"farm": FARM, "store": STORE | {"initial_mwh": 40}}, columns, history=3)
    result = run(
        study, lambda view: [Order(view.wind_forecast_mw), Order(cycle, name="store")], **{"market.penalty": 0.01}
    )
    store = rows(result.assets, asset="store")
    assert list(store["generation_mw"] - store["consumption_mw"]) == pytest.approx(list(cycle))
