import json

import pytest

import rollsim
from rollsim.cli import main
from rollsim.studies import batch
from tests.making import FARM, UNIT, make_study, rows
from tests.studies.sizing.studies import FINANCE, RATINGS, STORE, arbitrage, best, bottleneck, ratings


@pytest.mark.slow
def test_the_best_plant_takes_just_the_wind_that_the_grid_refuses(tmp_path):
    result = rollsim.size(bottleneck(tmp_path), workers=1, out=tmp_path / "out")
    written = json.loads((tmp_path / "out" / "size.json").read_text())
    assert [written[key] for key in RATINGS] == ratings(result, "optimum") == [3, 18 / 16, 18]
    assert written["npv_eur"] == pytest.approx(40 * 366 * 18 * 80 - (3 * 400_000 + 18 / 16 * 500_000 + 18 * 2000))
    assert written["bounds_reached"] == []
    assert result.sizes["npv_eur"].count() == 12
    assert result.sizes["foresight_npv_eur"].max() == pytest.approx(written["npv_eur"])
    assert ratings(result, "open reservoir") == [1, 1, 6]
    assert rows(result.sizes, size="open ratings")["level_range_mwh"][0] == pytest.approx(18)


def test_each_size_is_run_on_the_horizon_that_suits_it(tmp_path, monkeypatch):
    horizons, run_case = {}, batch.run_case

    def recorded(study, *others):
        if (store := study.settings.assets.get("store")) and "perfect-foresight" not in others:
            horizons[round(store.duration_h)] = study.settings.forecast.horizon_h
        return run_case(study, *others)

    monkeypatch.setattr(batch, "run_case", recorded)
    rollsim.size(arbitrage(tmp_path, size={"neighbours": "none"}), workers=1)
    assert (horizons[10], horizons[16]) == (48, 72)


def test_a_price_taker_that_pays_grows_to_a_bound_and_says_so(tmp_path):
    result = rollsim.size(arbitrage(tmp_path, size={"neighbours": "none"}), workers=1)
    assert [best(result)[key] for key in RATINGS] == [10, 3.75, 60]
    assert best(result)["bounds_reached"] == ["size.max_pump_mw"]
    assert any("lies at a bound: size.max_pump_mw" in note for note in result.summary["notes"])
    assert any("day(s) alone" in note for note in result.summary["notes"])


def test_a_price_taker_that_does_not_pay_is_not_built(tmp_path, capsys):
    study = arbitrage(tmp_path, low=70)
    file = tmp_path / "study.toml"
    file.write_text(
        f"start = {study['start']}\nend = {study['end']}\ndata.files = ['data.csv']\nagents.owner.assets = ['store']\n"
        "market = { imbalance = 'penalty', penalty = 0.3 }\n[assets.store]\n"
        + "".join(f"{key} = {value!r}\n" for key, value in STORE.items())
    )
    with pytest.raises(SystemExit, match="0"):
        main(["size", str(file), "--workers", "1", "--out", str(tmp_path / "out")])
    written = json.loads((tmp_path / "out" / "size.json").read_text())
    assert [written[key] for key in [*RATINGS, "npv_eur"]] == [0, 0, 0, 0]
    assert "Build nothing" in capsys.readouterr().out


def test_lower_bounds_force_a_plant_that_loses(tmp_path):
    size = {"min_pump_mw": 2, "max_pump_mw": 2, "neighbours": "none"}
    result = rollsim.size(arbitrage(tmp_path, low=74, size=size), workers=1)
    assert best(result)["pump_mw"] == 2
    assert best(result)["npv_eur"] < 0


@pytest.mark.slow
def test_a_rolling_figure_is_the_one_that_compare_gives(tmp_path):
    days = {"start": "2024-01-15", "end": "2024-01-17", "size.neighbours": "none"}
    sized = rows(rollsim.size("portugal-tariff", days, workers=1).sizes, size="study").iloc[0]
    compared = rollsim.compare("portugal-tariff", days, workers=1).finance.set_index("case")["npv_eur"]
    assert (sized["npv_eur"], sized["foresight_npv_eur"]) == pytest.approx(compared.tolist())


def test_further_rounds_search_on_from_the_best_neighbour(tmp_path):
    """Foresight sees a spike for which it wants a large plant. The rolling strategy cannot see it coming."""
    price = ([70] * 8 + [100] * 16) * 9
    price[-2] = 3000
    size = {"neighbours": "scaled", "step_percent": 50, "rounds": 2, "min_turbine_mw": 2}
    study = make_study(tmp_path, {"store": STORE}, {"price": price}, history=7, size=size)
    result = rollsim.size(study, {"finance.turbine_eur_per_mw": 2e6, "forecast.scenarios": 1}, workers=1)
    assert ratings(result, "optimum")[1] == 10
    assert best(result)["turbine_mw"] == 2.5
    assert any("Raise size.rounds" in note for note in result.summary["notes"])


