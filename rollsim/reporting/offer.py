"""An offer in words, key figures, a table and a chart."""

from typing import Any

import pandas as pd

from rollsim.base.amounts import euros
from rollsim.finance.stages import SEPARATOR
from rollsim.reporting.chart import BLUE, GREEN, GREY, INK, ORANGE, PINK, SKY, Chart
from rollsim.reporting.panels import STORED, Series, in_panels, local_labels
from rollsim.results.stored import ResultData

_GATES = {"day_ahead": "day-ahead", "afrr": "aFRR"}
_SIDES = {"sell": "Sell", "buy": "Buy", "up": "Up", "down": "Down"}
_LEVEL = ".level_end_mwh"
_NOT_SENT = (
    "Nothing has been sent. offer.csv has a row for each step, and is not in the format of an upload, whose schema is "
    "unconfirmed."
)


def offer_title(result: ResultData) -> str:
    offer = result.summary["offer"]
    gate = _GATES.get(offer["gate"], offer["gate"].replace("_", " auction "))
    return f"the {gate} offer for {offer['day']}, due by {offer['closes']}"


def offer_figures(result: ResultData) -> list[tuple[str, str, str]]:
    """Return the title, figure and note of the expected margin, and of each store's level."""
    offer = result.summary["offer"]
    low, mean, high = (
        euros(offer[f"{it}_eur"], in_millions=False) for it in ("margin_low", "expected_margin", "margin_high")
    )
    figures = [("Expected margin", mean, f"{low} to {high}")]
    for name, level in offer["levels"].items():
        figures.append(
            (
                f"Level of “{name}” at the end",
                f"{level['end_mwh']:,.1f} MWh",
                f"from {level['start_mwh']:,.1f} MWh",
            )
        )
    return figures


def offer_answer(result: ResultData) -> list[str]:
    offer, steps = result.summary["offer"], result.offer
    hours = _period_h(result) * len(result.expected) / offer["periods"]
    mwh = {side: hours * steps["mw"][steps["side"] == side].sum() for side in _SIDES}
    if steps.empty:
        offered = "The strategy offers nothing at this gate."
    elif offer["gate"] == "afrr":
        up, down = (mwh[side] / (hours * offer["periods"]) for side in ("up", "down"))
        offered = f"It offers a mean of {up:,.1f} MW up and {down:,.1f} MW down in {offer['periods']} periods."
    else:
        offered = (
            f"It offers to sell {mwh['sell']:,.1f} MWh and to buy {mwh['buy']:,.1f} MWh in {offer['periods']} periods."
        )
    margin = "The margin is the cash of those periods, net of running costs and expected imbalance."
    margin += " It lies in its range eight times in ten."
    if offer["gate"] != "day_ahead":
        margin += " It includes the awards so far."
    elif "afrr_up_mw" in result.expected:
        margin += " It includes the aFRR capacity that is planned for its own gate."
    if "continuous_mw" in result.expected:
        margin += " It includes the continuous trades that the offer rests on."
    if offer["levels"]:
        margin += " It puts no value on the change in stored energy."
    return [offered, margin, _NOT_SENT]


def steps_shown(result: ResultData) -> pd.DataFrame:
    """Return the offer with a row for each step. Periods in a row that have the same steps stand together."""
    offer, expected = result.summary["offer"], result.expected
    size, rows = len(expected) // offer["periods"], []
    local = expected["time"].dt.tz_convert(result.summary["study"]["timezone"])
    first = round((local.iloc[0] - local.iloc[0].normalize()) / pd.Timedelta(hours=_period_h(result) * size)) + 1
    has_units = result.offer.groupby("side")["unit"].nunique().max() > 1
    for periods, steps in _runs(result.offer):
        part = slice((periods[0] - first) * size, (periods[-1] - first + 1) * size)
        when = {
            "periods": "-".join(map(str, dict.fromkeys([periods[0], periods[-1]]))),
            "from": f"{local.iloc[part.start]:%H:%M}",
        }
        levels = {name: expected[name].iloc[part.stop - 1] for name in expected.columns if name.endswith(_LEVEL)}
        for unit, side, mw, price in steps:
            is_any = offer["gate"] != "afrr" and price == offer["price_limits"][side == "buy"]
            forecast = expected.get(f"afrr_{side}_capacity_price", expected["price"]).iloc[part].mean()
            prices = {"limit_price": "any" if is_any else f"{price:,.2f}", "price_forecast": forecast}
            if offer["gate"] == "afrr":
                prices = {f"band_{name}": each for name, each in prices.items()}
            rows.append(
                when
                | ({"offer_unit": unit} if has_units else {})
                | {"side": _SIDES[side], "step_mw": mw}
                | prices
                | levels
            )
    return pd.DataFrame(rows).rename(columns=lambda name: name.replace(_LEVEL, f"{SEPARATOR}level_mwh"))


