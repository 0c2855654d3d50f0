"""What moves the net present value: one assumption at a time, with no new simulation."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from rollsim.finance.cash_flows import npv_eur
from rollsim.finance.project import Project

_SWING_PERCENT = 20
"""Of the investment, and of each income path."""
_RATE_POINTS = 2
_LIFE_PERCENT = 25
_COLUMNS = ["factor", "worse", "better", "worse_npv_eur", "better_npv_eur"]


def sensitivity(project: Project, whole_years: Mapping[int, Project]) -> pd.DataFrame:
    """The widest first. The year is a factor only if the run has two whole ones."""
    finance, swings = project.finance, (-_SWING_PERCENT, _SWING_PERCENT)
    rates = [max(0, finance.discount_percent + sign * _RATE_POINTS) for sign in (-1, 1)]
    variants = {
        "year": {f"like {year}": each for year, each in whole_years.items()},
        "investment": {
            f"{each:+}%": project.at_investment(project.investment_eur * (1 + each / 100)) for each in swings
        },
        "discount rate": {f"{rate:g}%": project.with_finance(discount_percent=rate) for rate in rates},
        "life": {
            f"{each:+}%": replace(project, life_factor=1 + each / 100) for each in (-_LIFE_PERCENT, _LIFE_PERCENT)
        },
    }
    for stream in ("energy", "reserve") if project.as_built.reserve_eur else ("energy",):
        variants[f"{stream} income"] = {f"{each:+}%": _with_path_moved(project, stream, each) for each in swings}
    rows = []
    for factor, projects in variants.items():
        if len(projects) > 1:
            (low, worse), *_, (high, better) = sorted((npv_eur(each), label) for label, each in projects.items())
            rows.append((factor, worse, better, low, high))
    return pd.DataFrame(sorted(rows, key=lambda row: row[3] - row[4]), columns=_COLUMNS)


def _with_path_moved(project: Project, stream: str, percent: float) -> Project:
    paths = project.finance.paths
    moved = tuple((year, factor * (1 + percent / 100)) for year, factor in getattr(paths, stream) or [(1, 1)])
    return project.with_finance(paths=paths.model_copy(update={stream: moved}))
