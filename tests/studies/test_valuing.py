"""The job `value`, and the jobs that take their finance from it."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import rollsim
from rollsim.base.amounts import euros
from rollsim.cli import main
from rollsim.studies import batch
from tests.making import BATTERY, FARM, PV, STORE, make_study, rows, said, weather

PPA = {"kind": "ppa", "assets": ["pv"], "share_percent": 100, "price_eur_per_mwh": 30, "years": 2}
TOLL = {"kind": "tolling", "assets": ["battery"], "eur_per_mw_year": 50_000}
LOSSLESS = {"kind": "battery", "power_mw": 1, "storage_mwh": 2, "charge_efficiency": 1, "discharge_efficiency": 1}
PV_EUR, PPA_EUR, BATTERY_EUR = (366 * eur for eur in (10 * (12 * 20 + 6 * 100), 10 * 24 * 30, 2 * 120))
"""In a year: the merchant farm, the farm under its PPA, and what the battery adds."""


def plain(folder, **tables):
    """A farm can give 10 MW at all times. Each day's prices are -20 for 6 hours, 20 for 12 and 100 for 6."""
    price = np.tile(np.repeat([-20.0, 20, 20, 100], 6), 9)
    columns = {"price": price} | dict.fromkeys(("pv", "pv_forecast"), np.full(len(price), 10.0))
    pv = PV | {"investment_eur": 4e6, "opex_eur_per_mw_year": 1000, "lifetime_years": 4}
    battery = LOSSLESS | {"investment_eur": 1e5, "opex_eur_per_mw_year": 2000, "lifetime_years": 3, "cycles_per_day": 1}
    finance = {"discount_percent": 0, "first_year": 2028}
    study = make_study(folder, {"pv": pv, "battery": battery}, columns, history=8, finance=finance, **tables)
    study["agents"]["owner"]["strategy"] = "deterministic"
    return study


def value(study, changes=None, **options):
    return rollsim.value(study, changes, workers=1, **options)


def revenue(result):
    return result.statements["revenue_eur"].tolist()[1:]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    study = plain(folder, contracts={"ppa": PPA})
    return study, folder / "out", value(study, out=folder / "out")


def test_a_project_has_each_plants_own_life_and_the_years_of_its_ppa_apart(stored):
    _, folder, result = stored
    table = result.statements
    assert " ".join(table) == (
        "curve year merchant_eur contracted_eur revenue_eur opex_eur ebitda_eur capex_eur depreciation_eur "
        "interest_eur tax_eur cfads_eur drawn_eur principal_eur debt_balance_eur dsra_eur dscr project_eur equity_eur"
    )
    assert " ".join(result.returns) == (
        "curve npv_eur irr_percent equity_irr_percent nominal_irr_percent nominal_equity_irr_percent debt_eur "
        "gearing_percent min_dscr mean_dscr llcr payback_years"
    )
    assert (set(table["curve"]), table["year"].tolist()) == ({"history"}, [2027, 2028, 2029, 2030, 2031])
    assert revenue(result) == pytest.approx([PPA_EUR + BATTERY_EUR] * 2 + [PV_EUR + BATTERY_EUR, PV_EUR])
    assert table["contracted_eur"].tolist() == pytest.approx([0, PPA_EUR, PPA_EUR, 0, 0])
    assert table["opex_eur"].tolist() == [0, 32_000, 32_000, 32_000, 30_000]
    assert result.returns["npv_eur"][0] == pytest.approx(2 * (PPA_EUR + PV_EUR) + 3 * BATTERY_EUR - 126_000 - 4.1e6)
    assert result.storage["npv_eur"][0] == pytest.approx(3 * (BATTERY_EUR - 2000) - 1e5)
    assert said(result).startswith("With its 1 day(s) scaled up to a year, the project has an NPV of")
    loaded = rollsim.load(folder)
    assert loaded.summary == result.summary
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_dtype=False)
    assert {"revenue", "day"} <= set(loaded.figures())


