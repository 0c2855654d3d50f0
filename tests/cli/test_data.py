import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rollsim.cli import main
from tests.data.fetch.server import serve

HOW_TO = Path(__file__).parents[2] / "docs/own-farm.md"


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with serve(monkeypatch, tmp_path / "cache") as publishers:
        yield publishers


def exit_code(command):
    with pytest.raises(SystemExit) as stop:
        main(shlex.split(command)[1:])
    return stop.value.code


def test_import_names_the_option_it_needs_and_then_says_what_it_read(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("meter.csv").write_text("Data;Parque\n15/01/2024 10:30;1.500\n15/01/2024 11:00;500\n")
    command = "rollsim data import meter.csv --out farm.csv --zone pt --stamps end --unit Parque=kWh"
    assert exit_code(command) == 2
    assert "--decimal" in capsys.readouterr().err
    assert exit_code(f"{command} --decimal , --period-minutes 60") == 0
    assert Path("farm.csv").read_text() == "time,parque_mw\n2024-01-15T10:00:00Z,2.0\n"
    assert "ends of periods in Europe/Lisbon" in capsys.readouterr().out


def test_fetch_shows_progress_and_fails_with_1_when_the_server_does(server, capsys):
    assert exit_code("rollsim data fetch --start 2024-01-01 --end 2024-01-02 --out prices.csv") == 0
    printed = capsys.readouterr()
    assert "2/2" in printed.err
    assert "price: 48 values, mean 50" in printed.out
    assert "--history" in printed.out
    server.answer = lambda request: (503, "")
    assert exit_code("rollsim data fetch --start 2024-01-03 --end 2024-01-03 --out prices.csv") == 1
    assert "OMIE failed 5 times" in capsys.readouterr().err


def test_fetch_checks_its_unit_option(server, capsys):
    command = "rollsim data fetch --start 2024-01-01 --end 2024-01-01 --out prices.csv"
    assert exit_code(f"{command} --unit afrr_up_capacity_price=EUR/MW") == 2
    assert "EUR/MW/15min" in capsys.readouterr().err


@pytest.mark.slow
def test_how_to_goes_from_a_spreadsheet_to_a_comparison_in_two_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = HOW_TO.read_text(encoding="utf-8").replace("2024-12-31", "2024-01-04")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, flags=re.S))
    Path("study.toml").write_text(blocks["toml"], encoding="utf-8")
    hours = pd.date_range("2024-01-01", periods=96, freq="h")
    energy_kwh = 12_000 + 9_000 * np.sin(np.arange(96) / 7)
    meter = pd.DataFrame({"Fecha": hours.date, "Hora": hours.hour + 1, "Producción (kWh)": energy_kwh})
    meter.to_excel("meter.xlsx", index=False, startrow=2)

    assert [exit_code(command) for command in blocks["sh"].splitlines()] == [0, 0]

    profits = pd.read_csv("results/comparison.csv", index_col="case").profit_eur
    assert profits["perfect-foresight"] > profits["joint"] > profits["no-storage"] > 0
    assets = pd.read_csv("results/no-storage/assets.csv").query("asset == 'farm'")
    np.testing.assert_allclose(assets.available_mw, energy_kwh / 1000, atol=1e-5)
