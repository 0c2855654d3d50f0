"""A project on forward curves: its years, its loan, and its P50 and P90."""

import numpy as np
import pandas as pd
import pytest

import rollsim
from rollsim.base.amounts import euros
from rollsim.cli import main
from rollsim.finance import on_curves
from rollsim.studies import batch
from tests.curves.making import BATTERY_EUR, DAY, OWN, PV_EUR, by_year, project, times, value, write_curves
from tests.making import rows, said

pytestmark = pytest.mark.usefixtures("short_base_years")

BOTH_EUR = PV_EUR + BATTERY_EUR
THREE = {name: {2030: times(factor)} for name, factor in {"high": 1.5, "low": 0.75, "central": 1}.items()}
SCULPTED = {"finance.dscr": 1.25, "finance.interest_percent": 0, "finance.debt_percent": 100}
PPA = {"kind": "ppa", "assets": ["pv"], "share_percent": 100, "price_eur_per_mwh": 30}
WEARING = {"assets.battery.fade_percent_per_year": 4, "assets.battery.fade_percent_per_1000_cycles": 8}


def exceeded(result, figure):
    return result.exceedance.set_index("figure").loc[figure].tolist()


def test_three_curves_have_their_own_years_under_the_loan_of_the_least(tmp_path):
    result = value(project(tmp_path, THREE), SCULPTED, out=tmp_path / "out")
    assert (
        " ".join(result.simulated)
        == "curve year base_year baseload spread solar_capture hours_at_or_below_zero revenue_eur"
    )
    assert " ".join(result.exceedance) == "figure p50 p75 p90 p99"
    assert result.returns["curve"].tolist() == ["high", "low", "central"]
    assert result.returns["npv_eur"].tolist() == pytest.approx([3 * each * BOTH_EUR - 2.1e6 for each in (1.5, 0.75, 1)])
    assert result.returns["debt_eur"].tolist() == pytest.approx([3 * 0.75 * BOTH_EUR / 1.25] * 3)
    assert result.returns["min_dscr"].tolist() == pytest.approx([2.5, 1.25, 1.25 / 0.75])
    assert result.storage["npv_eur"].tolist() == pytest.approx(
        [3 * each * BATTERY_EUR - 1e5 for each in (1.5, 0.75, 1)]
    )
    assert exceeded(result, "revenue_eur_per_year") == pytest.approx([BOTH_EUR, *[0.75 * BOTH_EUR] * 3])
    assert exceeded(result, "equity_irr_percent")[0] == result.returns["equity_irr_percent"][2]
    assert result.cases["project"].prices["day_ahead"].tolist() == DAY.tolist()
    assert "not the real ones of these dates" in said(result.cases["project"])
    answer = said(result)
    for words in (
        "sized on “low”",
        "positive only on “high”",
        "On “central”, the project",
        "One base year says nothing",
    ):
        assert words in answer
    loaded = rollsim.load(tmp_path / "out")
    assert (loaded.summary, said(loaded)) == (result.summary, answer)
    assert {"curves", "revenue", "debt", "day"} <= set(loaded.figures())


def test_a_curve_of_the_base_years_own_figures_gives_the_valuation_on_history(tmp_path):
    study = project(tmp_path, {"same": {2030: OWN}}, years=8, contracts={"ppa": PPA | {"years": 3}})
    changes = WEARING | {"assets.pv.fade_percent_per_year": 1, "finance.inflation_percent": 3, "finance.dscr": 1.4}
    changes |= {"market.charges.generation_tax": "es", "finance.tax_rules": "es"}
    ours, theirs = value(study, changes), value(study, changes | {"curves": None})
    pd.testing.assert_frame_equal(*(each.statements.drop(columns="curve") for each in (ours, theirs)), rtol=1e-4)
    assert ours.plants["life_years"].tolist() == theirs.plants["life_years"].tolist() == pytest.approx([8, 30 / 6.92])


