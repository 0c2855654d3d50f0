"""The `market` table of a study."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from rollsim.base.errors import InputError
from rollsim.base.settings import Settings
from rollsim.data.settings import Power
from rollsim.markets.charges import Charges
from rollsim.markets.clearing import PriceLimits, price_limits


class ReserveSettings(Settings):
    gate_h: float = Field(16, ge=13, le=23)
    """The hour of the day before at which offers of band close. The results come 30 minutes later."""
    hold_h: float = Field(0.25, gt=0, le=24)
    """How long a store must be able to sustain its band."""
    most_mw: float = Field(60, gt=0, le=1e6)
    """The most that an agent can win in each direction. The default is a twentieth of Spain's band."""
    penalty: float = Field(1.5, ge=0)
    """Band that is won and not held costs this times its price."""
    symmetric: bool = False
    """Whether each plant's upward and downward band must be equal."""
    need_mw: Power | None = None
    """In an auction: the band that the system buys in each direction, as a number or a series."""
    down_need_mw: Power | None = None
    """The downward band, if that differs."""
    cap_eur_per_mw_h: float = Field(200, gt=0)
    """In an auction: the highest price of band, which is paid where the offers fall short. The default is a
    convention."""


class MarketSettings(Settings):
    """The keys that all kinds of market share. A study's schema adds the choice of kind, and each kind's own table."""

    kind: str = "replay"
    imbalance: str | None = None
    """The imbalance rule: `recorded`, `penalty`, `es`, `es-dual`, `es-single-dual`, `pt-shared-cost`, `pt-single-dual`,
    or your own as `file.py:name` or `module:name`. By default `recorded` in a replay, and `es` in an auction."""
    penalty: float | None = Field(None, ge=0)
    """For the rule `penalty`: the share of the price that an imbalance loses."""
    after_recorded: Literal["penalty"] | None = None
    """For the rule `recorded`: the rule that takes over where the recorded imbalance prices end before the study does.
    By default such a study is refused."""
    dual_threshold: float | None = Field(None, ge=0, le=1)
    """Under single/dual pricing, prices are dual once the smaller of the upward and downward balancing (FRR) volumes
    reaches this share of the larger. By default 0.02 in Spain. The Portuguese value is unconfirmed, and is taken as
    0."""
    single_dual_from: date = date(2022, 4, 1)
    """For the rule `es`: the first day of single/dual pricing. The default is unconfirmed."""
    trading_minutes: Annotated[int, Field(ge=1, le=60)] | Literal["es"] | None = None
    """The length of a traded product, if it is longer than the data's period, or `es` for that of each market on each
    date."""
    settlement_minutes: Annotated[int, Field(ge=1, le=60)] | Literal["es"] | None = None
    """The time over which an imbalance is netted, if it is longer than the data's period, or `es` for Spain's on each
    date."""
    intraday: bool = False
    """Whether to hold the intraday auctions."""
    late_six_sessions_from: date = date(2019, 11, 13)
    """The first delivery day of the last timetable with six intraday auctions. The default is unconfirmed."""
    continuous: bool = False
    """In a replay: whether each period is traded once more, in the continuous intraday market."""
    continuous_lead_h: float = Field(1, ge=0, le=6)
    """How long before its start a period is traded there, rounded up to whole periods."""
    continuous_spread_eur_per_mwh: float = Field(3, ge=0)
    """The cost of buying or selling each MWh there."""
    afrr: bool = False
    """Whether to hold the capacity auction of secondary reserve (aFRR)."""
    reserve: ReserveSettings = ReserveSettings()
    """Its rules."""
    impact_eur_per_mwh_per_gw: float = Field(0, ge=0)
    """In a replay: how far the price falls for each GW that the agents sell, and rises for each that they buy."""
    price_floor: float | None = None
    """The lowest day-ahead price of an order. By default that of the delivery date."""
    price_cap: float | None = None
    """The highest such price. By default that of the delivery date."""
    charges: Charges = Charges()
    """Taxes and tolls."""

    @field_validator("trading_minutes", "settlement_minutes", mode="before")
    @classmethod
    def _refuse_other_words(cls, given: Any) -> Any:
        if isinstance(given, str) and given != "es" and not given.strip()[:1].isdigit():
            raise ValueError(f'is {given}. Give a number of minutes, or "es" to follow the dates.')
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "penalty" in (self.imbalance, self.after_recorded) and self.penalty is None:
            raise ValueError("penalty is missing. The rule `penalty` needs it: 0.3 loses 30% of the price.")
        self._require_at_most("price_floor", "price_cap")
        return self

    @property
    def rule(self) -> str:
        """The name of the imbalance rule in force."""
        return self.imbalance or "recorded"

    @property
    def impact_per_mw(self) -> float:
        return self.impact_eur_per_mwh_per_gw / 1000

    def limits(self, day: date, intraday: bool = False) -> PriceLimits:
        dated = price_limits(day)
        floor, cap = dated.floor, dated.cap
        if intraday and floor < 0:
            floor, cap = -9999, 9999
        floor = floor if self.price_floor is None else self.price_floor
        cap = cap if self.price_cap is None else self.price_cap
        if floor >= cap:
            raise InputError(f"market.price_floor is {floor:g} on {day}, and market.price_cap {cap:g}. Set both.")
        return PriceLimits(floor, cap)
