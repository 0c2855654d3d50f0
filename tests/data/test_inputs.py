"""Files in the layouts that users bring, against the results that are listed beside them."""

import json
import shutil

import pandas as pd
import pytest

import rollsim
from rollsim.cli import main

KINDS = """
book-remarks-column counted-hours-and-helper-spring cumulative-register date-pvgis date-with-spaces
day-closes-2359-quarters ember-price-name entsoe-new-generation entsoe-old-generation eredes-month-so-far
esios-xlsx-price first-heading-digit-parquet first-hour-cell-empty historian-no-data hour-and-quarter-columns
logger-seconds-off long-table-zones ninja-utc-in-preamble omie-accumulated-prices omie-continuous-xls
openmeteo-offset-january pandas-unnamed-series periods-headed-isp pvsyst-dated-preamble repeated-row-api-pulls
sma-heading-rows solar-nights-blank speed-kmh-openmeteo stamps-at-centre stamps-marked-dst times-without-year
typical-year-in-study wide-h1-h24
"""
SETTINGS = {
    "cumulative-register": ["--cumulative", "generation_mw"],
    "typical-year-in-study": ["--set", 'data.files=["prices.csv"]', "--set", 'data.typical_years=["pv.csv"]'],
}
"""These are refused until the setting that the refusal names is given."""


@pytest.mark.parametrize("kind", KINDS.split())
def test_each_input_gives_its_expected_result(shared, kind, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(shared / "inputs" / kind, tmp_path / kind, copy_function=shutil.copyfile))
    expected = json.loads((tmp_path / kind / "expected.json").read_bytes())
    if kind in SETTINGS:
        with pytest.raises(SystemExit, match="2"):
            main(expected["command"])
        assert expected["or_names"] in capsys.readouterr().err
    with pytest.raises(SystemExit) as ended:
        main([*expected["command"], *SETTINGS.get(kind, ())])
    printed = capsys.readouterr()
    assert ended.value.code == (2 if "message_names" in expected else 0), printed.err
    if "message_names" in expected:
        assert all(words in printed.err for words in expected["message_names"])
    elif "stdout" in expected:
        assert printed.out == expected["stdout"]
    elif "mean_available_mw" in expected:
        available = rollsim.load("out").assets["available_mw"].mean()
        assert available == pytest.approx(expected["mean_available_mw"], abs=0.005)
    else:
        table = pd.read_csv("out.csv", index_col="time")
        assert (len(table), table.index[0]) == (expected["rows"], expected["first_time"])
        assert list(table) == expected.get("columns", list(table))
        assert all((table.mean() - mean).abs().min() < 1e-5 for mean in expected["means"])
