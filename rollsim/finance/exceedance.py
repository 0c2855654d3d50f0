"""P50 and P90 in the lender's sense, from draws over the curves, the base years and the long-term yield."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import scipy

from rollsim.base.arrays import Floats
from rollsim.finance.contracted import Revenue
from rollsim.finance.on_curves import CurveProject
from rollsim.finance.returns import irr_percent, payback_years
from rollsim.finance.years import present_value

FIGURES = "revenue_eur_per_year", "npv_eur", "equity_irr_percent", "min_dscr"
_PERCENTS = 50, 75, 90, 99
_DRAWS = 500
"""Of each curve. All curves get the same ones."""


def exceedance(
    projects: Mapping[str, CurveProject], weights: Mapping[str, float], sigma_percent: float, seed: int
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Return the rows of `exceedance.csv`, and the payback in years at each of its levels.

    P90 is the figure that nine draws in ten reach or pass, and the payback that they do not pass.
    A draw takes a curve by its weight, a base year for each year, and one yield for the whole life. A level that
    falls exactly between two draws, as P50 does between two equal curves, takes their mean.
    """
    draws = {name: list(_draws(projects[name], sigma_percent / 100, seed)) for name in weights if weights[name]}
    values = np.concatenate(list(draws.values()))
    chances = np.concatenate([np.full(len(own), weights[name] / len(own)) for name, own in draws.items()])
    below = 1 - np.array(_PERCENTS) / 100 + np.array([[-1e-9], [1e-9]])
    sides = np.quantile(values, below, axis=0, weights=chances, method="inverted_cdf")
    figures = np.where(np.isinf(sides), np.nan, sides).mean(axis=0)
    levels = dict(zip((f"p{each}" for each in _PERCENTS), figures, strict=True))
    table = pd.DataFrame({"figure": FIGURES, **{level: row[:-1] for level, row in levels.items()}})
    return table, {level: -float(row[-1]) for level, row in levels.items()}


def _draws(project: CurveProject, sigma: float, seed: int) -> Iterator[list[float]]:
    """Yield the figures of each draw. The yields are evenly spaced in probability, and so are the base years."""
    revenue = np.array([each.revenue.total_eur for each in project.in_each_base_year.values()])
    output = np.array([project.output_eur(year) for year in project.base_years])
    count, years = _DRAWS if len(revenue) > 1 or (sigma and output.any()) else 1, np.arange(revenue.shape[1])
    random = np.random.default_rng(seed)
    base_years = np.transpose([random.permutation(count) % len(revenue) for _ in years])
    surpluses = np.maximum(-1, sigma * scipy.special.ndtri((np.arange(count) + 0.5) / count))
    for drawn, surplus in zip(base_years, surpluses, strict=True):
        yield _figures(project, revenue[drawn, years] + surplus * output[drawn, years])


def _figures(project: CurveProject, revenue_eur: Floats) -> list[float]:
    """Return the `FIGURES` at that revenue, and then minus the payback, so that more is better in each.

    Equity with no IRR ranks above all others if it gains, and else below.
    """
    rows = project.with_revenue(Revenue({"energy": revenue_eur}, 0 * revenue_eur, 0 * revenue_eur))
    irr, payback = irr_percent(rows.equity_eur), payback_years(project, 0, rows)
    return [
        rows.turnover_eur.sum() / project.lifecycle.life_years,
        present_value(rows.project_eur, rows.year, project.finance),
        math.copysign(math.inf, rows.equity_eur.sum()) if math.isnan(irr) else irr,
        min(rows.dscr.values(), default=math.inf),
        -math.inf if math.isnan(payback) else -payback,
    ]
