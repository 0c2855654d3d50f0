"""The example project on its curves, and what interpolating its years costs."""

import pandas as pd
import pytest

import rollsim
from rollsim.finance import on_curves

pytestmark = pytest.mark.years

FALLING_STORE = {
    "curves": {"money": "real", "solar": "solar_share"},
    "data.typical_years": ["almeria"],
    "data.period_minutes": 60,
    "finance.lifetime_years": 15,
}
FALLING = (
    "curve,year,baseload,spread,solar_capture\nc,2026,70,90,35\nc,2031,55,50,35\nc,2033,60,58,33\nc,2040,45,33,31\n"
)


@pytest.fixture(scope="module")
def example():
    return rollsim.value("project")


def interpolation_errors(valued, study, changes):
    """Return, in percent, how far each interpolated year's revenue lies from that of simulating every year."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(on_curves, "_MAX_STEP", -1)
        every = rollsim.value(study, changes)
    ours, theirs = (each.statements.set_index(["curve", "year"])["revenue_eur"] for each in (valued, every))
    interpolated = pd.MultiIndex.from_frame(every.simulated[["curve", "year"]])
    interpolated = interpolated.difference(pd.MultiIndex.from_frame(valued.simulated[["curve", "year"]]))
    return 100 * (ours[interpolated] / theirs[interpolated] - 1)


def test_the_example_on_its_three_curves(example):
    returns, storage = example.returns, example.storage
    assert returns["curve"].tolist() == ["low", "central", "high"]
    assert (returns["npv_eur"] / 1e6).tolist() == pytest.approx([-13.4, -6.2, -0.9], abs=0.07)
    assert (storage["npv_without_storage_eur"] / 1e6).tolist() == pytest.approx([-4.9, -1.2, 1.5], abs=0.07)
    assert returns["equity_irr_percent"].tolist() == pytest.approx([0.9, 4.0, 5.9], abs=0.07)
    assert (returns["debt_eur"] / 1e6).tolist() == pytest.approx([22.2] * 3, abs=0.07)
    both = example.simulated.merge(example.curves, on=["curve", "year"])
    for figure in ("baseload", "spread", "solar_capture"):
        assert both[f"{figure}_x"].tolist() == pytest.approx(both[f"{figure}_y"].tolist(), abs=0.01)


def test_its_interpolated_years_are_near_what_simulating_them_gives(example):
    errors = interpolation_errors(example, "project", {})
    assert len(errors) > 50
    assert errors.abs().max() < 0.2


def test_its_simulated_bars_are_near_what_a_new_valuation_gives(example, tmp_path):
    central = pd.read_csv(rollsim.init(tmp_path, "project").with_name("project-curves.csv")).query("curve == 'central'")
    npv_eur, bars = example.returns["npv_eur"][1], example.sensitivity.set_index("factor")["worse_npv_eur"]
    faster = {"assets.pv.fade_percent_per_year": 0.5, "assets.battery.fade_percent_per_year": 1}
    for factor, curve, changes, too_wide_percent in (
        ("spread", central.assign(spread=0.9 * central["spread"]), {}, 5),
        ("capture price", central.assign(solar_capture=0.9 * central["solar_capture"]), {}, 2),
        ("degradation", central, faster | {"assets.battery.fade_percent_per_1000_cycles": 3.125}, 0),
    ):
        curve.to_csv(file := tmp_path / f"{factor}.csv", index=False)
        fresh = rollsim.value("project", changes | {"curves.file": file}).returns["npv_eur"][0]
        assert 100 * ((bars[factor] - npv_eur) / (fresh - npv_eur) - 1) == pytest.approx(too_wide_percent, abs=1)


def test_the_interpolated_years_are_near_too_for_a_pumped_store_whose_spread_falls_by_two_thirds(tmp_path):
    (tmp_path / "curves.csv").write_text(FALLING)
    changes = FALLING_STORE | {"curves.file": tmp_path / "curves.csv"}
    errors = interpolation_errors(rollsim.value("pumped-2025", changes), "pumped-2025", changes)
    assert 0 < errors.abs().max() < 0.3
