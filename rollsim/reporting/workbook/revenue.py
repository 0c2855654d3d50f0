"""The model's revenue: what rollsim simulated on each curve, and the chosen curve's in nominal money."""

import pandas as pd

from rollsim.curves.curve import FIGURES
from rollsim.finance.streams import CONTRACTED, MERCHANT, NEGLIGIBLE_EUR
from rollsim.finance.years import price_level
from rollsim.reporting.headings import heading, stream_words
from rollsim.reporting.workbook.inputs import Inputs, chosen
from rollsim.reporting.workbook.sheet import RATIO, WHOLE
from rollsim.reporting.workbook.timeline import Entry, Row, factor, total
from rollsim.results.stored import ResultData


def revenue_rows(result: ResultData, inputs: Inputs) -> list[Entry]:
    """Return the sheet's rows. A stream is held in real money, unless its price is fixed in nominal money."""
    table = result.revenue
    level = price_level(inputs.finance, table["year"].to_numpy() - inputs.first_year + 1)
    table = table.assign(real_eur=(table["revenue_eur"] - table["fixed_eur"]) / level)
    live: dict[str, list[Row]] = {CONTRACTED: [], MERCHANT: []}
    simulated: list[list[Entry]] = [[] for _ in inputs.curves]
    for number, ((kind, stream), rows) in enumerate(table.groupby(["kind", "stream"], sort=False)):
        used = [column for column in ("real_eur", "fixed_eur") if rows[column].abs().max() > NEGLIGIBLE_EUR]
        label, terms = stream_words(str(kind), str(stream)), []
        for column in used or ["real_eur"]:
            keys = [f"{column}_{number}_{place}" for place in range(len(inputs.curves))]
            is_real = column == "real_eur"
            for key, curve, own in zip(keys, inputs.curves, simulated, strict=True):
                values = _by_year(rows[rows["curve"] == curve], column, inputs).fillna(0.0).tolist()
                own.append(Row(key, label, values) if not is_real else Row(key, label, values, "EUR, real"))
            terms.append(chosen([f"{{{key}}}" for key in keys]) + ("*{index}" if is_real else ""))
        live[str(kind)].append(Row(f"stream_{number}", label, "+".join(terms)))
    entries: list[Entry] = [
        "On the chosen curve",
        factor("index", "Price level", "(1+inflation_percent/100)^{year}", "index"),
    ]
    for kind, own_rows in live.items():
        entries += [*own_rows, total(kind, f"{kind.capitalize()} revenue", [each.key for each in own_rows])]
    entries.append(total("revenue", "Revenue", list(live)))
    for curve, own in zip(inputs.curves, simulated, strict=True):
        entries += [f"Simulated on “{curve}”: these values will not follow", *own, *_prices(result, curve, inputs)]
    return entries


def _prices(result: ResultData, curve: str, inputs: Inputs) -> list[Row]:
    """Return the prices behind a curve's revenue, for the reader alone."""
    if "curves" not in result.summary:
        return []
    prices, simulated = (table[table["curve"] == curve] for table in (result.curves, result.simulated))
    rows = [
        factor("", heading(name).title, _by_year(prices, name, inputs).tolist(), f"{heading(name).unit}, real", RATIO)
        for name in FIGURES
        if name in prices
    ]
    years = _by_year(prices.assign(flag=prices["year"].isin(simulated["year"]) * 1.0), "flag", inputs)
    return [*rows, factor("", "Simulated (1), or interpolated (0)", years.tolist(), "flag", WHOLE)]


def _by_year(table: pd.DataFrame, column: str, inputs: Inputs) -> "pd.Series[float]":
    return table.set_index("year")[column].reindex(inputs.years)
