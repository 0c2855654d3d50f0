"""One solar project beside the single-owner model of NREL's System Advisor Model (SAM), as the validation has it."""

import numpy as np
import pytest

import rollsim

pytestmark = pytest.mark.years

YEARS, CAPEX_EUR, OPEX_EUR, STRIKE, FADE_PERCENT, INFLATION_PERCENT = 25, 30e6, 500e3, 45, 0.4, 2
PV = {"kind": "solar", "capacity_mw": 50, "output": {"column": "solar_share", "scale": 50}, "forecast": {"error": 0}}
PV |= {"investment_eur": CAPEX_EUR, "opex_eur_per_mw_year": OPEX_EUR / 50, "fade_percent_per_year": FADE_PERCENT}
STUDY = {
    "start": "2023-01-01",
    "end": "2023-12-31",
    "data": {"prices": "es", "typical_years": ["almeria"]},
    "market": {"imbalance": "penalty", "penalty": 0},
    "assets": {"pv": PV},
    "agents": {"owner": {"assets": ["pv"]}},
    "contracts": {"ppa": {"kind": "ppa", "assets": ["pv"], "share_percent": 100, "price_eur_per_mwh": STRIKE}},
    "finance": {"lifetime_years": YEARS, "inflation_percent": INFLATION_PERCENT, "dscr": 1.5, "dsra_months": 6}
    | {"debt_percent": 100, "debt_years": 15, "interest_percent": 5},
}


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sam")
    untaxed = rollsim.value(STUDY, out=folder / "untaxed", workers=1)
    rollsim.report(folder / "untaxed", {"finance.tax_percent": 25}, out=folder / "taxed")
    return untaxed, rollsim.load(folder / "taxed")


def sam(valuation, **changes):
    """Run SAM on the plant's available output, with its fees, credits and other reserves off."""
    model = pytest.importorskip("PySAM.Singleowner").default("PVWattsSingleOwner")
    off = "construction_financing_cost cost_debt_fee equip1_reserve_cost months_working_reserve reserves_interest"
    off += " ppa_escalation land_area depr_alloc_macrs_5_percent depr_alloc_macrs_15_percent depr_alloc_sl_15_percent"
    inputs = dict.fromkeys([*off.split(), "depr_alloc_sl_20_percent"], 0)
    inputs |= {name: [0] for name in ("ptc_fed_amount", "state_tax_rate", "federal_tax_rate")}
    inputs |= {
        "gen": (1000 * valuation.cases["project"].assets["available_mw"]).tolist(),
        "system_capacity": 50_000,
        "analysis_period": YEARS,
        "total_installed_cost": CAPEX_EUR,
        "inflation_rate": INFLATION_PERCENT,
        "om_capacity": [OPEX_EUR / 50_000 * (1 + INFLATION_PERCENT / 100)],
        "degradation": (FADE_PERCENT * (np.arange(YEARS) + 0.5)).tolist(),
        "ppa_price_input": [STRIKE / 1000],
        "dscr": 1.5,
        "dscr_reserve_months": 6,
        "term_tenor": 15,
        "term_int_rate": 5,
        "depr_alloc_custom_percent": 100,
        "depr_custom_schedule": [100 / YEARS] * YEARS,
    }
    for name, each in (inputs | changes).items():
        model.value(name, each)
    model.execute()
    return model.Outputs.export()


def figures(outputs):
    return outputs["size_of_debt"], outputs["project_return_aftertax_irr"]


def ours(valuation):
    return tuple(valuation.returns[["debt_eur", "nominal_equity_irr_percent"]].iloc[0])


def test_with_no_tax_the_debt_and_every_year_agree(valued):
    untaxed, theirs = valued[0], sam(valued[0])
    assert ours(untaxed) == pytest.approx(figures(theirs), rel=1e-5)
    assert ours(untaxed) == pytest.approx((23.592e6, 17.07), rel=3e-4)
    rows = {"ebitda_eur": "cf_ebitda", "debt_balance_eur": "cf_debt_balance", "dsra_eur": "cf_reserve_debtservice"}
    for column, name in (rows | {"equity_eur": "cf_project_return_aftertax"}).items():
        assert untaxed.statements[column].tolist() == pytest.approx(theirs[name], abs=50), column


def test_with_tax_they_agree_once_sam_sizes_on_the_cash_after_its_own_tax(valued):
    taxed, tax_eur = valued[1], np.zeros(YEARS)
    for _ in range(25):  # SAM is given its own tax as a cost, which its taxable income then has added back.
        theirs = sam(taxed, federal_tax_rate=[25], om_fixed=tax_eur.tolist())
        tax_eur = 0.25 * (np.array(theirs["cf_fedtax_income_with_incentives"][1:]) + tax_eur)
    assert taxed.statements["tax_eur"][1:].tolist() == pytest.approx(tax_eur, abs=50)
    assert ours(taxed) == pytest.approx(figures(sam(taxed, om_fixed=tax_eur.tolist())), rel=1e-5)
    assert ours(taxed) == pytest.approx((20.910e6, 11.65), rel=3e-4)


@pytest.mark.parametrize(
    ("convention", "expected"),
    [
        ({"federal_tax_rate": [25]}, (23.592e6, 13.05)),
        ({"degradation": [FADE_PERCENT]}, (23.660e6, 17.25)),
        ({"om_capacity": [OPEX_EUR / 50_000]}, (23.670e6, 17.27)),
        ({"months_working_reserve": 6}, (23.592e6, 16.54)),
    ],
    ids=lambda each: next(iter(each)) if isinstance(each, dict) else "",
)
def test_each_of_sams_own_conventions_moves_it_as_the_validation_says(valued, convention, expected):
    assert figures(sam(valued[0], **convention)) == pytest.approx(expected, rel=4e-4)
