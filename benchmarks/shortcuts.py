"""What each shortcut of the built-in strategies saves and costs in a real year, against the same run without it."""

import argparse
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import rollsim
from rollsim.base.collector import collect_seldom
from rollsim.markets.product import Products, Shortcut
from rollsim.results.comparison import comparison_table

_ALMERIA = {
    "start": "2023-01-08",
    "end": "2023-12-31",
    "data.files": ["../data/years/es-2023.csv", "../data/almeria-pv-2023.csv"],
    "market": {"imbalance": "penalty", "penalty": 0.3},
    "forecast.price_drivers": [],
    "assets.pv.output": {"column": "solar_share", "scale": 30},
    "assets.pv.forecast": {"error": 0.15},
}
_STUDIES: dict[str, tuple[str, dict[str, Any]]] = {
    "battery": ("battery-2025.toml", {}),
    "wind_fleet": ("spain-2025.toml", {}),
    "wind_site": ("spain-2018.toml", {"agents.utility": None, "assets.ccgt": None}),
    "solar_fleet": ("solar-battery-2025.toml", {}),
    "solar_site": ("solar-battery-2025.toml", _ALMERIA),
    "reserve": ("reserve-2023.toml", {}),
    "solar_reserve": ("solar-battery-reserve-2023.toml", {"end": "2023-06-04"}),
}
_GROUPS = {
    "merging": ({Shortcut.MERGED_LOOK_AHEAD, Shortcut.MERGED_OFFERS}, ("wind_fleet", "wind_site", "reserve")),
    "one_scenario": ({Shortcut.ONE_SCENARIO}, ("solar_fleet", "solar_site", "solar_reserve")),
    "modes": ({Shortcut.REPAIRED_MODES}, ("battery", "solar_fleet")),
    "values": (
        {Shortcut.ENERGY_VALUES, Shortcut.BAND_VALUES},
        ("wind_fleet", "wind_site", "solar_fleet", "solar_site", "reserve", "solar_reserve"),
    ),
}
"""The shortcuts that are turned off together, and the studies on which they are judged."""


def _run(folder: Path, study: str, denied: set[Shortcut]) -> tuple[rollsim.Result, float]:
    (file, changes), allow, start = _STUDIES[study], Products.allow, time.process_time()
    with patch.object(Products, "allow", lambda own, each, assets: each not in denied and allow(own, each, assets)):
        return rollsim.run(folder / file, changes), time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", type=Path, help="the folder with battery-2025.toml and the other real studies")
    parser.add_argument("--shortcut", action="append", choices=_GROUPS, help="only this one; repeat it for more")
    options = parser.parse_args()
    collect_seldom()
    for name in options.shortcut or _GROUPS:
        denied, studies = _GROUPS[name]
        for study in studies:
            (result, cpu_s), (plain, plain_cpu_s) = (_run(options.studies, study, each) for each in (set(), denied))
            row = comparison_table({"without": plain, "with": result}, "owner", "without").iloc[1]
            profit, change, low, high = row[["profit_eur", "gain_eur", "gain_low_eur", "gain_high_eur"]] / 1000
            print(
                f"{name} on {study}: {plain_cpu_s / cpu_s:.1f} times faster, in {cpu_s:.1f} s of CPU. The profit is "
                f"{profit:,.1f} kEUR, a change of {change:+.1f} ({low:+.1f} to {high:+.1f})",
                flush=True,
            )