def test_a_whole_real_year_earns_its_own_revenue_at_its_rounded_figures(tmp_path, monkeypatch):
    monkeypatch.undo()
    curves = {
        "file": write_curves(tmp_path, {"same": {2025: (63.0, 60.1, 39.9)}}),
        "money": "real",
        "solar": "solar_share",
    }
    changes = {"start": "2023-12-20", "end": "2024-12-31", "data.typical_years": ["almeria"], "curves": curves}
    result = value("battery-2025", changes | {"finance.lifetime_years": 5})
    real = rollsim.run("battery-2025", changes | {"start": "2024-01-01"})
    assert result.statements["revenue_eur"].tolist()[1:] == pytest.approx(
        [real.summary["accounts"]["owner"]["profit_eur"]] * 5, rel=0.002
    )
    assert (
        "The days between start and end that make no whole calendar year are in no base year."
        in result.summary["notes"]
    )
    assert "leaves out the study's curves" in said(real)


@pytest.mark.parametrize(
    ("keys", "factors"),
    [
        ({"money": "real"}, [1, 1.5, 2, 2]),
        ({"money": "real", "price_year": 2027}, [1.21, 1.815, 2.42, 2.42]),
        ({"money": "nominal"}, [1 / 1.1, 1.5 / 1.21, 2 / 1.331, 2 / 1.331]),
    ],
)
def test_years_are_interpolated_in_the_curves_money_and_the_last_is_held_in_real_terms(tmp_path, keys, factors):
    study = project(tmp_path, {"only": {2030: OWN, 2032: times(2)}}, ["pv"], years=4)
    result = value(study, {f"curves.{key}": each for key, each in keys.items()} | {"finance.inflation_percent": 10})
    assert result.curves["baseload"].tolist() == pytest.approx(50 * np.array(factors))
    assert by_year(result) == pytest.approx(PV_EUR * np.array(factors) * 1.1 ** np.arange(1, 5))
    assert "After 2032, the prices of “only” are held at that year's, in real terms." in said(result)


def test_the_years_where_something_ends_or_bends_are_simulated_and_equal_ones_run_once(tmp_path, monkeypatch):
    toll = {"kind": "tolling", "assets": ["battery"], "eur_per_mw_year": 1000, "years": 9}
    curve = {2026: OWN, 2045: OWN, 2046: times(1.1), 2047: OWN}
    study = project(tmp_path, {"only": curve}, years=25, contracts={"ppa": PPA | {"years": 6}, "toll": toll})
    changes = {"finance.first_year": 2026, "assets.battery.lifetime_years": 13, "market.charges.generation_tax": "es"}
    runs, simulate = [], batch.simulate
    monkeypatch.setattr(batch, "simulate", lambda *given: runs.append(1) or simulate(*given))
    result = value(study, changes)
    revenue = result.simulated.set_index("year")["revenue_eur"]
    assert revenue.index.tolist() == [2026, 2027, 2028, 2031, 2032, 2034, 2035, 2038, 2039, 2045, 2046, 2047, 2050]
    assert revenue[[2027, 2031, 2034, 2035, 2039, 2046]].tolist() == pytest.approx(
        [PV_EUR * (1.5 - 0.035) + 1000, 1.5 * PV_EUR + 1000, PV_EUR + 1000, BOTH_EUR, PV_EUR, 1.1 * PV_EUR]
    )
    assert len(runs) == 9 + len(result.probes.drop_duplicates(["factor", "change_percent", "plants", "contracts"]))


def test_each_year_offers_at_its_own_real_strike(tmp_path):
    """With half its output under contract, the plant runs at a price of -20 only while the real strike is over 20."""
    day, ppa = np.where(DAY == 20, -20, DAY), PPA | {"share_percent": 50}
    study = project(
        tmp_path, {"only": {2030: (110 / 3, 120, -20)}}, ["pv"], years=2, days=[day], contracts={"ppa": ppa}
    )
    result = value(study, {"finance.inflation_percent": 100 * (2**0.5 - 1)})
    assert result.simulated["revenue_eur"].tolist() == pytest.approx([365 * 80 * (30 / 2**0.5 - 20) / 2, 0], abs=1)


