"""A clean table, written in any mix of the forms that people use, reads back equal or is refused with the cause."""

import csv
import io
import random
from datetime import date, timedelta

import numpy as np
import pandas as pd
from hypothesis import event, given, settings
from hypothesis import strategies as st

from rollsim.base.errors import InputError
from rollsim.data.settings import DataSettings
from rollsim.data.tables import parse_tables
from tests.data.reading.own.made import numbers_in_day, workbook

COUNTED = ["numbered", "hour and quarter", "numbered with helper", "since midnight"]
FORMS = st.fixed_dictionaries(
    {
        "first_day": st.sampled_from([date(2024, 3, 30), date(2024, 10, 26), date(2024, 10, 27), date(2023, 2, 1)]),
        "days": st.integers(1, 3),
        "minutes": st.sampled_from([60, 15, 10]),
        "zone": st.sampled_from(["es", "pt"]),
        "largest_mw": st.sampled_from([3, 40, 3000]),
        "decimals": st.sampled_from([0, 1, 3]),
        "seed": st.integers(0, 1000),
        "container": st.sampled_from(["xlsx", "parquet", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "delimiter": st.sampled_from(",;\t"),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "decimal_comma": st.booleans(),
        "thousands": st.booleans(),
        "title": st.booleans(),
        "empty_rows": st.booleans(),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
        "time": st.sampled_from(["utc", "offset", "local", "date and clock", "stated", "last minute", *COUNTED]),
        "shape": st.sampled_from(["plain", "repeated rows", "zones", "meters", "two rows of headings", "wide"]),
        "date_format": st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d-%m-%y", "%d.%m.%Y", "%d %m %Y"]),
        "unit_in_title": st.booleans(),
        "gap": st.sampled_from([None, "", "No Data", "Bad"]),
        "ends": st.booleans(),
        "order": st.sampled_from(["sorted", "reversed", "shuffled"]),
        "unit": st.sampled_from(["MW", "kW", "kWh", "MWh"]),
    }
)


def within_its_format(form):
    """Parquet has no title, and one row of headings."""
    needs_text = form["unit_in_title"] or form["time"] == "stated" or form["shape"] == "two rows of headings"
    return form | {"container": "utf-8"} if needs_text and form["container"] == "parquet" else form


def clean_table(form):
    timezone = {"es": "Europe/Madrid", "pt": "Europe/Lisbon"}[form["zone"]]
    days = form["first_day"], form["first_day"] + timedelta(form["days"])
    times = pd.date_range(*days, freq=f"{form['minutes']}min", tz=timezone, inclusive="left")
    per_mw = (1000 if "k" in form["unit"] else 1) * (form["minutes"] / 60 if "h" in form["unit"] else 1)
    draws = np.random.default_rng(form["seed"]).uniform(0, form["largest_mw"] * per_mw, len(times))
    written = draws.round(form["decimals"])
    if form["gap"] is not None:
        written[7] = np.nan
    return pd.Series(written / per_mw, times), written


def time_cells(times, form):
    day, pattern, minutes = {"es": "Fecha", "pt": "Data"}[form["zone"]], form["date_format"], form["minutes"]
    days, numbers = times.strftime(pattern), np.array(numbers_in_day(times))
    begun = (numbers - 1) * minutes
    marked, since = times + pd.Timedelta(minutes=minutes * form["ends"]), begun + minutes * form["ends"]
    within = {"Cuarto": begun % 60 // 15 + 1} if minutes == 15 else {"Minuto": begun % 60} if minutes < 60 else {}
    helper = times.tz_localize(None).normalize() + pd.to_timedelta(begun, "min")
    return {
        "utc": {"time": marked.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")},
        "offset": {"time": marked.strftime("%Y-%m-%d %H:%M%z")},
        "local": {day: marked.strftime(f"{pattern} %H:%M")},
        "date and clock": {day: marked.strftime(pattern), "Hora": marked.strftime("%H:%M:%S")},
        "stated": {day: marked.tz_convert("Etc/GMT-2").strftime(f"{pattern} %H:%M")},
        "last minute": {day: days, "Hora": (times + times.freq).strftime("%H:%M").str.replace("00:00", "23:59")},
        "since midnight": {day: days, "Hora": [f"{each // 60:02}:{each % 60:02}" for each in since]},
        "numbered": {day: days, "Hora": numbers},
        "hour and quarter": {day: days, "Hora": begun // 60 + 1, **within},
        "numbered with helper": {day: days, "Periodo": numbers, "Datetime": helper.strftime("%Y-%m-%d %H:%M")},
    }[form["time"]]


def shaped(times, values, heading, form):
    """The rows of headings, and the rows below them."""
    if form["shape"] == "wide":
        width = 1500 // form["minutes"]
        days = pd.Series(values, times.strftime(form["date_format"]), object).groupby(level=0, sort=False)
        rows = [(day, *cells, *[None] * (width - len(cells))) for day, cells in days]
        return [["Fecha", *(f"{heading} P{number + 1}" for number in range(width))]], rows
    columns = {name: pd.Series(cells).to_list() for name, cells in time_cells(times, form).items()}
    stamps, names = list(zip(*columns.values(), strict=True)), list(columns)
    if form["shape"] in ("zones", "meters"):
        labels = (
            ("A", "B") if form["shape"] == "meters" else ("España", "Portugal")[:: 1 if form["zone"] == "es" else -1]
        )
        rows = [
            (*each, label, value)
            for each, *both in zip(stamps, values, values[::-1], strict=True)
            for label, value in zip(labels, both, strict=True)
        ]
        return [[*names, "Origen", heading]], rows
    if form["shape"] == "two rows of headings":
        rows = [(*each, *both) for each, *both in zip(stamps, values, values[::-1], strict=True)]
        return [[*[""] * len(names), "A", "B"], [*names, heading, heading]], rows
    rows = [(*each, value) for each, value in zip(stamps, values, strict=True)]
    return [[*names, heading]], rows[:11] + rows[8 if form["shape"] == "repeated rows" else 11 :]


def spell(value, form):
    is_grouped = form["thousands"] and (form["decimal_comma"] or form["delimiter"] != ";")
    text = f"{value:{',' * is_grouped}.{form['decimals']}f}"
    return text.translate(str.maketrans(",.", ".,")) if form["decimal_comma"] else text


def write(times, written, form):
    is_typed = form["container"] in ("xlsx", "parquet")
    gap = form["gap"] if form["container"] != "parquet" else None
    values = [gap if np.isnan(value) else float(value) if is_typed else spell(value, form) for value in written]
    title = [["Parque eólico O Viso, 2024"], ["Emitido", "14/11/2024"], []] * form["title"]
    title += [["Zona horaria: UTC+2"]] * (form["time"] == "stated" and form["shape"] != "wide")
    title += [["Unidad:", form["unit"]]] * form["unit_in_title"]
    heading = "Producción" if form["unit_in_title"] else f"Producción ({form['unit']})"
    header, rows = shaped(times, values, heading, form)
    header = [[form["case"](heading) for heading in row] for row in header]
    if form["order"] == "shuffled":
        random.Random(form["seed"]).shuffle(rows)
    rows = rows[::-1] if form["order"] == "reversed" else rows
    if form["container"] == "parquet":
        return pd.DataFrame(rows, columns=header[0]).to_parquet()
    if form["empty_rows"]:
        rows = [[], *rows[:5], [""] * len(header[0]), *rows[5:], []]
    rows = [*title, *header, *rows]
    if form["container"] == "xlsx":
        return workbook(Hoja=rows)
    text = io.StringIO()
    csv.writer(text, delimiter=form["delimiter"], lineterminator=form["line_end"]).writerows(rows)
    return text.getvalue().encode(form["container"])


@settings(max_examples=200)
@given(FORMS.map(within_its_format))
def test_any_form_reads_back_equal_or_is_refused_with_the_cause(form):
    clean, written = clean_table(form)
    content = write(clean.index, written, form)
    answers = {"stamps": "end" if form["ends"] else "start", "decimal": "," if form["decimal_comma"] else "."}
    # Ends in UTC can be, byte for byte, a clean table of starts, so there the user has to say.
    # On a clock that is not the zone's, the days do not show it either.
    options = {"stamps": "end"} if form["ends"] and form["time"] in ("utc", "stated") else {}
    answers["stamps"] = "end" if form["time"] == "last minute" else answers["stamps"]
    for _ in range(3):
        try:
            (table,) = parse_tables(content, "farm", DataSettings(files=("farm",), zone=form["zone"], **options))
            refusal = "".join(table.unreadable.values())
        except InputError as error:
            refusal = str(error)
        if not (asked := {key: value for key, value in answers.items() if f"data.{key}" in refusal}):
            break
        event(f"asked for {', '.join(asked)}")
        options |= asked
    if refusal:
        event("refused: the autumn hour in shuffled rows")
        assert "passes this hour twice" in refusal
        assert form["order"] == "shuffled"
        return
    prefixes = ["a_", "b_"] if form["shape"] in ("meters", "two rows of headings") else [""]
    found = table.frame.drop(columns=["periodo"], errors="ignore").rename(columns=lambda name: name.removesuffix("_mw"))
    assert sorted(found) == [f"{prefix}produccion" for prefix in prefixes]
    assert found.index.equals(clean.index.tz_convert("UTC").as_unit("s"))
    for prefix, order in zip(prefixes, (1, -1), strict=False):
        np.testing.assert_allclose(found[f"{prefix}produccion"], clean[::order], rtol=1e-12)
