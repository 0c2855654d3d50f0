"""Yearly tables of curves, as people save them."""

import pytest

import rollsim
from rollsim.curves.table import read_curve_table
from tests.data.reading.own.made import workbook

HEAD = "curve,year,baseload,spread,solar_capture\n"
PLAIN = HEAD + "low,2030,50.5,70,25.125\nlow,2035,45,60,20\nhigh,2030,60,80,30\n"
EXPECTED = {"low": {2030: [50.5, 70, 25.125], 2035: [45, 60, 20]}, "high": {2030: [60, 80, 30]}}


def read(content, decimal=None):
    return read_curve_table(content.encode() if isinstance(content, str) else content, "curves.csv", decimal)


def figures(table):
    return {name: {year: row.tolist() for year, row in each.figures.iterrows()} for name, each in table.items()}


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        f"Price outlook, autumn\n\n{PLAIN}\nSource: a consultant\n",
        PLAIN.replace(HEAD, "Scenario,Year,Base load (€/MWh),Daily spread [EUR/MWh],Solar capture price\n"),
        PLAIN.replace(HEAD, "Escenario,Año,baseload_eur_per_mwh,spread_eur_mwh,solar_capture_eur_mwh\n").encode(
            "cp1252"
        ),
        PLAIN.replace(HEAD, HEAD + ",,EUR/MWh,EUR/MWh,EUR/MWh\n"),
        PLAIN.replace("low,2035", ",2035").replace("high,2030", HEAD + 'high,"2,030.00"'),
        HEAD + "low,2035,45,60,20\nhigh,2030,60,80,30\nlow,2030,50.5,70,25.125\n",
        workbook(
            Cover=[["Prices of Spain"]],
            low=[["Year", "Baseload", "Spread", "Solar capture"], [2030, 50.5, 70, 25.125], [2035, 45, 60, 20]],
            high=[[None, "Spread", "Year", "Baseload", "Solar capture"], [None, 80, 2030, 60, 30]],
        ),
    ],
    ids=["plain", "spanish", "utf-16", "title", "headings", "names", "units", "merged", "unsorted", "sheets"],
)
def test_each_form_gives_the_same_curves(content):
    assert figures(read(content)) == EXPECTED


def test_units_are_converted_and_other_columns_are_named():
    table = read(
        "year,baseload (c€/kWh),spread (EUR2026/kWh),solar_capture,afrr_up (EUR/MW/15min),baseload_pt,source\n"
        "2030,5,0.07,25,3,51,Illustrative\n"
    )
    assert figures(table) == {"curves": {2030: pytest.approx([50, 70, 25, 12])}}
    assert table["curves"].remarks == ["Illustrative"]
    assert table["curves"].notes == ["curves.csv: left out, as no figure of a curve: baseload_pt."]


def test_a_row_of_units_may_stand_above_the_headings():
    table = read(
        ",c€/kWh,EUR/MWh real 2026,,EUR/MW per quarter-hour\n"
        "year,baseload,TB4 spread,solar_capture,afrr_down\n2030,5,70,25,3\n"
    )
    assert figures(table) == {"curves": {2030: pytest.approx([50, 70, 25, 12])}}


def test_a_mark_that_only_three_digits_follow_is_the_decimal_one():
    assert figures(read(HEAD.replace(",", ";") + "low;2030;50,500;70,000;25,125\n"))["low"][2030] == [50.5, 70, 25.125]


def test_a_curve_may_leave_an_optional_column_empty():
    table = read(HEAD.replace("\n", ",afrr_up\n") + "low,2030,50,70,25,\nhigh,2030,60,80,30,9\n")
    assert figures(table) == {"low": {2030: [50, 70, 25]}, "high": {2030: [60, 80, 30, 9]}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no row of headings with a year"),
        ("curve,2030,2031\nbaseload,50,51\n", "Give a row to each curve and year"),
        (HEAD, "has headings but no rows"),
        (PLAIN.replace("spread", "tb2"), "line 1: there is no column spread. Add it in EUR/MWh, or rename one of: tb2"),
        (PLAIN.replace("solar_capture", "solar_capture (%)"), "has 'percent', which is no unit of solar_capture"),
        (PLAIN.replace("solar_capture", "solar_capture (rate)"), "has 'rate', which is no unit"),
        (PLAIN.replace("baseload", "baseload (CHF/MWh)"), "is not in euros"),
        (PLAIN.replace("spread", "Spread (2h)"), "has '2h', which is no unit of spread.*four most expensive hours"),
        (PLAIN.replace("spread", "spread [EUR/MW/day]"), "has 'eur mw day', which is no unit of spread"),
        (
            f"{HEAD[:-1]},afrr_up\n,,,,,EUR/kW/year\nlow,2030,5,7,2,88",
            "no unit of afrr_up. Give it as a price in EUR/MW/h",
        ),
        (PLAIN.replace("curve,", "view,"), "twice. Remove a row, or .* in a column headed curve"),
        (PLAIN.replace("solar_capture", "solar_capture_rate"), "there is no column solar_capture"),
        (PLAIN.replace("curve,", "baseload (nominal),"), "two columns hold baseload"),
        (PLAIN.replace("2035", "2030"), "line 3: the curve low has 2030 twice"),
        (PLAIN.replace("2035", "35"), "line 3: year is '35'"),
        (PLAIN.replace(",45,", ",,"), "line 3: baseload is empty"),
        (PLAIN.replace(",45,", ",tbc,"), "line 3: baseload is 'tbc', which is not a number"),
        (PLAIN.replace(",70,", ",-70,"), "line 2: spread is below zero"),
        (PLAIN.replace("low,2030", ",2030"), "line 2: the curve has no name"),
        (PLAIN.replace("low,2035", "Low.,2035"), "line 3: the curve 'Low.' seems to be 'low'"),
        (PLAIN.replace("50.5", "50,5"), "line 2: 6 cells under 5 headings"),
    ],
)
def test_a_fault_is_named_with_its_place(content, message):
    with pytest.raises(rollsim.InputError, match=message):
        read(content)
