"""The weekly cases of Pérez-Díaz et al. on the example `gran-canaria`: 4 demand weeks x 4 wind weeks x 7 wind levels.

python examples/island_weeks.py [--out weeks.csv] [--workers 2] [--set KEY=VALUE]

As in the paper, each week is one solve with perfect foresight, the store's ratings are left open and read off the
solution, and the week ends with no less water than it began with. The series are synthetic, and not the paper's.
"""

import argparse
from datetime import date
from functools import partial
from itertools import product

import joblib
import numpy as np
import pandas as pd
import pyomo.environ as pyo

from rollsim import CompiledModel
from rollsim.agents.portfolio.program import PortfolioProgram
from rollsim.agents.portfolio.term import ModelSpec, SolveInputs
from rollsim.regimes.central.fleet import FLEET, as_planned
from rollsim.regimes.central.indicators import indicators
from rollsim.regimes.central.model import build_least_cost
from rollsim.studies.study import load_study, parse_changes

HOURS = 168
MONDAYS = date(2024, 1, 15), date(2024, 4, 15), date(2024, 7, 15), date(2024, 10, 14)
WIND_LEVELS_MW = range(50, 351, 50)
OPEN_MW = 500
PAPER = {
    "market.central.thermal": "aggregated",
    "market.central.curve_convex": False,
    "solver.gap": 1e-4,
    "finance.head_m": 358,
    "assets.chira.pump_mw": OPEN_MW,
    "assets.chira.turbine_mw": OPEN_MW,
    "assets.chira.storage_mwh": 2 * HOURS * OPEN_MW,
    "assets.chira.initial_mwh": HOURS * OPEN_MW,
}


class Island:
    """The week's model with and without the store, compiled once."""

    def __init__(self, changes):
        study = load_study("gran-canaria", PAPER | changes)
        self.settings, data = study.settings, study.read_data()
        firsts = [data.calendar.period_at(monday) for monday in MONDAYS]
        self.demand, self.wind_share = (
            [data.column(column, column)[first : first + HOURS] for first in firsts]
            for column in ("demand", "wind_share")
        )
        self.assets = as_planned(self.settings.assets, self.settings.market.central)
        without = {name: asset for name, asset in self.assets.items() if name != "chira"}
        compile_model = partial(CompiledModel, solver=self.settings.solver)
        self.programs = [
            PortfolioProgram(assets, ModelSpec(1, HOURS, 1.0), compile_model, self.build)
            for assets in (without, self.assets)
        ]

    def build(self, assets, spec):
        model = build_least_cost(assets, spec, self.settings.market.central)
        if "chira" in assets:
            final_mwh = model.assets["chira"].level_mwh[0, HOURS - 1]
            model.final_level = pyo.Constraint(expr=final_mwh >= assets["chira"].initial_mwh)
        return model

    def case(self, demand, wind):
        """The figures of one week. Costs are those of the planned thermal output, on the fitted and the exact curve."""
        states = {name: asset.initial_state() for name, asset in self.assets.items()}
        series = {"island.load": demand[None], "wind.output": wind[None]}
        given = SolveInputs(states, np.ones(HOURS, dtype=bool), series)
        plans = alone, stored = [program.solve(given) for program in self.programs]
        before, after = (plan.solution["thermal_mw"] for plan in plans)
        fleet = self.assets[FLEET]
        curve = fleet.fitted[0]
        cost, cost_stored = (np.interp(mw, curve.mw, curve.eur_per_h).sum() for mw in (before, after))
        exact, exact_stored = (fleet.hourly_cost_eur(mw).sum() for mw in (before, after))
        pumping, generating, level = (
            stored.read("chira", name)[0] for name in ("consumption_mw", "generation_mw", "level_mwh")
        )
        volume_mwh = np.ptp(np.append(level, states["chira"].level_mwh))
        investment = self.settings.finance.cost_eur(pumping.max(), generating.max(), volume_mwh)
        return indicators(demand, wind) | {
            "thermal_only_eur": cost,
            "avoided_eur": cost - cost_stored,
            "avoided_percent": 100 * (1 - cost_stored / cost),
            "avoided_exact_percent": 100 * (1 - exact_stored / exact),
            "arc_percent": 100 * (cost - cost_stored) * 8760 / HOURS / investment if investment > 1 else np.nan,
            "pump_mw": pumping.max(),
            "turbine_mw": generating.max(),
            "storage_mwh": volume_mwh,
            "pumped_mwh": pumping.sum(),
            "curtailed_before_mwh": (wind - alone.read("wind", "generation_mw")[0]).sum(),
            "curtailed_after_mwh": (wind - stored.read("wind", "generation_mw")[0]).sum(),
            "thermal_range_before_mw": np.ptp(before),
            "thermal_range_after_mw": np.ptp(after),
            "unserved_mwh": sum(plan.solution["unserved_mw"].sum() for plan in plans),
            "gap": max(plan.solution.gap for plan in plans),
        }


def cases_of(demand_week, changes):
    island = Island(changes)
    return [
        {"demand_week": demand_week + 1, "wind_week": "ABCD"[week], "wind_mw": level}
        | island.case(island.demand[demand_week], level * island.wind_share[week])
        for week, level in product(range(len(MONDAYS)), WIND_LEVELS_MW)
    ]


def all_cases(changes=None, workers=None):
    """A row for each of the 112 cases. `changes` sets keys of the study."""
    calls = (joblib.delayed(cases_of)(week, changes or {}) for week in range(len(MONDAYS)))
    return pd.DataFrame([row for rows in joblib.Parallel(workers or -1)(calls) for row in rows]).round(6)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", default="weeks.csv", help="the table of all cases")
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a key of the study")
    options = parser.parse_args()
    cases = all_cases(parse_changes(options.set), options.workers)
    cases.to_csv(options.out, index=False)
    best = cases.loc[cases.groupby(["demand_week", "wind_week"])["avoided_percent"].idxmax()]
    shown = ["demand_week", "wind_week", "wind_mw", "covariance_index", "avoided_percent", "arc_percent"]
    print("The wind level with the largest avoided cost, for each pair of weeks (synthetic data):")
    print(best[shown].round(2).to_string(index=False))
    print(f"All {len(cases)} cases are in {options.out}")


if __name__ == "__main__":
    main()