@pytest.mark.parametrize("cells", [None, 1000], ids=["ends", "repowered"])
def test_interpolated_years_are_near_those_that_simulating_all_gives(tmp_path, monkeypatch, cells):
    study = project(tmp_path, {"only": {2030: OWN, 2036: (46, 68, 19), 2045: (44, 60, 21)}}, ["battery"], years=16)
    changes = {"assets.battery.fade_percent_per_year": 3.1, "assets.battery.replacement_eur_per_mwh": cells}
    some = value(study, changes)
    monkeypatch.setattr(on_curves, "_MAX_STEP", -1)
    every = value(study, changes)
    assert len(some.simulated) < len(every.simulated) == (16 if cells else 10)
    assert by_year(some) == pytest.approx(by_year(every), rel=0.005)
    assert by_year(every)[0] == pytest.approx(BATTERY_EUR * (1 - 0.031 / 2))


def test_a_battery_beside_an_existing_farm_has_only_what_it_adds_and_twice_the_size_twice_the_money(tmp_path):
    study, changes = project(tmp_path, {"only": {2030: OWN, 2032: times(1.1)}}), {"assets.pv.existing": True}
    result = value(study, changes | {"curves.yield_sigma_percent": 5})
    assert by_year(result) == pytest.approx(BATTERY_EUR * np.array([1, 1.05, 1.1]))
    assert exceeded(result, "revenue_eur_per_year") == pytest.approx([1.05 * BATTERY_EUR] * 4)
    assert "changes nothing, as the project has no new wind or solar plant" in said(result)
    doubled = value(study, changes | {"assets.battery.power_mw": 2, "assets.battery.storage_mwh": 4})
    assert by_year(doubled) == pytest.approx(2 * np.array(by_year(result)))


def test_the_loan_ends_with_the_shortest_life_on_any_curve(tmp_path):
    """The battery cycles, and so ages, only on the curve whose spread pays its cost."""
    study = project(tmp_path, {"idle": {2030: times(0.6)}, "busy": {2030: OWN}}, ["battery"], years=8)
    changes = {"assets.battery.fade_percent_per_1000_cycles": 15, "assets.battery.cost_eur_per_mwh": 60}
    changes |= {"finance.capacity_eur_per_mw_year": 20_000} | SCULPTED
    result, life = value(study, changes), 30 / (15 * 0.365)
    assert result.plants["life_years"].tolist() == pytest.approx([8, life])
    assert result.returns["debt_eur"].tolist() == pytest.approx([life * 16_000] * 2)
    assert result.returns["min_dscr"].min() >= 1.25
    assert result.statements.groupby("curve")["debt_balance_eur"].last().tolist() == [0, 0]
    assert "The loan is repaid within 5.5 years, the project's shortest life on any curve." in said(result)


def test_each_year_draws_a_base_year_and_a_floor_is_set_against_each(tmp_path):
    """Both base years have the curve's figures. In the second, two of the dearest hours hold most of the spread."""
    peaked = np.r_[DAY[:16], 120, 120, 80, 80, DAY[20:]]
    study = project(tmp_path, {"only": {2030: OWN}}, ["battery"], years=2, days=[peaked, DAY])
    merchant = value(study)
    good, poor = rows(merchant.simulated, year=2030)["revenue_eur"]
    assert (good, poor) == pytest.approx((1.25 * BATTERY_EUR, BATTERY_EUR))
    assert by_year(merchant) == pytest.approx([(good + poor) / 2] * 2)
    p50, _, p90, _ = exceeded(merchant, "revenue_eur_per_year")
    assert (p50, p90) == pytest.approx(((good + poor) / 2, poor))
    assert "2 base years are a small sample" in said(merchant)
    floor = {"kind": "floor", "assets": ["battery"], "eur_per_mw_year": 1.1 * poor}
    assert by_year(value(study, {"contracts.floor": floor})) == pytest.approx([(good + 1.1 * poor) / 2] * 2)


