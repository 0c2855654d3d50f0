import pandas as pd
import pytest

from rollsim.base.errors import InputError
from tests.data.reading.own.made import AUTUMN, SPRING, assert_counts, notes, periods, text, workbook

HOURS = [f"H{hour}" for hour in range(1, 25)]
CLOCKS = [f"{hour:02}:00" for hour in range(25)]


def spring(headings, middle):
    return text(["Fecha", *headings], ["30/03/2024", *range(24)], ["31/03/2024", *middle], ["1/4/2024", *range(47, 71)])


def autumn(headings, middle, ordinary=list):
    first, last = ordinary(range(24)), ordinary(range(49, 73))
    return text(["Fecha", *headings], ["26/10/2024", *first], ["27/10/2024", *middle], ["28/10/2024", *last])


@pytest.mark.parametrize(
    "headings",
    [
        HOURS,
        [f"H{hour}" for hour in range(24)],
        [f"Hora {hour:02}" for hour in range(1, 25)],
        range(1, 25),
        CLOCKS[:24],
        CLOCKS[1:],
        [*CLOCKS[1:24], "00:00"],
        [f"{hour:02}-{hour + 1:02}" for hour in range(24)],
    ],
)
@pytest.mark.parametrize("middle", [[*range(24, 47), ""], [24, 25, "", *range(26, 47)]])
def test_spring_day_leaves_out_its_last_hour_or_the_one_that_the_clock_skips(read, headings, middle):
    assert_counts(read(spring(headings, middle)).value, periods(SPRING))


@pytest.mark.parametrize("middle", [[*range(24, 47), 0], [24, 25, 0, *range(26, 47)]])
def test_a_zero_may_stand_for_that_hour(read, middle):
    table = read(spring(HOURS, middle))
    assert_counts(table.value, periods(SPRING))
    assert "has 23 hours, so the 0" in notes(table)


def test_a_full_spring_day_needs_a_clock_that_never_changes(read):
    content = spring(HOURS, range(24, 48))
    with pytest.raises(InputError, match=r"line 3: 2024-03-31 has 23 hours.*data\.timezone"):
        read(content)
    assert len(read(content, timezone="UTC")) == 72


@pytest.mark.parametrize(
    ("headings", "ordinary"),
    [
        ([*HOURS, "H25"], lambda cells: [*cells, ""]),
        ([*HOURS, "H25"], lambda cells: [*cells, 0]),
        ([f"H{hour}" for hour in range(25)], list),
        (["H1", "H2", "H3A", "H3B", *HOURS[3:]], lambda cells: [*cells[:3], "", *cells[3:]]),
    ],
)
def test_autumn_day_fills_an_extra_column(read, headings, ordinary):
    assert_counts(read(autumn(headings, range(24, 49), ordinary)).value, periods(AUTUMN))


def test_autumn_day_with_no_extra_column_lacks_an_hour_and_says_which(read):
    table = read(autumn(HOURS, [24, 25, 26, *range(28, 49)]))
    assert table.value.to_dict() == {time: row for row, time in enumerate(periods(AUTUMN)) if row != 27}
    assert "taken to lack the repeated one" in notes(table)
    counted = read(text(["Fecha", *HOURS], ["31/03/2024", *range(23), ""], ["27/10/2024", *range(24)]))
    assert counted.value.index[-1] == pd.Timestamp("2024-10-27T21:00Z")


def test_quarter_hours_in_portugal_with_the_unit_in_the_title(read):
    ends = [f"{minutes // 60:02}:{minutes % 60:02}" for minutes in range(15, 1441, 15)]
    cells = [250 * row for row in range(92)]
    rows = [["Energia em kWh"], ["Data", *ends, "Total"], ["31/03/2024", *cells[:4], *[None] * 4, *cells[4:], 1]]
    table = read(workbook(Folha=rows), zone="pt")
    assert list(table) == ["value_mw"]
    assert_counts(table.value_mw, periods("2024-03-31", 1, 15, "Europe/Lisbon"))


def test_headings_name_the_series_and_their_order_does_not_matter(read):
    columns = {f"{name} H{hour}": hour - 1 + more for name, more in (("Precio", 0), ("x", 50)) for hour in range(1, 25)}
    table = read(text(["Fecha", *sorted(columns)], ["15/01/2024", *(columns[each] for each in sorted(columns))]))
    assert_counts(table.price, periods("2024-01-15", 1))
    assert_counts(table.x - 50, periods("2024-01-15", 1))


def test_a_row_for_each_day_and_meter_under_two_rows_of_headings(read):
    days = [[day, meter, *range(24)] for day in ("15/01/2024", "16/01/2024") for meter in "ab"]
    table = read(text(["Fecha", "Contador", "Hora", *[""] * 23], ["", "", *range(1, 25)], *days, days[0]))
    assert table.to_dict("list") == {"a": [*range(24)] * 2, "b": [*range(24)] * 2}


def test_numbered_columns_are_not_always_hours(read):
    hourly = read(text(["time", *HOURS], *([f"15/01/2024 {hour}:00", *range(24)] for hour in (10, 11))))
    assert hourly.shape == (2, 24)
    with pytest.raises(InputError, match=r"every 1380 minutes.*H1 to H24"):
        read(spring([f"WTG {number}" for number in range(1, 25)], range(24)))


@pytest.mark.parametrize(
    ("cells", "message"),
    [([*range(6), "x", *range(17), ""], "line 2: H7 is 'x'"), (range(25), "line 2: H25 has a value, but 2024-01-15")],
)
def test_a_bad_cell_is_blamed_on_its_line_and_column(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(text(["Fecha", *HOURS, "H25"], ["15/01/2024", *cells]))