@pytest.mark.slow
def test_small_plants_are_tried_before_the_answer_is_nothing(tmp_path):
    """Foresight builds for a spike that the rolling strategy misses. Only a small plant pays, on the farm's errors."""
    price = [80] * 24 * 9
    price[-2] = 3000
    wind = [10.2, 9.8] * 12 * 9
    columns = {"price": price, "farm": wind, "farm_forecast": [10.0] * 24 * 9}
    assets = {"farm": FARM, "store": STORE | {"pump_mw": 6, "turbine_mw": 6, "pump_efficiency": 1}}
    study = make_study(tmp_path, assets, columns, history=7, size={"neighbours": "scaled"})
    # On a flat forecast the offers for the spike's hour tie, and only the one of a full solve lets the small plant pay.
    result = rollsim.size(study, {"market.penalty": 0.9, "solver.full_detail": True}, workers=1)
    assert rows(result.sizes, size="optimum")["npv_eur"][0] < 0 < best(result)["npv_eur"]
    assert best(result)["pump_mw"] < 1
    assert result.sizes["size"].str.startswith("small plant").any()


def test_an_island_stores_the_wind_that_it_would_curtail(tmp_path):
    wind = ([26.0] * 8 + [0.0] * 16) * 2
    town = {"kind": "demand", "load": {"column": "load"}, "forecast": {"column": "load"}}
    assets = {"farm": FARM, "store": STORE, "town": town, "diesel": UNIT | {"min_mw": 0, "max_mw": 40}}
    columns = {"farm": wind, "farm_forecast": wind, "load": [20.0] * 48}
    study = make_study(tmp_path, assets, columns, market={"kind": "central"}, finance=FINANCE)
    result = rollsim.size(study, {"size.neighbours": "none"}, workers=1)
    assert ratings(result, "optimum") == [6, 36 / 16, 36]
    optimum = best(result)["optimum"]
    assert optimum["foresight_recovered_eur_per_year"] == pytest.approx(36 * 50 * 366)


@pytest.mark.slow
def test_an_auction_is_sized_at_its_own_prices_and_checked_in_the_auction():
    result = rollsim.size("auction", {"end": "2024-01-02", "size.neighbours": "none"}, workers=1)
    assert result.cases["best"].summary["study"]["market"]["kind"] == "auction"
    assert best(result)["npv_eur"] == result.sizes["npv_eur"].max() >= 0
    assert any("prices of the study's own plant" in note for note in result.summary["notes"])


def test_one_of_two_stores_is_valued_on_top_of_the_other(tmp_path):
    changes = {"assets.old": STORE, "agents.owner.assets": ["farm", "store", "old"], "size.asset": "store"}
    result = rollsim.size(bottleneck(tmp_path, neighbours="none"), changes, workers=1)
    assert ratings(result, "optimum")[0] == 2
    assert best(result)["foresight_recovered_eur_per_year"] == pytest.approx(12 * 80 * 366)


@pytest.mark.slow
def test_a_resumed_sizing_repeats_no_run_and_writes_the_same_files(tmp_path, monkeypatch):
    study, cases, run_case = bottleneck(tmp_path, neighbours="none"), [], batch.run_case

    def stop_at_the_third(*given):
        cases.append(given[3])
        if len(cases) == 3:
            raise KeyboardInterrupt
        return run_case(*given)

    monkeypatch.setattr(batch, "run_case", stop_at_the_third)
    with pytest.raises(KeyboardInterrupt):
        rollsim.size(study, workers=1, out=tmp_path / "resumed")
    with pytest.raises(rollsim.InputError, match=r"size\.rounds changed since it was started"):
        rollsim.size(study, {"size.rounds": 2}, workers=1, out=tmp_path / "resumed", resume=True)
    resumed = rollsim.size(study, workers=1, out=tmp_path / "resumed", resume=True)
    assert cases.count("joint") == 3 + 1
    assert best(rollsim.size(study, workers=1, out=tmp_path / "resumed", resume=True)) == best(resumed)
    rollsim.size(study, workers=1, out=tmp_path / "whole")
    for name in ("size.json", "sizes.csv", "summary.json", "best/assets.csv", "none/summary.json"):
        assert (tmp_path / "resumed" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"size.min_pump_mw": 11}, r"size.min_pump_mw is 11, above size.max_pump_mw \(10\)"),
        ({"assets.store.pump_mw": 0}, "assets.store.pump_mw is 0.* Set size.max_pump_mw"),
        ({"size.asset": "stor"}, "Did you mean store"),
        ({"assets.store": None, "agents.owner.assets": ["farm"]}, "nothing to size"),
        ({"assets.old": STORE, "agents.owner.assets": ["farm", "store", "old"]}, "with size.asset"),
    ],
)
def test_bad_input_is_refused(tmp_path, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.size(bottleneck(tmp_path), changes)