@pytest.mark.slow
def test_a_battery_added_to_an_existing_farm_is_valued_as_compare_values_it(tmp_path):
    assets = {"farm": FARM | {"existing": True}, "battery": BATTERY | {"fade_percent_per_year": 3}}
    contracts = {"ppa": PPA | {"assets": ["farm"], "years": 4}, "floor": TOLL | {"kind": "floor", "years": 6}}
    finance = {"tax_rules": "es", "dscr": {"contracted": 1.2, "merchant": 2}, "inflation_percent": 2, "dsra_months": 6}
    connections = {"grid": {"assets": list(assets), "export_mw": 15}}
    study = make_study(tmp_path, assets, weather(3), history=2, contracts=contracts, connections=connections)
    study["agents"]["owner"]["strategy"], study["finance"] = "deterministic", finance
    whole, compared = value(study), rollsim.compare(study, workers=1)
    ours, theirs = whole.returns.iloc[0], rows(compared.finance, case="joint").iloc[0]
    assert ours[["npv_eur", "equity_irr_percent", "min_dscr"]].tolist() == pytest.approx(
        theirs[["npv_eur", "equity_irr_percent", "min_debt_cover"]].tolist(), rel=1e-6
    )
    assert whole.storage["npv_eur"][0] == ours["npv_eur"]
    assert set(compared.faded["contracts"]) == {"ppa", "(none)"}
    sized = rollsim.size(study, {"size.neighbours": "none"}, workers=1)
    assert rows(sized.sizes, size="study")["npv_eur"][0] == pytest.approx(ours["npv_eur"])


@pytest.mark.parametrize("store", [BATTERY, STORE], ids=["battery", "pumped"])
def test_a_lone_store_is_a_project(tmp_path, store):
    study = make_study(
        tmp_path, {"store": store}, weather(3), history=2, finance={"tax_percent": 25, "debt_percent": 60}
    )
    theirs = rows(rollsim.compare(study, workers=1).finance, case="joint").iloc[0]
    figures = ["npv_eur", "irr_percent", "equity_irr_percent", "payback_years"]
    assert value(study).returns.iloc[0][figures].tolist() == pytest.approx(theirs[figures].tolist(), nan_ok=True)


def test_an_existing_farm_ages_and_ends_too(tmp_path):
    changes = {"assets.pv.existing": True, "assets.pv.lifetime_years": 2, "agents.owner.operation": "joint-sell-only"}
    assert revenue(value(plain(tmp_path), changes)) == pytest.approx([366 * 200] * 2 + [0])


@pytest.mark.parametrize(
    "farm", [{}, {"kind": "wind", "capacity_mw": 10, "output": None, "speed": {"column": "pv", "scale": 2}}]
)
def test_a_farms_output_fades_and_its_connection_hides_the_first_loss(tmp_path, farm):
    study = plain(tmp_path) | {"agents": {"owner": {"assets": ["pv"]}}}
    forecast = {"forecast": {"column": "pv", "scale": 2}} if farm else {}
    study["assets"] = {
        "pv": study["assets"]["pv"] | farm | forecast | {"fade_percent_per_year": 10, "lifetime_years": 3}
    }
    assert revenue(value(study)) == pytest.approx([0.95 * PV_EUR, 0.85 * PV_EUR, 0.75 * PV_EUR])
    limited = value(study, {"connections.grid": {"assets": ["pv"], "export_mw": 8.5}})
    assert revenue(limited) == pytest.approx([0.85 * PV_EUR, 0.85 * PV_EUR, 0.75 * PV_EUR])


