"""A chart as plain Plotly data, in the report's one style."""

from collections.abc import Iterable
from html import escape
from typing import Any, NamedTuple

import numpy as np

BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW, GREY = COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00"),
    *("#56B4E9", "#CC79A7", "#F0E442", "#777777"),
)
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
FURTHER_COLOURS = "#332288", "#882255", "#999933", "#44AA99"
"""For the money that products declare, so that it looks like none of the standing streams."""
INK = "#1d2733"
DIVERGING = [[0, RED], [0.5, "#f7f7f7"], [1, BLUE]]


class Chart(NamedTuple):
    title: str
    caption: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any]
    times: list[str] | None = None
    """For a chart by period: the local times, which its traces share and so leave out."""
    first_day: str | None = None
    """The day on which the day viewer opens. By default that is the middle one."""

    def figure(self) -> dict[str, Any]:
        traces = self.traces if self.times is None else [trace | {"x": self.times} for trace in self.traces]
        return {"data": traces, "layout": self.layout}


def layout(x: dict[str, Any], y: dict[str, Any], height: int = 360, **more: Any) -> dict[str, Any]:
    return {
        "xaxis": x | {"ticklabelstandoff": 6},
        "yaxis": y,
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 16, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "colorway": list(COLOURS),
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        **more,
    }


def axis(title: str, **more: Any) -> dict[str, Any]:
    style = {"automargin": True, "gridcolor": "#e9edf1", "zerolinecolor": "#aab3bd", "separatethousands": True}
    return {
        "title": {"text": text(title), "standoff": 8, "font": {"size": 13}},
        **style,
        "exponentformat": "none",
        "hoverformat": "" if more.get("type") in ("date", "category") else ",.3~r",
        **more,
    }


def year_axis(years: int) -> dict[str, Any]:
    """Return an axis for so many calendar years, with no mark for thousands and no tick between two of them."""
    return axis("Year", separatethousands=False, hoverformat="d", **({"dtick": 1} if years < 10 else {}))


def text(name: object) -> str:
    """Plotly reads tags in its labels, so a name from the study must be escaped."""
    return escape(str(name), quote=False)


def texts(names: Iterable[object]) -> list[str]:
    return [text(name) for name in names]


def numbers(values: Any, decimals: int = 2) -> Any:
    """As lists for JSON, with None for NaN."""
    rounded = np.round(np.asarray(values, dtype=float), decimals) + 0.0
    return np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)).tolist()


def money_unit(values: Any) -> tuple[str, float]:
    """The unit that keeps an axis's labels short, and the EUR in it."""
    largest = np.max(np.abs(np.nan_to_num(np.asarray(values, dtype=float))), initial=0)
    return ("MEUR", 1e6) if largest >= 1e6 else ("kEUR", 1e3) if largest >= 1e4 else ("EUR", 1.0)


def interval(low: Any, centre: Any, high: Any) -> dict[str, Any]:
    return {"array": numbers(high - centre, 4), "arrayminus": numbers(centre - low, 4), "color": INK, "thickness": 1.5}
