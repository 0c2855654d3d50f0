"""What a study's data leaves to assumption, in the words that stand beside the answer."""

from rollsim.data.bundled import ALMERIA
from rollsim.data.dataset import Dataset
from rollsim.markets.imbalance import end_of_records
from rollsim.products import further_products
from rollsim.studies.schema import StudySettings

_EFFECT = "A sunny or windy day then does not meet the low prices that it causes, which tends to flatter the plant."


def data_caveats(settings: StudySettings, data: Dataset) -> list[str]:
    """Return the caveats on typical years, on the bundled prices, and on imbalance prices that end early."""
    return [*_typical_years(settings, data), *_bundled_prices(settings), *_unrecorded_imbalances(settings, data)]


def _typical_years(settings: StudySettings, data: Dataset) -> list[str]:
    others, effect = ("prices", f" {_EFFECT}") if settings.market.regime.replays_prices else ("other data", "")
    caveats = []
    if own := [name for name in data.typical_years if name != ALMERIA]:
        caveats.append(f"The typical year of {', '.join(own)} has weather that is not that of the {others}.{effect}")
    if ALMERIA in data.typical_years and (settings.start.year, settings.end.year) != (2023, 2023):
        caveats.append(
            f"The Almería plant's 2023 serves as a typical year, whose weather is not that of the {others}."
            f"{'' if own else effect}"
        )
    return caveats


def _bundled_prices(settings: StudySettings) -> list[str]:
    """Say what is assumed where the day-ahead price may be the only real market data."""
    market, caveats = settings.market, []
    if not settings.data.prices:
        return []
    if market.rule == "penalty":
        caveats.append(f"An imbalance is assumed to lose {_percent(settings)} of the price (market.penalty).")
    if not (market.intraday or further_products(market)):
        untaxed = "" if market.charges.apply else ", and no tax on generation or grid fee is paid"
        caveats.append(f"Only the day-ahead market is traded, with no intraday or reserve revenue{untaxed}.")
    return caveats


def _unrecorded_imbalances(settings: StudySettings, data: Dataset) -> list[str]:
    if not settings.market.after_recorded or (end := end_of_records(settings.market, data)) is None:
        return []
    rule = f"an imbalance is assumed to lose {_percent(settings)} of the price (market.after_recorded)."
    if end <= data.run.start:
        return [f"The recorded imbalance prices end before the run begins, so throughout it {rule}"]
    at, share = data.calendar.label(end), (data.run.stop - end) / (data.run.stop - data.run.start)
    return [f"The recorded imbalance prices end at {at}. From there on, for {share:.0%} of the run, {rule}"]


def _percent(settings: StudySettings) -> str:
    return f"{100 * (settings.market.penalty or 0):g}%"
