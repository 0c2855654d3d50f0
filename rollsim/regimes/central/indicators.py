"""The island's series and figures, from what the plants delivered."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from rollsim.assets.asset import Asset
from rollsim.assets.roles import Load, Renewable, Storage, with_role
from rollsim.base.arrays import Floats, length
from rollsim.regimes.central.fleet import thermal_units
from rollsim.results.records import Records


def system_series(records: Records, assets: Mapping[str, Asset], periods: slice) -> dict[str, Floats]:
    """The columns of `system.csv`."""
    units = thermal_units(assets)
    loads, farms, plants = (list(with_role(assets, role)) for role in (Load, Renewable, Storage))
    total = partial(records.total, periods=periods)
    emitted = (unit.co2_t_per_mwh * total([name], "generation_mw") for name, unit in units.items())
    return {
        "demand_mw": total(loads, "available_mw"),
        "unserved_mw": total(loads, "available_mw") - total(loads, "consumption_mw"),
        "wind_available_mw": total(farms, "available_mw"),
        "curtailed_mw": total(farms, "available_mw") - total(farms, "generation_mw"),
        "thermal_mw": total(units, "generation_mw"),
        "turbine_mw": total(plants, "generation_mw"),
        "pump_mw": total(plants, "consumption_mw"),
        "dumped_mw": np.maximum(0, total(assets, "generation_mw") - total(assets, "consumption_mw")),
        "co2_t": sum(emitted, np.zeros(length(periods))) * records.calendar.period_h,
    }


def system_figures(series: Mapping[str, Floats], period_h: float) -> dict[str, float]:
    """Energies, emissions and the range of thermal output over a run, and the indicators of its inputs."""
    return {
        **{f"{name}h": float(values.sum() * period_h) for name, values in series.items() if name.endswith("_mw")},
        "co2_t": float(series["co2_t"].sum()),
        "thermal_min_mw": float(series["thermal_mw"].min()),
        "thermal_max_mw": float(series["thermal_mw"].max()),
        **indicators(series["demand_mw"], series["wind_available_mw"]),
    }


def indicators(demand_mw: Floats, wind_mw: Floats) -> dict[str, float]:
    """Those of Table I in Pérez-Díaz et al. One that would divide by zero is NaN.

    The covariance index (22) is a sum over a week's hours, so it is given per 168 hours whatever the length.
    """
    demand, wind = (each / (each.mean() or np.nan) - 1 for each in (demand_mw, wind_mw))
    return {
        "demand_peak_ratio": float(demand_mw.max() / (demand_mw.min() or np.nan)),
        "demand_deviation": float(demand.std()),
        "covariance_index": float(168 * (demand * wind).mean()),
    }
