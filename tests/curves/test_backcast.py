"""The validation's backcast: each real year is reshaped to each other's three figures, and set beside that year."""

import re
from pathlib import Path

import pandas as pd
import pytest

import rollsim
from tests.making import profit

pytestmark = pytest.mark.years

YEARS = 2022, 2023, 2024, 2025
PLANTS = {
    "2 h": ("battery-2025", {"assets.battery.storage_mwh": 20}),
    "4 h": ("battery-2025", {}),
    "8 h": ("battery-2025", {"assets.battery.storage_mwh": 80}),
    "Solar and battery": ("solar-battery-2025", {"assets.pv.investment_eur": 1}),
}
VALIDATION = (Path(__file__).parents[2] / "docs" / "validation.md").read_text(encoding="utf-8")


def days(first, last):
    return {"start": f"{first}-01-01", "end": f"{last}-12-31"}


def backcast(folder):
    """Return the error in percent, by target year, base year and plant."""
    data, errors = {"data.typical_years": ["almeria"]}, {}
    figures = rollsim.check("solar-battery-2025").price_years.set_index("year").loc[list(YEARS)]
    figures.reset_index(names="curve").assign(year=2026).to_csv(folder / "curves.csv", index=False)
    curves = {"curves": {"file": folder / "curves.csv", "money": "real", "solar": "solar_share"}}
    curves |= {"finance.lifetime_years": 1}
    for name, (study, changes) in PLANTS.items():
        real = {year: profit(rollsim.run(study, changes | days(year, year))) for year in YEARS}
        rows = rollsim.value(study, changes | data | curves | days(YEARS[0], YEARS[-1])).simulated
        rows = rows.assign(target=rows["curve"].astype(int))
        for figure in ("baseload", "spread", "solar_capture"):
            assert rows[figure].tolist() == pytest.approx(rows["target"].map(figures[figure]).tolist(), abs=0.01)
        error = 100 * (rows["revenue_eur"] / rows["target"].map(real) - 1)
        errors[name] = error.set_axis(pd.MultiIndex.from_frame(rows[["target", "base_year"]]))
    return pd.DataFrame(errors)


def test_the_backcast_meets_its_bounds_and_is_what_the_validation_prints(tmp_path):
    errors = backcast(tmp_path)
    is_own = errors.index.get_level_values(0) == errors.index.get_level_values(1)
    assert errors[is_own].abs().max(axis=None) < 0.01
    recent = errors[~is_own].loc[2023:].abs()
    assert recent.mean(axis=None) < 5
    assert recent.max(axis=None) < 12
    rows = re.findall(r"^\| (20\d\d) \| (20\d\d) \| (.*%) \|$", VALIDATION.replace("\u2212", "-"), re.MULTILINE)
    printed = {(int(target), int(base)): re.findall(r"[-+]?[\d.]+", cells) for target, base, cells in rows}
    assert list(printed) == errors[~is_own].index.tolist()
    for key, cells in printed.items():
        assert errors.loc[key].tolist() == pytest.approx(list(map(float, cells)), abs=0.15)
