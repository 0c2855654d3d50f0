"""The `finance` table of a study."""

from itertools import pairwise
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Discriminator, Field, Tag, field_validator

from rollsim.assets.investment import UnitCosts
from rollsim.base.settings import Settings

IncomePath: TypeAlias = tuple[tuple[float, float], ...]

_MOST_YEARS = 200
_USUAL_CAP_PERCENT = 80


class IncomePaths(Settings):
    energy: IncomePath = ()
    """Factors on all simulated income except that from reserve, as pairs of a year of operation and a factor: `[[1,
    1.0], [10, 0.6]]`. The path is straight between its points, and flat outside them."""
    reserve: IncomePath = ()
    """Such factors on the pay for aFRR capacity, less penalties. What activations earn follows `energy`."""

    @field_validator("energy", "reserve", mode="before")
    @classmethod
    def _check_shape(cls, given: Any) -> Any:
        points = given if isinstance(given, list | tuple) else [given]
        if any(not isinstance(each, list | tuple) or len(each) != 2 or bool in map(type, each) for each in points):
            raise ValueError(f"is {given!r}. Give a list of [year, factor], such as [[1, 1.0], [10, 0.6]].")
        return given

    @field_validator("energy", "reserve")
    @classmethod
    def _check_points(cls, path: IncomePath) -> IncomePath:
        for year, factor in path:
            if not 0 <= year <= _MOST_YEARS:
                raise ValueError(f"is given for the year {year:g}. Count the years of operation, from 1.")
            if factor < 0:
                raise ValueError(f"is {factor:g} in year {year:g}. Give a factor of 0 or more: 0.6 is a fall of 40%.")
        for (earlier, _), (later, _) in pairwise(path):
            if later <= earlier:
                raise ValueError(f"is given for year {later:g} after year {earlier:g}. Its years must rise.")
        return path


class Covers(Settings):
    contracted: float = Field(ge=1)
    """The cover of the cash that a PPA, a toll, a floor or a capacity payment fixes."""
    merchant: float = Field(ge=1)
    """The cover of the rest."""


def _form(given: Any) -> str:
    return "table" if isinstance(given, dict | Covers) else "number"


_Dscr: TypeAlias = Annotated[
    Annotated[float, Field(ge=1), Tag("number")] | Annotated[Covers, Tag("table")], Discriminator(_form)
]


class _Terms(Settings):
    lifetime_years: int = Field(40, ge=1, le=_MOST_YEARS)
    """The project's life, and that of each plant that states none. If it is not given, a battery has 15 years, and a
    wind or solar plant 30."""
    first_year: int | None = Field(None, ge=1990, le=2200)
    """The first calendar year of operation. By default the one after `end`. Spain's generation tax and Portugal's
    tax on profit follow the calendar from there."""
    build_years: int = Field(0, ge=0, le=30)
    """The investment is spread evenly over so many years, which end with year 0."""
    discount_percent: float = Field(7, ge=0, le=100)
    """The real discount rate, for a year."""
    upkeep_percent: float = Field(1, ge=0, le=100)
    """Fixed upkeep (O&M) for a year, as a share of the investment. For a battery the default is 15 EUR/kW."""
    paths: IncomePaths = IncomePaths()
    """How the income changes over the life."""
    capacity_eur_per_mw_year: float = Field(0, ge=0)
    """A capacity payment on the generating rating, after any derating for firmness. Wind and solar plants get none.
    It is fixed in nominal money."""
    capacity_years: int | None = Field(None, ge=0, le=_MOST_YEARS)
    """How long it is paid. By default the whole life."""
    tax_percent: float = Field(0, ge=0, lt=100)
    """Tax on profit. With `tax_rules` it replaces that country's main rate."""
    tax_rules: Literal["es", "pt"] | None = None
    """Tax the profit at that country's rate, with its caps on past losses and on interest."""
    depreciation_years: int | None = Field(None, ge=1, le=_MOST_YEARS)
    """Of straight-line depreciation. By default the whole life, and for a battery's new cells what is left of it."""
    debt_percent: float = Field(0, ge=0, le=100)
    """The share of the investment that is borrowed (gearing), as an annuity loan. With `dscr` it is the cap on
    gearing, by default 80."""
    dscr: _Dscr | None = None
    """The debt service cover ratio to which the loan is sized and repaid: a number, or one each for `contracted` and
    `merchant` cash."""
    dsra_months: float = Field(0, ge=0, le=24)
    """The debt service reserve, in months of the next year's service."""
    interest_percent: float = Field(5, ge=0, le=100)
    """The loan's nominal rate. The default is an assumption."""
    debt_years: int | None = Field(None, ge=1, le=_MOST_YEARS)
    """The loan's term. By default 15, or the life if that is shorter."""
    debt_curve: str | None = None
    """The forward curve on which the loan is sized. By default the one that carries the least. Every curve then repays
    that schedule."""
    inflation_percent: float = Field(0, ge=0, le=100)
    """The yearly rate of inflation. It shrinks what is fixed in nominal money: the price of a contract that is not
    indexed, the capacity payment, depreciation, losses carried forward and debt service."""

    @field_validator("paths", mode="before")
    @classmethod
    def _require_stream(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            raise ValueError(f"is {given!r}. Give a path to a stream: paths.energy or paths.reserve.")
        return given


class FinanceSettings(UnitCosts, _Terms):
    """The whole table. Its keys are listed with the terms first, and the unit costs last."""

    @property
    def gearing(self) -> float:
        """The share of the capex that an annuity lends, or the most that a sculpted loan may."""
        has_usual_cap = self.dscr and "debt_percent" not in self.model_fields_set
        return (_USUAL_CAP_PERCENT if has_usual_cap else self.debt_percent) / 100

    @property
    def covers(self) -> Covers:
        """The targets of a sculpted loan."""
        assert self.dscr is not None
        return self.dscr if isinstance(self.dscr, Covers) else Covers(contracted=self.dscr, merchant=self.dscr)

    def changed(self, **keys: Any) -> "FinanceSettings":
        return FinanceSettings(**self.model_dump(exclude_unset=True) | keys)
