import math

import pandas as pd

from rollsim.reporting.result import Result
from rollsim.reporting.verdict import answer

FINANCE = {"lifetime_years": 40, "discount_percent": 7}
ONE_YEAR = {"recovered_eur": [2000.0]}


def compared(kind, without, payback_years=12.34, low=100.0, years=ONE_YEAR):
    table = pd.DataFrame({"case": ["no-storage", "separate", "joint"], "profit_eur": [without, 8000, without + 2000]})
    table = table if kind == "replay" else table.drop(index=1)
    accounts = ({"owner": {"agent": "owner", "profit_eur": eur}} for eur in table["profit_eur"])
    cases = {name: Result({"accounts": each}, {}) for name, each in zip(table["case"], accounts, strict=True)}
    table = table.assign(gain_eur=400.0, gain_low_eur=low, gain_high_eur=700.0, recovered_eur=2000.0, arc_percent=3.0)
    finance = pd.DataFrame({"case": ["joint"], "payback_years": payback_years, "npv_eur": -5000.0})
    finance = finance.assign(arc_percent=3.0, investment_eur=7e4, break_even_investment_eur=6e4, irr_percent=math.nan)
    tables = {"comparison": table, "finance": finance.assign(min_debt_cover=math.nan)}
    tables["years"] = pd.DataFrame(years).assign(case="joint", part_year=False, days=365)
    tables["cash_flows"] = pd.DataFrame({"case": "joint", "year": range(41)})
    study = {"end": "2024-12-31", "market": {"kind": kind}, "finance": FINANCE, "solver": {"recourse_branching": False}}
    summary = {"job": "compare", "synthetic": False, "owner": "owner", "study": study}
    summary["investment"] = {"keys_given": list(FINANCE)}
    return answer(Result(summary, tables, cases))


def test_a_plant_that_never_pays_back_says_so():
    assert "never pays back in its life of 40 years" in compared("replay", 6400, payback_years=math.nan)
    assert "pays back after 12.3 years, and its NPV at a real 7% is -5.0 kEUR" in compared("replay", 6400)


def test_the_year_that_earned_most_need_not_have_the_best_npv():
    years = {"year": [2023, 2024], "recovered_eur": [180, 150], "arc_percent": [18, 15], "npv_eur": [-200, 17]}
    words = compared("replay", 6400, years=years)
    assert "18.0% in the best (2023). Its NPV ranges from -200 EUR, if every year were like 2023, to 17" in words


def test_a_gain_whose_range_holds_zero_is_not_claimed():
    assert "added 400 EUR (5.0% of the stand-alone profit), which is distinguishable" in compared("replay", 6400)
    assert "not distinguishable from zero" in compared("replay", 6400, low=-100.0)


def test_each_kind_of_market_has_its_own_measure():
    assert compared("tariff", 20_000).startswith("The storage earned 2.0 kEUR, 10.0% on top of wind alone.")
    assert compared("central", -100_000).startswith("The storage avoided 2.0 kEUR, 2.00% of the system's cost")
