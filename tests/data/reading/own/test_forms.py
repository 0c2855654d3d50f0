"""A clean table, written in any mix of the forms that people use, reads back equal or is refused with the cause."""

import csv
import io
import random
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import event, given, settings
from hypothesis import strategies as st

from rollsim.data.settings import DataSettings
from rollsim.data.tables import parse_tables
from rollsim.errors import InputError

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
        "time": st.sampled_from(["utc", "offset", "local", "date and clock", "numbered"]),
        "date_format": st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d-%m-%y", "%d.%m.%Y"]),
        "ends": st.booleans(),
        "order": st.sampled_from(["sorted", "reversed", "shuffled"]),
        "unit": st.sampled_from(["MW", "kW", "kWh", "MWh"]),
    }
)


def clean_table(form):
    timezone = {"es": "Europe/Madrid", "pt": "Europe/Lisbon"}[form["zone"]]
    days = form["first_day"], form["first_day"] + timedelta(form["days"])
    times = pd.date_range(*days, freq=f"{form['minutes']}min", tz=timezone, inclusive="left")
    per_mw = (1000 if "k" in form["unit"] else 1) * (form["minutes"] / 60 if "h" in form["unit"] else 1)
    draws = np.random.default_rng(form["seed"]).uniform(0, form["largest_mw"] * per_mw, len(times))
    written = draws.round(form["decimals"])
    return pd.Series(written / per_mw, times), written


def time_cells(times, form):
    day, pattern = {"es": "Fecha", "pt": "Data"}[form["zone"]], form["date_format"]
    if form["time"] == "numbered":
        numbers = pd.Series(1, times.date).groupby(level=0).cumsum()
        return {day: times.strftime(pattern), "Hora": numbers.to_list()}
    times = times + pd.Timedelta(minutes=form["minutes"] * form["ends"])
    return {
        "utc": {"time": times.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")},
        "offset": {"time": times.strftime("%Y-%m-%d %H:%M%z")},
        "local": {day: times.strftime(f"{pattern} %H:%M")},
        "date and clock": {day: times.strftime(pattern), "Hora": times.strftime("%H:%M:%S")},
    }[form["time"]]


def spell(value, form):
    is_grouped = form["thousands"] and (form["decimal_comma"] or form["delimiter"] != ";")
    text = f"{value:{',' * is_grouped}.{form['decimals']}f}"
    return text.translate(str.maketrans(",.", ".,")) if form["decimal_comma"] else text


def write(times, written, form):
    is_typed = form["container"] in ("xlsx", "parquet")
    values = [float(value) if is_typed else spell(value, form) for value in written]
    columns = {**time_cells(times, form), f"Producción ({form['unit']})": values}
    headings, rows = [form["case"](heading) for heading in columns], list(zip(*columns.values(), strict=True))
    if form["order"] == "shuffled":
        random.Random(form["seed"]).shuffle(rows)
    rows = rows[::-1] if form["order"] == "reversed" else rows
    if form["container"] == "parquet":
        return pd.DataFrame(rows, columns=headings).to_parquet()
    if form["empty_rows"]:
        rows = [[], *rows[:5], [""] * len(headings), *rows[5:], []]
    rows = [*([["Parque eólico O Viso, 2024"], ["Emitido", "14/11/2024"], []] * form["title"]), headings, *rows]
    if form["container"] == "xlsx":
        book, file = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(file)
        return file.getvalue()
    text = io.StringIO()
    csv.writer(text, delimiter=form["delimiter"], lineterminator=form["line_end"]).writerows(rows)
    return text.getvalue().encode(form["container"])


@settings(max_examples=150)
@given(FORMS)
def test_any_form_reads_back_equal_or_is_refused_with_the_cause(form):
    clean, written = clean_table(form)
    content = write(clean.index, written, form)
    answers = {"stamps": "end" if form["ends"] else "start", "decimal": "," if form["decimal_comma"] else "."}
    # Ends in UTC can be, byte for byte, a clean table of starts, so there the user has to say.
    options = {"stamps": "end"} if form["ends"] and form["time"] == "utc" else {}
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
    assert list(table.frame.columns) == ["produccion_mw"]
    assert table.frame.index.equals(clean.index.tz_convert("UTC").as_unit("s"))
    np.testing.assert_allclose(table.frame["produccion_mw"], clean, rtol=1e-12)