@pytest.mark.parametrize(
    ("ppa", "revenue_eur", "at_risk_eur"),
    [
        (None, PV_EUR, PV_EUR),
        (PPA, 1.5 * PV_EUR, 1.5 * PV_EUR),
        (PPA | {"share_percent": None, "mw": 1}, PV_EUR - 8760 * 20, PV_EUR),
    ],
    ids=["merchant", "as produced", "baseload"],
)
def test_a_yield_scales_what_the_output_fetches_and_no_fixed_volume(tmp_path, ppa, revenue_eur, at_risk_eur):
    result = value(
        project(tmp_path, {"only": {2030: OWN}}),
        {"curves.yield_sigma_percent": 10, "contracts": {"ppa": ppa} if ppa else {}},
    )
    expected = [BATTERY_EUR + revenue_eur - 0.1 * sigmas * at_risk_eur for sigmas in (0, 0.674, 1.282, 2.326)]
    assert exceeded(result, "revenue_eur_per_year") == pytest.approx(expected, abs=0.005 * at_risk_eur)
    assert exceeded(result, "npv_eur") == pytest.approx(3 * np.array(exceeded(result, "revenue_eur_per_year")) - 2.1e6)
    assert np.isnan(exceeded(result, "min_dscr")).all()


def test_p50_lies_between_two_equal_curves(tmp_path):
    result = value(project(tmp_path, {name: THREE[name] for name in ("low", "high")}, ["battery"], years=1))
    assert exceeded(result, "revenue_eur_per_year") == pytest.approx(BATTERY_EUR * np.array([1.125, 0.75, 0.75, 0.75]))
    assert f"its mean is {euros(1.125 * BATTERY_EUR - 1e5)}" in said(result)


def test_a_stored_result_takes_other_terms_as_a_new_run_does_or_refuses_them(tmp_path):
    study = project(tmp_path, THREE, years=4, contracts={"ppa": PPA | {"years": 2}})
    given = {"curves.money": "nominal", "finance.inflation_percent": 2, "assets.battery.fade_percent_per_year": 2}
    value(study, given, out=tmp_path / "out")
    changes = SCULPTED | {"finance.debt_curve": "high", "finance.tax_percent": 25, "curves.yield_sigma_percent": 0.5}
    changes |= {"curves.weights": {"high": 0.95, "low": 0.05}}
    again = rollsim.load(rollsim.report(tmp_path / "out", changes, out=tmp_path / "again").parent)
    fresh = value(study, given | changes)
    for name in ("returns", "statements", "exceedance", "simulated"):
        pd.testing.assert_frame_equal(again.tables[name], fresh.tables[name], check_dtype=False)
    low, high = (rows(again.returns, curve=name)["npv_eur"][0] for name in ("low", "high"))
    assert exceeded(again, "npv_eur")[2:] == pytest.approx([high, low], rel=0.05)
    assert "On “low”, in 2032 to 2033 its cash does not cover the debt service." in said(again)
    assert "For 50%, write 50." in said(again)
    for key, each in {
        "finance.first_year": 2031,
        "finance.inflation_percent": 3,
        "finance.lifetime_years": 5,
        "assets.battery.fade_percent_per_year": 3,
        "assets.pv.fade_percent_per_year": 1,
        "contracts.ppa.years": 3,
        "curves.money": "real",
    }.items():
        with pytest.raises(rollsim.InputError, match=f"{key} cannot be changed without a new simulation"):
            rollsim.report(tmp_path / "out", {key: each}, out=tmp_path / "refused")
    with pytest.raises(rollsim.InputError, match=r"debt_curve is lo, which is no curve.*Did you mean low"):
        rollsim.report(tmp_path / "out", {"finance.debt_curve": "lo"}, out=tmp_path / "refused")


def test_a_stopped_valuation_resumes_unless_its_curves_have_changed(tmp_path):
    study = project(tmp_path, {"only": {2030: OWN, 2032: times(2)}})

    def stop(done, _):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        value(study, out=tmp_path / "out", progress=stop)
    resumed = value(study, out=tmp_path / "out", resume=True)
    pd.testing.assert_frame_equal(resumed.statements, value(study).statements)
    write_curves(tmp_path, THREE)
    with pytest.raises(rollsim.InputError, match=r"curves\.csv changed since it was started"):
        value(study, out=tmp_path / "out", resume=True)


