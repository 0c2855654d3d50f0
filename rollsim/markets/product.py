"""The interface of a product, which is anything that earns or costs money in a market or under a contract."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple

import numpy as np

from rollsim.assets.asset import Asset
from rollsim.base.arrays import Floats
from rollsim.data.calendar import Calendar
from rollsim.markets.clearing import PriceLimits
from rollsim.markets.contracts import NO_PREMIUM, Premium
from rollsim.markets.orders import Bid
from rollsim.markets.periods import PeriodRule
from rollsim.markets.settings import MarketSettings, ReserveSettings
from rollsim.results.ledger import Line

FORECASTS_H = -13
"""When a delivery day's forecasts are issued, an hour before its first gate."""


class Shortcut(Enum):
    """A quicker route than the full model, which is right only for the products that it was made for."""

    MERGED_LOOK_AHEAD = auto()
    """A plan takes several periods as one, beyond those that it carries out."""
    MERGED_OFFERS = auto()
    """A plan over scenarios also does so in the periods on offer."""
    DISPATCH_BY_RULE = auto()
    """Farms alone run by merit order, and a lone flexible plant follows its position, with no model."""
    ENERGY_VALUES = auto()
    """One store beside farms is dispatched from the value of its level, which knows only energy and imbalance."""
    BAND_VALUES = auto()
    """So is one battery that holds band, from a value that also knows one reserve and rolling trades."""
    ONE_SCENARIO = auto()
    """By default, offers are planned on one scenario where more would not pay."""
    REPAIRED_MODES = auto()
    """A plan whose only integers are the stores' modes is branched on only while its gap is large."""
    PRICE_LIMITS = auto()
    """A large store is offered with price limits, and delivers whatever is accepted."""
    FORESIGHT_IN_WINDOWS = auto()
    """Perfect foresight is solved a few weeks at a time."""
    REUSED_DECISIONS = auto()
    """A case of a comparison repeats the decisions of another."""