def test_a_doubled_project_doubles_the_money_and_a_vanishing_battery_changes_nothing(tmp_path):
    terms = {"finance.dscr": 3, "finance.tax_percent": 25, "finance.inflation_percent": 2, "contracts.toll": TOLL}
    study, money = plain(tmp_path, contracts={"ppa": PPA}), ["npv_eur", "debt_eur"]
    doubled = {"assets.pv.capacity_mw": 60, "assets.pv.output.scale": 2, "assets.pv.forecast.scale": 2}
    doubled |= {"assets.pv.investment_eur": 8e6, "assets.battery.investment_eur": 2e5}
    doubled |= {"assets.battery.power_mw": 2, "assets.battery.storage_mwh": 4}
    once, twice = (value(study, terms | each).returns.iloc[0] for each in ({}, doubled))
    assert twice[money].tolist() == pytest.approx(2 * once[money])
    assert twice["equity_irr_percent"] == pytest.approx(once["equity_irr_percent"])
    for size in (0, 1e-5):
        tiny = value(study, terms | {"assets.battery.power_mw": size, "assets.battery.storage_mwh": size})
        assert tiny.storage["npv_eur"][0] == pytest.approx(0, abs=10)
        assert tiny.returns["npv_eur"][0] == pytest.approx(
            once["npv_eur"] - value(study, terms).storage["npv_eur"][0], abs=10
        )


def test_contracts_on_two_stores_share_all_that_the_stores_add_together(tmp_path):
    study, second = plain(tmp_path), TOLL | {"assets": ["second"]}
    study["assets"]["second"] = study["assets"]["battery"]
    study["agents"]["owner"]["assets"] += ["second"]
    study["connections"] = {"grid": {"assets": ["battery", "second"], "export_mw": 0.5}}
    value(study, {"assets.pv.existing": True, "contracts.a": TOLL}, out=tmp_path / "out")
    one = rollsim.load(tmp_path / "out")
    assert revenue(one) == pytest.approx([50_000 + one.storage["margin_eur_per_year"][0] / 2] * 3)
    both = rollsim.load(rollsim.report(tmp_path / "out", {"contracts.b": second}).parent)
    assert revenue(both) == pytest.approx([100_000] * 3)


def test_the_agent_that_builds_is_valued_and_named(tmp_path):
    study = plain(tmp_path) | {"agents": {"me": {"assets": ["pv"]}, "neighbour": {"assets": ["battery"]}}}
    with pytest.raises(rollsim.InputError, match="me and neighbour build plants"):
        value(study)
    assert "The project is pv, of “me”." in said(value(study, {"assets.battery.existing": True}))


def test_a_ranking_by_irr_names_the_runs_that_have_none(stored):
    vary = {"assets.pv.opex_eur_per_mw_year": [2e6, 1e6, 1000]}
    result = rollsim.sweep(stored[0], vary=vary, rank_by="equity-irr", workers=1)
    assert result.statistics[list(vary)].to_numpy().ravel().tolist() == [1000, 1e6, 2e6]
    assert "2 run(s) have no single real equity IRR" in said(result)
    assert f"at worst {euros(result.sweep['npv_eur'].min())}" in said(result)


def test_a_ppa_at_the_markets_own_price_changes_no_total(tmp_path):
    study = plain(tmp_path)
    pd.read_csv(tmp_path / "data.csv").assign(price=30.0).to_csv(tmp_path / "data.csv", index=False)
    terms = {"finance.tax_rules": "pt", "finance.inflation_percent": 3, "finance.dscr": 1.3}
    merchant, hedged = (value(study, terms | each) for each in ({}, {"contracts.ppa": PPA | {"indexed": True}}))
    split = ["merchant_eur", "contracted_eur"]
    pd.testing.assert_frame_equal(hedged.statements.drop(columns=split), merchant.statements.drop(columns=split))
    pd.testing.assert_frame_equal(hedged.returns, merchant.returns)