def test_rankings_take_the_mean_over_the_curves_and_other_jobs_say_that_they_leave_them_out(tmp_path):
    study, changes = project(tmp_path, THREE, ["battery"]), {"curves.weights": {"high": 0.5, "central": 0.5}}
    other = tmp_path / "other"
    other.mkdir()
    vary = {"curves.file": [study["curves"]["file"], write_curves(other, dict.fromkeys(THREE, THREE["low"]))]}
    swept = rollsim.sweep(study, changes, vary=vary, rank_by="npv", workers=1)
    assert swept.sweep["npv_eur"].tolist() == pytest.approx([3 * each * BATTERY_EUR - 1e5 for each in (1.25, 0.75)])
    assert "Warning: “high” and “low” have the same figures in every year." in said(swept)
    sized = rollsim.size(study, changes | {"size.neighbours": "none"}, rank_by="npv", workers=1)
    size = rows(sized.sizes, size="study").iloc[0]
    assert size["npv_eur"] + size["investment_eur"] == pytest.approx(3 * 1.25 * BATTERY_EUR)
    for result in (swept, sized):
        assert "each figure is the mean over them" in " ".join(result.summary["notes"])
        assert "leaves out the study's curves" not in said(result)
    for result in (rollsim.compare(study, workers=1), rollsim.sweep(study, seeds=1, workers=1)):
        assert "leaves out the study's curves" in said(result)


def test_a_curve_out_of_reach_is_refused_with_figures_that_are_not(tmp_path):
    study = project(tmp_path, {"only": {2030: OWN, 2031: (50, 10, 20)}}, years=2)
    with pytest.raises(
        rollsim.InputError, match=r"in 2031 the curve only asks for baseload 50.0, spread 10.0"
    ) as error:
        rollsim.check(study)
    nearest = [float(word.strip(",")) for word in str(error.value).split("can are ")[1].split() if word[0].isdigit()]
    write_curves(tmp_path, {"only": {2030: nearest}})
    assert rollsim.check(study).curves["spread"].tolist() == [nearest[1]] * 2


def test_a_curve_far_from_every_base_year_gets_a_warning(tmp_path):
    study = project(tmp_path, {"near": {2030: times(1.9)}, "far": {2030: times(1.9), 2032: times(2.5)}})
    [warning] = [each for each in rollsim.check(study).summary["caveats"] if "far from every base year" in each]
    assert "on “far” in 2031 to 2032." in warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"curves.money": None}, "curves.money is missing"),
        ({"curves.file": None}, "curves.file is missing"),
        ({"curves.file": "none.csv"}, "Cannot read none.csv"),
        ({"curves.hourly.low": "low.csv"}, "curves.hourly stands in place of curves.file"),
        ({"curves.money": "nominal", "curves.price_year": 2026}, "curves.price_year applies to real money"),
        ({"curves.timezone": "UTC"}, "curves.timezone applies to hourly files"),
        ({"curves.weights": {"low": 30, "high": 70}}, "curves.weights add up to 100"),
        ({"curves.weights": {"centre": 1}}, "curves.weights names centre.*Did you mean central"),
        ({"finance.debt_curve": "base"}, "finance.debt_curve is base, which is no curve"),
        ({"finance.debt_curve": "low", "curves": None}, "the study has no curves"),
        ({"finance.first_year": 2029}, "begins in 2030, and operation in 2029"),
        ({"curves.solar": None}, "solar_capture is weighted by solar output, and the study has none"),
        ({"curves.solar": "sun"}, "curves.solar.column needs the column sun"),
        ({"market": {"kind": "auction"}}, "curves applies to a replay"),
        ({"forecast.generators.price.model": "file"}, "scenario"),
    ],
)
def test_what_cannot_be_valued_is_refused_by_name(tmp_path, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        value(project(tmp_path, THREE, ["battery"]), changes)


def test_the_example_needs_a_whole_year_and_is_copied_with_its_curves(tmp_path, monkeypatch, capsys):
    monkeypatch.undo()
    with pytest.raises(rollsim.InputError, match="whole calendar years, and 2025-01-01 to 2025-06-30 holds none"):
        value("project", {"end": "2025-06-30"})
    with pytest.raises(SystemExit) as exit_:
        main(["check", str(rollsim.init(tmp_path, "project"))])
    printed = " ".join(capsys.readouterr().out.split())
    assert exit_.value.code == 0
    assert "central 2028 56.86" in printed
    assert "The spreads and capture prices are illustrations" in printed
