"""Small studies whose best size is known."""

from tests.making import FARM, make_study, rows

STORE = {"kind": "pumped_storage", "pump_mw": 1, "turbine_mw": 1, "storage_mwh": 10, "pump_efficiency": 0.75}
FINANCE = {"discount_percent": 0, "upkeep_percent": 0, "reservoir_eur_per_mwh": 2000}
RATINGS = ["pump_mw", "turbine_mw", "storage_mwh"]


def arbitrage(folder, low=10, **tables):
    """Two days with 8 cheap hours and 16 at 100, after a week of the same."""
    price = ([low] * 8 + [100] * 16) * 9
    return make_study(folder, {"store": STORE}, {"price": price}, history=7, finance=FINANCE, **tables)


def bottleneck(folder, **size):
    """Each day, 8 hours of wind exceed the limit by 3 MW, and 16 are calm. The price is flat."""
    wind = ([9.0] * 8 + [0.0] * 16) * 2
    market = {"kind": "tariff", "tariff": {"export_limit_mw": 6, "peak_eur_per_mwh": 80, "off_peak_eur_per_mwh": 80}}
    columns = {"farm": wind, "farm_forecast": wind}
    return make_study(folder, {"farm": FARM, "store": STORE}, columns, market=market, finance=FINANCE, size=size)


def ratings(result, label):
    return rows(result.sizes, size=label)[RATINGS].iloc[0].tolist()


def best(result):
    return result.summary["files"]["size"]
