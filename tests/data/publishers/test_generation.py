"""ENTSO-E's exports of generation, and OMIE's running file of prices."""

import pandas as pd
import pytest

import rollsim
from tests.data.reading.own.made import AUTUMN, SPRING, assert_counts, notes, numbers_in_day, periods, text
from tests.making import FARM, make_study, weather

OLD_HEADINGS = '"Area","MTU","Nuclear  - Actual Aggregated [MW]","Wind Onshore  - Actual Aggregated [MW]"'


def span(start, form="%d.%m.%Y %H:%M"):
    wall = start.tz_localize(None)
    return f"{wall:{form}} - {wall + pd.Timedelta(hours=1):{form}}"


def old_export(times, clock="CET/CEST"):
    return text(OLD_HEADINGS, *(f'"BZN|PT","{span(at)} ({clock})","7","{row}"' for row, at in enumerate(times)))


@pytest.mark.parametrize(
    ("clock", "zone"), [("CET/CEST", "Europe/Madrid"), ("WET/WEST", "Europe/Lisbon"), ("UTC", "UTC")]
)
@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_the_old_export_is_on_the_clock_in_its_cells(read, first, clock, zone):
    times = periods(first, timezone=zone)
    table = read(old_export(times, clock), zone="pt")
    assert_counts(table.wind, times)
    assert (list(table), "Left out: nuclear_actual_aggregated_mw" in notes(table)) == (["wind"], True)


def test_the_old_exports_columns_keep_the_names_that_0_2_gave_them(read, tmp_path):
    content = old_export(periods("2024-01-01", days=1))
    assert set(read(content, columns={"nuclear_mw": "nuclear_actual_aggregated_mw"}).nuclear_mw) == {7}
    for column, mean in (("wind_onshore_actual_aggregated_mw", 11.5), ("nuclear_actual_aggregated_mw", 7)):
        study = make_study(tmp_path, {"farm": FARM | {"output": {"column": column}}}, weather(1))
        study["data"]["files"].append(tmp_path / "farm.csv")
        assert rollsim.run(study).assets.available_mw.mean() == mean


@pytest.mark.parametrize("by_type", [True, False])
@pytest.mark.parametrize("first", [SPRING, AUTUMN])
def test_the_new_export_has_a_row_for_each_production_type(read, first, by_type):
    times, kinds = periods(first), ("Biomass", "Solar", "Wind Offshore", "Wind Onshore")
    pairs = [(kind, row) for row in range(len(times)) for kind in kinds]
    rows = [
        f'"{span(times[row], "%d/%m/%Y %H:%M:%S")}","BZN|ES","{kind}","{row if kind in kinds[1::2] else "n/e"}"'
        for kind, row in (sorted(pairs) if by_type else pairs)
    ]
    table = read(text('"MTU (CET/CEST)","Area","Production Type","Generation (MW)"', *rows))
    assert list(table) == ["wind", "solar"]
    assert_counts(table.wind, times)
    assert_counts(table.solar, times)


@pytest.mark.parametrize(("zone", "more"), [("es", 0), ("pt", 0.5)])
def test_omies_running_file_changes_from_hours_to_quarter_hours(read, zone, more):
    times = periods("2025-09-30", days=1).append(periods("2025-10-01", days=1, minutes=15))
    head = [
        "OMIE - Mercado de electricidad;Fecha Emisión :30/09/2025 - 13:20;;01/10/2025;"
        "Precios y volúmenes del mercado diario;",
        "Fecha;Periodo;Precio marginal en el sistema español (EUR/MWh);"
        "Precio marginal en el sistema portugués (EUR/MWh);",
    ]
    rows = [
        f"{at:%d/%m/%Y};{number};{number};{number},5;" for at, number in zip(times, numbers_in_day(times), strict=True)
    ]
    prices = read(text(*head, *rows, ";;;;").encode("cp1252"), zone=zone).price
    assert list(prices - more) == [*(hour for hour in range(1, 25) for _ in range(4)), *range(1, 97)]


def test_a_wind_column_of_ones_own_beside_the_old_export_stays_the_wind(tmp_path):
    (tmp_path / "export.csv").write_text(old_export(periods("2024-01-01", days=1)))
    farms = {name: FARM | {"output": {"column": name}} for name in ("wind", "wind_onshore_actual_aggregated_mw")}
    study = make_study(tmp_path, farms, weather(1) | {"wind": [5] * 24})
    study["data"]["files"].append(tmp_path / "export.csv")
    assert list(rollsim.run(study).assets.groupby("asset").available_mw.mean()) == [5, 11.5]


def test_an_export_that_a_spreadsheet_gave_marks_for_thousands_is_refused(read):
    with pytest.raises(rollsim.InputError, match=r"line 9: .* is 7\.100, and nothing shows"):
        read(old_export(periods(SPRING)).replace('","', '";"').replace('"7"', '"7.100"'))
