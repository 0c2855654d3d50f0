"""Draws series by period as steps, in panels that share one axis of local time."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from rollsim.reporting.chart import axis, layout, numbers

Series: TypeAlias = dict[str, tuple[Any, dict[str, Any]]]
"""By name: the values, and the style of their line."""

STORED = "Stored (MWh)"
"""The title of the panel whose first series is filled."""
STEP = {"type": "scatter", "mode": "lines"}


def in_panels(panels: Sequence[tuple[str, Series]], zone: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Return the traces and the layout of those panels, one above the other. The first is the tallest."""
    heights = [1.7, 1, *[0.8] * len(panels)][: len(panels)]
    edges = 1 - np.cumsum([0, *heights]) / sum(heights)
    traces, axes = list[dict[str, Any]](), {}
    for place, (title, series) in enumerate(panels):
        number = str(place + 1) if place else ""
        domain = [max(0.0, float(edges[place + 1])), float(edges[place]) - 0.04 * bool(place)]
        axes[f"yaxis{number}"] = axis(title, domain=domain, fixedrange=True)
        for rank, (name, (values, line)) in enumerate(series.items()):
            shape: dict[str, Any] = {"line": line | {"shape": "hv"}, "yaxis": f"y{number}"}
            if any(trace["name"] == name for trace in traces):  # One entry of the legend serves both.
                shape |= {"showlegend": False}
            traces.append(STEP | shape | {"name": name, "y": numbers(values)})
            if title == STORED and not rank:
                traces[-1] |= {"fill": "tozeroy"}
    time = time_axis(zone) | {"anchor": f"y{len(panels) if len(panels) > 1 else ''}"}
    return traces, layout(time, {}, 240 + 130 * len(panels), hovermode="x unified", hoversubplots="axis") | axes


def time_axis(zone: str) -> dict[str, Any]:
    return axis(f"Time ({zone})", type="date")


def local_labels(times: "pd.Series[pd.Timestamp]", zone: str) -> list[str]:
    """Return those times as a chart takes them: local, and to the minute."""
    local = pd.DatetimeIndex(times).tz_convert(zone).tz_localize(None)
    return [str(stamp).replace("T", " ") for stamp in local.to_numpy(dtype="datetime64[m]")]
