"""A battery's year with aFRR and continuous trading, against a farm and a store on the day-ahead market."""

import argparse
from pathlib import Path

from benchmarks.measuring import command, show_ratios

_WITHOUT_GAS = {"agents.utility": "", "assets.ccgt": ""}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", type=Path, help="the folder with reserve-2023.toml and spain-2018.toml")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    ratios = []
    for _ in range(options.rounds):
        plain = command("run", options.studies / "spain-2018.toml", changes=_WITHOUT_GAS).seconds
        reserve = command("run", options.studies / "reserve-2023.toml").seconds
        print(f"{reserve:.1f} s, against {plain:.1f} s", flush=True)
        ratios.append(reserve / plain)
    show_ratios("Times the time", ratios)