def test_the_statements_are_nominal_and_the_returns_follow_from_them(stored, tmp_path):
    terms = {
        "finance.inflation_percent": 10,
        "finance.discount_percent": 5,
        "finance.dscr": 4,
        "finance.build_years": 2,
    }
    result = rollsim.load(rollsim.report(stored[1], terms, out=tmp_path).parent)
    table, figures = result.statements, result.returns.iloc[0]
    year = table["year"] - 2027
    assert table["contracted_eur"].tolist() == pytest.approx([0, 0, PPA_EUR, PPA_EUR, 0, 0])
    assert table["revenue_eur"].iloc[-1] == pytest.approx(PV_EUR * 1.1**4)
    assert table["capex_eur"][:2].tolist() == pytest.approx([2.05e6 / 1.1, 2.05e6])
    assert (table["project_eur"] / (1.1 * 1.05) ** year).sum() == pytest.approx(figures["npv_eur"])
    assert (table["equity_eur"] / (1 + figures["nominal_equity_irr_percent"] / 100) ** year).sum() == pytest.approx(
        0, abs=1
    )
    assert 1 + figures["nominal_irr_percent"] / 100 == pytest.approx(1.1 * (1 + figures["irr_percent"] / 100))
    assert figures[["min_dscr", "mean_dscr", "llcr"]].tolist() == pytest.approx([4] * 3)
    assert figures["gearing_percent"] == pytest.approx(100 * table["drawn_eur"].sum() / table["capex_eur"].sum())


