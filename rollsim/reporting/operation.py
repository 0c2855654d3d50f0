"""What the plants did, period by period."""

from typing import Any, TypeAlias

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
from rollsim.results.comparison import owners_connections, owners_rows, period_hours, sum_by_period
from rollsim.results.stored import ResultData

_Series: TypeAlias = dict[str, tuple[Any, dict[str, Any]]]
"""By name: the values, and the style of their line."""

_MOST_LAYERS = 7
_STORED = "Stored (MWh)"
_STEP = {"type": "scatter", "mode": "lines"}


class OperationCharts:
    """One simulation, with `owner` the agent whose trades are shown."""

    def __init__(self, result: ResultData, owner: str) -> None:
        self._result, self._owner, self._study = result, owner, result.summary["study"]
        self._times = result.prices["time"]
        self._local = pd.DatetimeIndex(self._times).tz_convert(self._study["timezone"]).tz_localize(None)
        self._labels = [str(stamp).replace("T", " ") for stamp in self._local.to_numpy(dtype="datetime64[m]")]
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
        power: _Series = {}
        if self._trades:
            offers = self._own("offers").query("market == 'day_ahead'")
            if (offers["kind"] == "simple").all():  # The orders of an exclusive group do not add up.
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
        price: _Series = {"Price": (result.prices["day_ahead"], {"color": INK})}
        if self._trades:
            price["Long price"] = result.prices["imbalance_long"], {"color": BLUE, "width": 1, "dash": "dot"}
            price["Short price"] = result.prices["imbalance_short"], {"color": RED, "width": 1, "dash": "dash"}
        are_batteries = all(self._study["assets"][name]["kind"] == "battery" for name in stores["asset"].unique())
        stored = "State of charge" if are_batteries else "Reservoir"
        level: _Series = {stored: (self._sum(stores, "level_end_mwh"), {"color": GREEN})} if len(stores) else {}
        panels = [
            ("Power (MW)", power),
            ("aFRR (MW)", self._band()),
            ("Price (EUR/MWh)", price),
            (_STORED, level),
        ]
        caption = f"The agent “{self._owner}”. Drag across the chart to zoom, and double-click to go back."
        return Chart("Any day", caption, *self._panels([panel for panel in panels if panel[1]]), self._labels)

    def _band(self) -> _Series:
        """Return the lines of the aFRR capacity and its activation. Downward capacity lies below zero."""
        if "reserves" not in self._result.tables or self._own("reserves").empty:
            return {}
        rows, band = self._own("reserves"), _Series()
        for direction, sign, colour in (("up", 1, PINK), ("down", -1, SKY)):
            band[f"aFRR {direction}, won"] = sign * self._sum(rows, f"{direction}_mw"), {"color": colour, "dash": "dot"}
            band[f"aFRR {direction}, available"] = sign * self._sum(rows, f"{direction}_held_mw"), {"color": colour}
        net_mwh = self._sum(rows, "up_mwh") - self._sum(rows, "down_mwh")
        band["Net activation"] = net_mwh / self._period_h, {"color": INK, "width": 1.2}
        return band

    def _panels(self, panels: list[tuple[str, _Series]]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        """One above the other, on one time axis. The first is the tallest."""
        heights = [1.7, 1, 0.8, 0.8][: len(panels)]
        edges = 1 - np.cumsum([0, *heights]) / sum(heights)
        traces, axes = [], {}
        for place, (title, series) in enumerate(panels):
            number = str(place + 1) if place else ""
            domain = [max(0.0, float(edges[place + 1])), float(edges[place]) - 0.04 * bool(place)]
            axes[f"yaxis{number}"] = axis(title, domain=domain, fixedrange=True)
            for name, (values, line) in series.items():
                shape = {"line": line | {"shape": "hv"}, "yaxis": f"y{number}"}
                traces.append(_STEP | shape | {"name": name, "y": numbers(values)})
                if title == _STORED:
                    traces[-1] |= {"fill": "tozeroy"}
        time = self._time_axis() | {"anchor": f"y{len(panels) if len(panels) > 1 else ''}"}
        return traces, layout(time, {}, 240 + 130 * len(panels), hovermode="x unified", hoversubplots="axis") | axes

    def _connection(self, names: list[str]) -> Chart:
        rows = self._result.connections[self._result.connections["connection"].isin(names)]
        power: _Series = {
            "Flow": (self._sum(rows, "flow_mw"), {"color": BLUE, "width": 2.5}),
            "Curtailed": (self._sum(rows, "clipped_mw"), {"color": RED, "width": 1.2}),
            "Saved by storage": (self._sum(rows, "saved_mw"), {"color": GREEN, "width": 1.2}),
        }
        for side, sign, dash in (("export", 1, "dash"), ("import", -1, "dot")):
            if rows[f"{side}_limit_mw"].notna().all():
                limit = sign * self._sum(rows, f"{side}_limit_mw")
                power[f"{side.capitalize()} limit"] = limit, {"color": INK, "width": 1, "dash": dash}
        caption = f"{' and '.join(f'“{name}”' for name in names)}, for the days chosen above. Export is positive."
        return Chart("The connection", caption, *self._panels([("Power (MW)", power)]), self._labels)

    def _stack(self) -> Chart:
        assets = self._result.assets
        made = assets.pivot(index="time", columns="asset", values="generation_mw").reindex(self._times)
        made = made.loc[:, made.sum() > 0]
        if made.shape[1] > _MOST_LAYERS:
            small = made.sum().nsmallest(made.shape[1] - _MOST_LAYERS + 1).index
            made = made.drop(columns=small).assign(**{"(other plants)": made[small].sum(axis=1)})
        steadiest_first = (made.std() / made.mean()).sort_values().index
        traces = [
            _STEP
            | {"name": text(name), "y": numbers(made[name], 1), "stackgroup": "plants", "fillcolor": colour}
            | {"line": {"shape": "hv", "width": 0.5, "color": "white"}}
            for name, colour in zip(steadiest_first, COLOURS, strict=False)
        ]
        load = numbers(self._sum(assets[assets["asset"].isin(self._loads)], "available_mw"), 1)
        traces.append(_STEP | {"name": "Demand", "y": load, "line": {"shape": "hv", "color": INK, "width": 2}})
        style = layout(self._time_axis(), axis("Power (MW)", fixedrange=True), 400, hovermode="x unified")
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

    def _time_axis(self) -> dict[str, Any]:
        return axis(f"Time ({self._study['timezone']})", type="date")

    def _own(self, table: str) -> pd.DataFrame:
        return owners_rows(self._result, table, self._owner)

    def _books(self, column: str) -> np.ndarray:
        return self._sum(self._own("accounts"), column)

    def _sum(self, rows: pd.DataFrame, column: str) -> np.ndarray:
        return sum_by_period(self._result, rows, column)