def offer_chart(result: ResultData) -> Chart:
    offer, expected = result.summary["offer"], result.expected
    closed = pd.concat(
        [expected, expected[-1:].assign(time=lambda it: it["time"] + pd.Timedelta(hours=_period_h(result)))]
    )
    size = len(expected) // offer["periods"]
    starts = pd.to_datetime(result.offer["start"], utc=True)

    def offered(side: str) -> Any:
        mw = result.offer["mw"][result.offer["side"] == side].groupby(starts).sum()
        return mw.reindex(expected["time"][::size], fill_value=0.0).reindex(closed["time"], method="ffill")

    power: Series = {}
    if offer["gate"] != "afrr":
        power["Offered to sell"] = offered("sell"), {"color": ORANGE, "dash": "dot"}
        power["Offered to buy"] = -offered("buy"), {"color": SKY, "dash": "dot"}
    power["Expected position"] = closed["position_mw"], {"color": BLUE, "width": 2.5}
    band: Series = {}
    band_price: Series = {}
    for side, sign, colour in (("up", 1, PINK), ("down", -1, SKY)) if "afrr_up_mw" in expected else ():
        band[f"aFRR {side}"] = sign * closed[f"afrr_{side}_mw"], {"color": colour}
        if offer["gate"] == "afrr":
            band_price[f"Price {side}"] = closed[f"afrr_{side}_capacity_price"], {"color": colour, "dash": "dash"}
    edge = {"color": GREY, "width": 1, "dash": "dot"}
    price: Series = {"Price forecast" if offer["gate"] != "afrr" else "Price": (closed["price"], {"color": INK})}
    if offer["gate"] != "afrr":
        price |= {"Low": (closed["price_low"], edge), "High": (closed["price_high"], edge | {"dash": "dash"})}
    levels = [name for name in expected.columns if name.endswith(_LEVEL)]
    stored: Series = {"Expected level": (closed[levels].sum(axis=1), {"color": GREEN})} if levels else {}
    panels = [
        ("Power (MW)", power),
        ("aFRR (MW)", band),
        ("aFRR (EUR/MW/h)", band_price),
        ("Price (EUR/MWh)", price),
        (STORED, stored),
    ]
    zone = result.summary["study"]["timezone"]
    traces, style = in_panels([panel for panel in panels if panel[1]], zone)
    times = local_labels(closed["time"], zone)
    caption = "The position and the level are those at the forecast price."
    caption += "" if offer["gate"] == "afrr" else " The price lies between low and high eight times in ten."
    return Chart("The offer and the price forecast", caption, [trace | {"x": times} for trace in traces], style)


def _period_h(result: ResultData) -> float:
    return float(result.expected["time"].diff().iloc[1] / pd.Timedelta(hours=1))


def _runs(offer: pd.DataFrame) -> list[tuple[list[int], list[tuple[str, str, float, float]]]]:
    """Return each run of periods that have the same steps, with those steps."""
    runs: list[tuple[list[int], list[Any]]] = []
    for _, rows in offer.groupby("period"):
        period = int(rows["period"].iloc[0])
        steps = list(rows[["unit", "side", "mw", "price_eur_per_mwh"]].itertuples(index=False, name=None))
        if runs and runs[-1][0][-1] == period - 1 and runs[-1][1] == steps:
            runs[-1][0].append(period)
        else:
            runs.append(([period], steps))
    return runs
