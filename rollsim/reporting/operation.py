"""What the plants did, period by period."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rollsim.assets.kinds import plants_with_role
from rollsim.assets.roles import Load, Renewable, Storage
from rollsim.regimes import regime_of
from rollsim.reporting.chart import (
    BLUE,
    COLOURS,
    DIVERGING,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    Chart,
    axis,
    layout,
    numbers,
    text,
)
from rollsim.reporting.panels import STEP, STORED, Series, in_panels, local_labels, time_axis
from rollsim.results.comparison import owners_connections, owners_rows, period_hours, sum_by_period
from rollsim.results.stored import ResultData

_MOST_LAYERS = 7
_BESIDE = {"color": RED, "width": 1.5, "dash": "dash"}, {"color": GREY, "width": 1.5, "dash": "dot"}


class OperationCharts:
    """Charts one simulation, with `owner` the agent whose trades are shown. Other runs may be drawn `beside` it."""

    def __init__(self, result: ResultData, owner: str, beside: Mapping[str, ResultData] | None = None) -> None:
        self._result, self._owner, self._study, self._beside = result, owner, result.summary["study"], beside or {}
        self._times, self._zone = result.prices["time"], self._study["timezone"]
        self._local = pd.DatetimeIndex(self._times).tz_convert(self._zone).tz_localize(None)
        self._labels = local_labels(self._times, self._zone)
        self._period_h = period_hours(result)
        self._regime = regime_of(result.summary)
        self._trades, self._loads = self._regime.trades, plants_with_role(result.summary, Load)

    def charts(self) -> dict[str, Chart]:
        charts = {"day": self._day()}
        if connections := list(owners_connections(self._result, self._owner)):
            charts["connection"] = self._connection(connections)
        if self._loads:
            charts["stack"] = self._stack()
        if self._trades and np.abs(self._books("imbalance_mwh")).max() > 1e-3:
            charts["imbalance"] = self._imbalance()
        return charts

    def _day(self) -> Chart:
        result, owned = self._result, self._own("assets")
        stores, farms = (
            owned[owned["asset"].isin(plants_with_role(result.summary, role))] for role in (Storage, Renewable)
        )
        is_solar = farms["asset"].isin(result.summary.get("solar", ()))
        power: Series = {}
        if self._trades:
            offers = self._own("offers").query("market == 'day_ahead'")
            # The orders of an exclusive group do not add up.
            if (offers["kind"] == "simple").all() and not self._beside:
                power["Offered"] = self._sum(offers, "mw"), {"color": ORANGE, "dash": "dot"}
            sold = self._books("day_ahead_mwh") + self._books("intraday_mwh")
            power["Sold"] = sold / self._period_h, {"color": ORANGE}
        if self._regime.pays:
            power["Delivered"] = self._books("metered_mwh") / self._period_h, {"color": BLUE, "width": 2.5}
        for name, rows, colour in (("Wind available", farms[~is_solar], SKY), ("Sun available", farms[is_solar], PINK)):
            if len(rows):
                power[name] = self._sum(rows, "available_mw"), {"color": colour, "width": 1.2}
        if len(stores):
            net = self._sum(stores, "generation_mw") - self._sum(stores, "consumption_mw")
            power["Storage"] = net, {"color": GREEN, "width": 1.2}
        price: Series = {"Price": (result.prices["day_ahead"], {"color": INK})}
        if self._trades and not self._beside:
            price["Long price"] = result.prices["imbalance_long"], {"color": BLUE, "width": 1, "dash": "dot"}
            price["Short price"] = result.prices["imbalance_short"], {"color": RED, "width": 1, "dash": "dash"}
        are_batteries = all(self._study["assets"][name]["kind"] == "battery" for name in stores["asset"].unique())
        stored = "State of charge" if are_batteries else "Reservoir"
        level: Series = {stored: (self._sum(stores, "level_end_mwh"), {"color": GREEN})} if len(stores) else {}
        for (name, other), line in zip(self._beside.items(), _BESIDE, strict=False):
            power[name] = self._sum(owners_rows(other, "accounts", self._owner), "metered_mwh") / self._period_h, line
            if len(stores):
                level[name] = self._sum(owners_rows(other, "assets", self._owner), "level_end_mwh"), line
        panels = [
            ("Power (MW)", power),
            ("aFRR (MW)", self._band()),
            ("Price (EUR/MWh)", price),
            (STORED, level),
        ]
        caption = f"The agent “{self._owner}”. Drag across the chart to zoom, and double-click to go back."
        return Chart("Any day", caption, *in_panels([panel for panel in panels if panel[1]], self._zone), self._labels)

    def _band(self) -> Series:
        """Return the lines of the aFRR capacity and its activation. Downward capacity lies below zero."""
        if "reserves" not in self._result.tables or self._own("reserves").empty:
            return {}
        rows, band = self._own("reserves"), Series()
        for direction, sign, colour in (("up", 1, PINK), ("down", -1, SKY)):
            band[f"aFRR {direction}, won"] = sign * self._sum(rows, f"{direction}_mw"), {"color": colour, "dash": "dot"}
            band[f"aFRR {direction}, available"] = sign * self._sum(rows, f"{direction}_held_mw"), {"color": colour}
        net_mwh = self._sum(rows, "up_mwh") - self._sum(rows, "down_mwh")
        band["Net activation"] = net_mwh / self._period_h, {"color": INK, "width": 1.2}
        return band

    def _connection(self, names: list[str]) -> Chart:
        rows = self._result.connections[self._result.connections["connection"].isin(names)]
        power: Series = {
            "Flow": (self._sum(rows, "flow_mw"), {"color": BLUE, "width": 2.5}),
            "Curtailed": (self._sum(rows, "clipped_mw"), {"color": RED, "width": 1.2}),
            "Saved by storage": (self._sum(rows, "saved_mw"), {"color": GREEN, "width": 1.2}),
        }
        for side, sign, dash in (("export", 1, "dash"), ("import", -1, "dot")):
            if rows[f"{side}_limit_mw"].notna().all():
                limit = sign * self._sum(rows, f"{side}_limit_mw")
                power[f"{side.capitalize()} limit"] = limit, {"color": INK, "width": 1, "dash": dash}
        caption = f"{' and '.join(f'“{name}”' for name in names)}, for the days chosen above. Export is positive."
        return Chart("The connection", caption, *in_panels([("Power (MW)", power)], self._zone), self._labels)

    def _stack(self) -> Chart:
        assets = self._result.assets
        made = assets.pivot(index="time", columns="asset", values="generation_mw").reindex(self._times)
        made = made.loc[:, made.sum() > 0]
        if made.shape[1] > _MOST_LAYERS:
            small = made.sum().nsmallest(made.shape[1] - _MOST_LAYERS + 1).index
            made = made.drop(columns=small).assign(**{"(other plants)": made[small].sum(axis=1)})
        steadiest_first = (made.std() / made.mean()).sort_values().index
        traces = [
            STEP
            | {"name": text(name), "y": numbers(made[name], 1), "stackgroup": "plants", "fillcolor": colour}
            | {"line": {"shape": "hv", "width": 0.5, "color": "white"}}
            for name, colour in zip(steadiest_first, COLOURS, strict=False)
        ]
        load = numbers(self._sum(assets[assets["asset"].isin(self._loads)], "available_mw"), 1)
        traces.append(STEP | {"name": "Demand", "y": load, "line": {"shape": "hv", "color": INK, "width": 2}})
        style = layout(time_axis(self._zone), axis("Power (MW)", fixedrange=True), 400, hovermode="x unified")
        caption = "For the days chosen above. What stands above the demand went to the pumps."
        return Chart("Dispatch", caption, traces, style, self._labels)

    def _imbalance(self) -> Chart:
        power = pd.Series(self._books("imbalance_mwh") / self._period_h)
        months = self._local.to_numpy(dtype="datetime64[M]")
        table = power.groupby([months, self._local.hour]).mean().unstack()
        size = power.abs().groupby([months, self._local.hour]).mean().unstack()
        trace = {
            "type": "heatmap",
            "x": [int(hour) for hour in table.columns],
            "y": list(pd.DatetimeIndex(table.index).strftime("%b %Y")),
            "z": numbers(table),
            "customdata": numbers(size),
            "zmid": 0,
            "colorscale": DIVERGING,
            "colorbar": {"title": {"text": "MW"}, "thickness": 12},
            "hovertemplate": "%{y}, %{x}:00<br>mean %{z} MW<br>mean size %{customdata} MW<extra></extra>",
        }
        rows = axis("", type="category", autorange="reversed")
        return Chart(
            "Imbalance by hour and month",
            f"The mean imbalance of “{self._owner}”. Blue delivered more than was sold, and orange less.",
            [trace],
            layout(axis("Hour of the day", dtick=3), rows, height=min(640, 130 + 24 * len(table))),
        )

    def _own(self, table: str) -> pd.DataFrame:
        return owners_rows(self._result, table, self._owner)

    def _books(self, column: str) -> np.ndarray:
        return self._sum(self._own("accounts"), column)

    def _sum(self, rows: pd.DataFrame, column: str) -> np.ndarray:
        return sum_by_period(self._result, rows, column)