class Gate(NamedTuple):
    """One auction of a delivery day. Hours count from that day's midnight on the clock, so -12 is the noon before."""

    product: "Product"
    name: str
    price_column: str
    """Where its prices are published, and where a replay finds them."""
    closes_h: float
    results_h: float
    first_h: float
    """It trades from this hour."""
    last_h: float | None = None
    """It trades up to this hour, or else to the end of the day."""
    follows_clock: bool = True
    """Otherwise its hours are those that have passed since midnight, which differ on the day that the clocks change."""

    def seconds_at(self, hour: float, day: date, calendar: Calendar) -> float:
        if self.follows_clock:
            return calendar.seconds_at(day, hour)
        return calendar.seconds_at(day) + round(3600 * hour, 3)

    def period_at(self, hour: float, day: date, calendar: Calendar) -> int:
        return int(self.seconds_at(hour, day, calendar) // (60 * calendar.period_minutes))

    def periods(self, day: date, calendar: Calendar) -> slice:
        stop = calendar.periods_of(day).stop if self.last_h is None else self.period_at(self.last_h, day, calendar)
        return slice(self.period_at(self.first_h, day, calendar), stop)


class Position:
    """What one portfolio has sold, by period."""

    def __init__(self, periods: int) -> None:
        self.mw = np.zeros(periods)
        self.traded_until = 0
        """The day-ahead market has cleared up to this period."""
        self.by_order: dict[str, Floats] = {}
        """The part of `mw` that each order name has won."""
        self.band_mw: dict[str, dict[str, Floats]] = {}
        """By reserve product and plant: the band that is won, by direction and period."""
        self.band_until: dict[str, int] = {}
        """Each reserve product's auction has cleared up to this period."""

    def add(self, order: str, periods: slice, mw: Floats) -> None:
        if order not in self.by_order:
            self.by_order[order] = np.zeros(len(self.mw))
        self.by_order[order][periods] += mw
        self.mw[periods] += mw


class Book:
    """One product's side of one run: its data, its awards and its money. Agents never see it.

    The market calls these methods as the clock advances, and each does nothing by default.
    """

    notes: Sequence[str] = ()
    """What the user should know of it, before the run."""

    def observe(self, until: int) -> None:
        """Publish what is known of the time before that period."""

    def open(self, gate: Gate, periods: slice) -> None:
        """Publish what the agents see as they trade at that gate."""

    def clear(self, gate: Gate, periods: slice, bids: Sequence[Bid]) -> None:
        """Match the bids, enter the awards and their cash, and publish the price."""

    def settle(self, periods: slice) -> None:
        """Enter its lines of money for a day that has been delivered."""


class Product(ABC):
    """A thing to trade, or a contract, which is a product with no gate.

    It keeps no state of a run, which is in its `Book`. The arguments typed `Any` come from the layers above this one.
    """

    name: ClassVar[str]
    switch: ClassVar[str | None] = None
    """The key of `market` that turns it on. While it is off, a strategy may use its method's name for other things."""
    allows: ClassVar[frozenset[Shortcut]] = frozenset()
    """The shortcuts that stay right for the portfolios that it concerns."""

    decision: ClassVar[str | None] = None
    """The method of a strategy that is asked at its gates."""
    period: ClassVar[PeriodRule]
    """How long a trade at its gates lasts."""
    opens_day: ClassVar[bool] = False
    """Whether it is a delivery day's first auction, to whose price all forecasts refer.

    At the gates of any other product the forecasts are issued again.
    """

    @property
    @abstractmethod
    def lines(self) -> Sequence[Line]:
        """The lines of money that its book enters."""

    @abstractmethod
    def open_book(self, market: Any) -> Book:
        """Create its book in a run's `Market`. Raises `InputError` if the data lacks what it needs."""

    def is_traded(self, settings: MarketSettings) -> bool:
        return self.switch is None or bool(getattr(settings, self.switch))

    def concerns(self, assets: Mapping[str, Asset]) -> bool:
        """Return whether it bears on the plans of a portfolio of those plants."""
        return True

    def ties(self, assets: Mapping[str, Asset]) -> Collection[str]:
        """Return those of one agent's plants whose decisions reach each other through it, even if they run apart."""
        return ()

    def premiums(self) -> Iterable[tuple[str, Premium]]:
        """Return what it adds to the pay for each MWh that a farm generates, with that farm. A farm may get several."""
        return ()

    def band_rules(self, settings: MarketSettings) -> ReserveSettings | None:
        """Return the rules of its band, if it is a reserve. The band of all reserves shares each plant's headroom."""
        return None

    # Its gates.

    def gates(self, day: date, settings: MarketSettings, calendar: Calendar) -> list[Gate]:
        """Return its gates for one delivery day."""
        return []

    def price_limits(self, day: date, settings: MarketSettings) -> PriceLimits:
        """Return the lowest and the highest price of an order for energy."""
        return settings.limits(day, intraday=not self.opens_day)

    def trade_threshold_eur(self, settings: MarketSettings) -> float | None:
        """Return what a plan at its gate must expect to gain on each MWh that it trades, or None if it trades none."""
        return None

    def to_bids(self, offer: Any, portfolio: str, view: Any) -> list[Bid]:
        """Check a portfolio's answer to that view. Raises `ValueError` for one that it cannot take."""
        raise ValueError(f"{self.name} takes no offers.")

    def default_offer(self, view: Any, replan: Callable[[Any], Any]) -> Any:
        """Return the offer of a strategy that has no method for its gates. `replan(view)` gives a new `GatePlan`."""
        return []

    def foreseen_offer(self, view: Any, planned: Callable[..., Floats]) -> Any:
        """Return the offer of perfect foresight. `planned(component, asset)` reads its plan over the view's periods."""
        return []

    # Its part of the portfolio model.

    def add_terms(self, spec: Any, horizon: Any) -> Any:
        """Return the `ModelSpec` of a solve over that `Horizon`, with its own terms added."""
        return spec

    def add_inputs(self, given: Any, horizon: Any) -> Any:
        """Return the `SolveInputs` with what its terms need, from what the horizon's view has published."""
        return given

    def add_foreseen_inputs(self, given: Any, horizon: Any, book: Any) -> Any:
        """Return the `SolveInputs` of perfect foresight, with what its book knows of the horizon's periods."""
        return self.add_inputs(given, horizon)


class RollingProduct(Product):
    """Energy that is traded period by period until shortly before delivery, so that dispatch can count on it."""

    @abstractmethod
    def first_open(self, now: int, settings: MarketSettings, calendar: Calendar) -> int:
        """Return the first period whose gate is still to come once period `now` has begun."""

    @abstractmethod
    def trade_threshold_eur(self, settings: MarketSettings) -> float: ...


class Products:
    """The products of one study. The core asks for them here by what they do, and never by name."""

    def __init__(self, listed: Sequence[Product], settings: MarketSettings) -> None:
        self.listed = {product.name: product for product in listed}
        """All that there are, traded or not."""
        self.traded = [product for product in listed if product.is_traded(settings)]
        self.opening = next(product for product in self.traded if product.opens_day)
        self.rolling = next((product for product in self.traded if isinstance(product, RollingProduct)), None)
        self.reserves = {each.name: rules for each in self.traded if (rules := each.band_rules(settings))}
        """The rules of each reserve, in the order in which they claim a plant's headroom."""
        self.hold_h = max((rules.hold_h for rules in self.reserves.values()), default=0.0)
        """How long a store must be able to sustain all its band."""
        self.premiums: dict[str, Premium] = {}
        """What all of them add to the pay for each MWh, for the farms that get something."""
        for farm, premium in (each for product in self.traded for each in product.premiums()):
            self.premiums[farm] = self.premiums.get(farm, NO_PREMIUM).plus(premium)

    def at(self, gate_name: str) -> Product:
        """Return the product of a gate, which is named as the product is, or with `_` and a number after that."""
        return self.listed.get(gate_name) or self.listed[gate_name.rpartition("_")[0]]

    def concerning(self, assets: Mapping[str, Asset]) -> list[Product]:
        return [product for product in self.traded if product.concerns(assets)]

    def allow(self, shortcut: Shortcut, assets: Mapping[str, Asset]) -> bool:
        """Return whether every product that concerns those plants allows the shortcut."""
        return all(shortcut in product.allows or not product.concerns(assets) for product in self.traded)
