"""What batteries of one to six hours earn with aFRR and continuous trading in five real years, and their penalties."""

import argparse
from pathlib import Path

import rollsim

_YEARS, _HOURS = (2015, 2016, 2017, 2018, 2023), (1, 2, 3, 4, 6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", type=Path, help="the folder with reserve-2023.toml")
    study = parser.parse_args().studies / "reserve-2023.toml"
    for year in _YEARS:
        days = {"start": f"{year}-01-08", "end": f"{year}-12-31", "data.max_gap_hours": 48}
        sizes = {"assets.battery.storage_mwh": [10 * hours for hours in _HOURS]}
        table = rollsim.sweep(study, days | {"data.files": [f"../data/years/es-{year}.csv"]}, vary=sizes).sweep
        earned, lost = table["profit_eur"] / 10_000, table["reserve_penalty_eur"] / table["reserve_eur"]
        cells = (
            f"{hours} h: {keur:.1f} kEUR/MW, {share:.1%}"
            for hours, keur, share in zip(_HOURS, earned, lost, strict=True)
        )
        print(year, "; ".join(cells), flush=True)