@pytest.mark.parametrize(
    "changes",
    [
        {"finance.tax_rules": "es", "finance.dscr": {"contracted": 1.2, "merchant": 2}, "finance.dsra_months": 6},
        {"contracts.toll": TOLL | {"share_percent": 50}, "contracts.floor": TOLL | {"kind": "floor"}},
        {"contracts.ppa.years": 4, "contracts.ppa.indexed": True, "finance.inflation_percent": 2},
        {"contracts.ppa": None},
        {"assets.pv.investment_eur": 3e6, "assets.pv.opex_eur_per_mw_year": None, "assets.battery.lifetime_years": 1},
        {"assets.pv.existing": True},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_report_on_other_terms_is_what_a_new_valuation_gives(stored, tmp_path, changes):
    study, folder, _ = stored
    with patch.object(batch, "simulate", side_effect=AssertionError):
        again = rollsim.load(rollsim.report(folder, changes, out=tmp_path).parent)
    fresh = value(study, changes)
    for name in ("returns", "statements", "storage", "plants"):
        pd.testing.assert_frame_equal(again.tables[name], fresh.tables[name], check_dtype=False)
    assert said(again) == said(fresh)


def test_a_stated_project_life_is_kept_while_its_plants_end_sooner(stored, tmp_path):
    rollsim.report(stored[1], {"finance.lifetime_years": 6}, out=tmp_path)
    longer = rollsim.load(rollsim.report(tmp_path, {"assets.pv.lifetime_years": 9}).parent)
    assert longer.plants["life_years"].tolist() == [6, 3]


def test_the_price_of_a_fixed_volume_needs_no_simulation(tmp_path):
    study = plain(tmp_path, contracts={"ppa": PPA | {"share_percent": None, "mw": 5}})
    before = value(study, out=tmp_path / "out")
    after = rollsim.load(rollsim.report(tmp_path / "out", {"contracts.ppa.price_eur_per_mwh": 31}).parent)
    assert np.subtract(revenue(after), revenue(before)) == pytest.approx([5 * 8784] * 2 + [0] * 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contracts.ppa.price_eur_per_mwh": 40}, "contracts.ppa.price_eur_per_mwh cannot be changed without a new"),
        ({"contracts.ppa.negative_prices": "unpaid"}, "contracts.ppa.negative_prices cannot be changed without"),
        ({"contracts.more": PPA | {"share_percent": 0}}, "contracts.more cannot be changed without"),
        ({"assets.battery.power_mw": 2}, "assets.battery.power_mw cannot be changed .* Run `rollsim value`"),
        ({"assets.pv.fade_percent_per_year": 1}, "assets.pv.fade_percent_per_year cannot .* could fade to"),
        ({"assets.battery.lifetime_years": 9}, "assets.battery.lifetime_years cannot .* could outlive assets.pv"),
        ({"contracts.toll": TOLL | {"assets": ["pv"]}}, "contracts.toll.assets holds pv, which is no storage"),
        ({"contracts.ppa.yeras": None}, "cannot remove contracts.ppa.yeras"),
        ({"finance.debt_years": 5}, "finance.debt_years is 5, which outlasts"),
        ({"assets.pv.investment_eur": None}, "assets.pv.investment_eur is missing"),
    ],
)
def test_a_report_refuses_by_name_what_it_cannot_answer_and_loses_nothing(stored, changes, message):
    _, folder, result = stored
    with pytest.raises(rollsim.InputError, match=message):
        rollsim.report(folder, changes)
    assert rollsim.load(folder).summary == result.summary


RIVAL = {"assets.theirs": PV, "agents.rival.assets": ["theirs"]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"assets.pv.investment_eur": None}, "assets.pv.investment_eur is missing. .* assets.pv.existing = true"),
        ({"assets.pv.existing": True, "assets.battery.existing": True}, "there is no project"),
        ({"finance.debt_years": 5}, "finance.debt_years is 5, which outlasts"),
        ({"finance.debt_years": 4, "assets.pv.existing": True}, "outlasts the plant's life of 3 years"),
        (RIVAL | {"contracts.a": PPA | {"assets": ["theirs"]}}, "contracts.a.assets holds theirs, .* another owner"),
        ({"assets.battery.existing": True, "contracts.a": TOLL}, "holds battery, which exists already"),
        (
            {
                "assets.pv.existing": True,
                "contracts.a": PPA | {"assets": ["pv", "battery"], "share_percent": None, "mw": 5},
            },
            "contracts.a has a fixed volume, on both new and existing plants",
        ),
        ({"finance.debt_years": 4, "assets.pv.investment_eur": None}, "If assets.pv is financed too, give its"),
        ({"market.kind": "auction"}, "market.kind is auction, and a project is valued on recorded prices"),
        ({"finance.dscr": 0.9}, "finance.dscr is 0.9. It must be greater than or equal to 1"),
        ({"finance.dscr": {"contracted": 1.2}}, "finance.dscr.merchant is missing"),
    ],
)
def test_a_project_that_cannot_be_valued_is_refused_before_it_runs(tmp_path, changes, message):
    with pytest.raises(rollsim.InputError, match=message):
        value(plain(tmp_path), changes, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_likely_typos_and_an_annuity_that_is_not_covered_are_named(tmp_path):
    changes = {"contracts.ppa": PPA | {"share_percent": 0.7}, "contracts.toll": TOLL | {"eur_per_mw_year": 95}}
    answer = said(value(plain(tmp_path), changes | {"finance.debt_percent": 90, "assets.pv.investment_eur": 2e7}))
    assert "contracts.ppa.share_percent is 0.7, which means 0.7%" in answer
    assert "contracts.toll.eur_per_mw_year is 95 EUR for each MW" in answer
    assert "In 2028 to 2031 its cash does not cover the debt service" in answer


def test_a_battery_that_takes_a_long_life_from_the_project_is_named(tmp_path):
    answer = said(value(plain(tmp_path), {"finance.lifetime_years": 30, "assets.battery.lifetime_years": None}))
    assert "assets.battery is given the project's life of 30 years, where 15 are usual" in answer


def test_a_run_says_that_it_leaves_a_toll_out(tmp_path):
    notes = rollsim.run(plain(tmp_path, contracts={"toll": TOLL})).summary["notes"]
    assert "contracts.toll acts on a year's margin, so a run leaves it out. `rollsim value` applies it." in notes


def test_a_stopped_valuation_resumes_with_the_stages_that_it_had_finished(stored, tmp_path):
    study, _, whole = stored

    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        value(study, out=tmp_path, progress=stop)
    with patch.object(batch, "simulate", side_effect=batch.simulate) as simulate:
        resumed = value(study, out=tmp_path, resume=True)
    assert simulate.call_count == len(whole.stages) + len(whole.probes) - 2
    pd.testing.assert_frame_equal(resumed.statements, whole.statements)
    assert resumed.summary == whole.summary


def test_a_sweep_ranks_projects_and_simulates_what_they_share_once(stored, tmp_path):
    study, _, merchant = stored
    vary = {"contracts.toll.share_percent": [0, 100], "assets.battery.storage_mwh": [2, 4]}
    changes = {"contracts.toll": TOLL | {"eur_per_mw_year": 1e5}, "assets.battery.investment_eur": 1e5}
    with patch.object(batch, "simulate", side_effect=batch.simulate) as simulate:
        result = rollsim.sweep(study, changes, vary=vary, rank_by="npv", workers=1, out=tmp_path)
    assert simulate.call_count == 6
    assert result.statistics[list(vary)].to_numpy().tolist() == [[0, 4], [100, 2], [100, 4], [0, 2]]
    assert result.sweep["npv_eur"][0] == merchant.returns["npv_eur"][0]
    assert said(result).startswith("4 of 4 runs finished. The project's NPV is at best")
    assert any("pays the same for each MW" in note for note in result.summary["notes"])
    with pytest.raises(rollsim.InputError, match=r"rank_by .* is irr"):
        rollsim.sweep(study, vary=vary, rank_by="irr")


@pytest.mark.parametrize(("rank_by", "storage_mwh"), [("npv", 4), ("equity-irr", 0)])
def test_a_sizing_ranks_by_the_whole_project(stored, tmp_path, rank_by, storage_mwh):
    changes = {"size": {"max_turbine_mw": 2, "max_storage_mwh": 4, "neighbours": "none"}}
    changes |= {"finance.battery_eur_per_mw": 0, "finance.battery_eur_per_mwh": 80_000, "finance.debt_percent": 50}
    result = rollsim.size(stored[0], changes, rank_by=rank_by, workers=1, out=tmp_path)
    best, column = result.summary["files"]["size"], result.summary["ranked_by"]
    assert best["storage_mwh"] == storage_mwh
    assert best[column] == result.sizes[column][0] == result.sizes[column].max() == result.returns[column][0]
    own = value(stored[0], changes | {"assets.battery.investment_eur": None})
    assert rows(result.sizes, size="study")[column][0] == pytest.approx(own.returns[column][0])


def test_a_sizing_may_choose_no_storage_or_nothing_at_all(stored, tmp_path):
    changes = {"size.neighbours": "none", "finance.battery_eur_per_mwh": 1e6}
    beside = rollsim.size(stored[0], changes, rank_by="npv", workers=1, out=tmp_path / "beside")
    assert said(beside).startswith("The project's NPV is highest without “battery”.")
    assert beside.returns["npv_eur"][0] == stored[2].storage["npv_without_storage_eur"][0]
    alone = rollsim.size(
        stored[0], changes | {"assets.pv.existing": True}, rank_by="equity-irr", workers=1, out=tmp_path / "a"
    )
    assert said(alone).startswith("Build nothing")


@pytest.mark.slow
def test_the_commands_print_the_answer(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    short = ["project", "--set", "end=2025-01-01", "--set", "curves=", "--workers", "1"]
    toll = "contracts.toll={kind='tolling', assets=['battery'], eur_per_mw_year=110000}"
    for command, words in [
        (["value", *short], "2025-01-01 to 2025-01-01, scaled up to a year"),
        (["report", "results/project/value", "--set", toll], "toll: Toll on 100% of battery"),
        (["sweep", *short, "--vary", "finance.dsra_months=0,6", "--rank-by", "equity-irr"], "best project comes first"),
    ]:
        with pytest.raises(SystemExit) as exit_:
            main(command)
        assert exit_.value.code == 0
        assert words in " ".join(capsys.readouterr().out.split())
