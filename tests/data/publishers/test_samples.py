"""The publishers' real files against the figures that are listed beside them."""

import re

import pandas as pd
import pytest

from rollsim.base.errors import InputError
from rollsim.data.files import read_tables
from rollsim.data.importing import import_data
from rollsim.data.settings import DataSettings

REFUSED = {
    "INT_MAJ": "gas-cap adjustment charge",
    "INT_CURVA": "not a series of market prices",
    "capacidad_inter": "not a series of market prices",
    "CAB_": "not a publisher's file that rollsim reads",
    "DET_": "not a publisher's file that rollsim reads",
    "no-values": "empty reply",
    "no-data": "empty reply",
}
COLUMNS = {
    r"Precio marginal|\(field|Day-ahead Price|series 600|^Portugal|^Spain": "price",
    r"series 1001|indicator 1001": "retail_price",
    r"\+ Imbalance": "imbalance_price_long",
    r"- Imbalance": "imbalance_price_short",
    r"Total Imbalance": "total_imbalance_mwh",
    r"Load Forecast": "demand_forecast",
    r"Actual Total Load|dem MW": "demand",
    r"Day-ahead \(MW|B19": "wind_forecast",
    r"Intraday \(MW": "wind_intraday_forecast",
    r"Actual \(MW|eol MW|LICA MWh": "wind",
    r"B16": "solar_forecast",
}
STAMP = r"\d{4}-\d\d-\d\dT[\d:]+Z"


@pytest.fixture(scope="module")
def samples(shared):
    """Each sample's path, and what is listed under its name."""
    sections = re.split(r"^### `(.+?)`", (shared / "formats/SOURCES.md").read_text(encoding="utf-8"), flags=re.M)
    paths = {path.name: path for path in (shared / "formats").glob("*/*")}
    assert set(paths) == set(sections[1::2])
    return {paths[name]: listed for name, listed in zip(sections[1::2], sections[2::2], strict=True)}


@pytest.mark.parametrize("publisher", ["omie", "esios", "ree", "entsoe", "ren"])
def test_every_sample_reads_to_its_count_first_stamp_and_mean(samples, publisher):
    for path, listed in samples.items():
        if path.parent.name != publisher or path.name.startswith(tuple(REFUSED)):
            continue
        figures = re.findall(r"^- (.*): n=(\d+), first (\S+), mean (\S+),", listed, flags=re.M)
        assert figures, path.name
        frames = {}
        for what, count, first, mean in figures:
            zone = "pt" if re.search(r"^PT|portugu|^Portugal", what) else "es"
            if zone not in frames:
                (table,) = read_tables(DataSettings(files=(path.name,), zone=zone), path.parent, "Europe/Madrid", {})
                frames[zone] = table.frame
            frame = frames[zone]
            column = next((name for words, name in COLUMNS.items() if re.search(words, what)), frame.columns[0])
            values = frame["intraday_price_2" if "INT_PIB" in path.name else column].dropna()
            start, *end = map(pd.Timestamp, re.findall(STAMP, what if "curve" in what else listed.split("\n- ", 2)[2]))
            if "curve" in what:
                values = values[(values.index >= start) & (values.index < end[0])]
            values = values / (10 if "Cent/kWh" in what else 1)
            assert (len(values), values.index[0]) == (int(count), start), (path.name, what)
            assert values.iloc[0] == pytest.approx(float(first), rel=1e-5), (path.name, what)
            assert values.mean() == pytest.approx(float(mean), abs=5.1e-5), (path.name, what)


@pytest.mark.parametrize(("prefix", "cause"), REFUSED.items())
def test_samples_that_are_not_series_are_refused_by_name(samples, prefix, cause):
    (path,) = (path for path in samples if path.name.startswith(prefix))
    with pytest.raises(InputError, match=f"{re.escape(path.name)} .*{cause}"):
        import_data(path)


def test_three_publishers_agree_across_the_move_to_quarter_hours(shared):
    names = ["omie/marginalpdbc_20250930.1", "omie/INT_PBC_EV_H_1_01_10_2025*", "entsoe/ES_day_ahead_price.xml"]
    table = import_data([shared / "formats" / name for name in names])
    assert (len(table), table.attrs["period_minutes"]) == (4 * 96, 15)
