"""The `data` table of a study, and references to its columns."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, Discriminator, Field, Tag, ValidationError, field_validator, model_validator

from rollsim.base.errors import InputError
from rollsim.base.settings import Settings
from rollsim.data.calendar import check_timezone
from rollsim.data.columns import CAPACITY_PRICE_FACTORS, is_capacity_price, read_heading

MARKET_CLOCK = "Europe/Madrid"


class DataSettings(Settings):
    files: tuple[str, ...] = ()
    """Your own tables and publishers' files, or folders, globs and archives of them. The same columns are chained in
    time, and different ones are joined."""
    prices: Literal["es", "pt"] | None = None
    """Takes OMIE's day-ahead prices of Spain or Portugal, which come with rollsim, as the `price` of a replay. They run
    from 2015 to 23 August 2026, and a file of your own adds later days."""
    typical_years: tuple[str, ...] = ()
    """Files of one year, such as PVsyst's, PVGIS's or SAM's, whose rows are laid on every year by month, day and time
    in UTC. `almeria` is the PV plant that comes with rollsim, as the column `solar_share`."""
    max_gap_hours: float = Field(3, ge=0)
    """Gaps up to this long are filled from the past, and reported. Longer ones are an error."""
    synthetic: bool = False
    """Marks the data as generated, so that every result says so."""
    period_minutes: int | None = None
    """The period of the run, a divisor of 60. By default it is the shortest period of `price`, or with no prices that
    of the coarsest column."""
    zone: Literal["es", "pt"] = "es"
    """Whose series to take from a file that holds both Spain's and Portugal's. With `pt`, a market column such as
    `price_pt` is taken in place of `price`. It follows `prices`, if that is set."""
    timezone: Annotated[str, AfterValidator(check_timezone)] | None = None
    """The clock of times that your own tables give with no offset. By default it is Europe/Lisbon in zone `pt`, and
    otherwise the study's. A clock that a file states comes first, unless that is the only file."""
    stamps: Literal["start", "middle", "end"] | None = None
    """Which point of its period a time in your own tables marks. By default it is the start, unless a table shows
    otherwise."""
    year: int | None = Field(None, ge=1970, le=2099)
    """The year of the dates that your own tables give without one. A typical year needs none."""
    cumulative: tuple[str, ...] = ()
    """Columns of your own tables that are a meter's register, which only rises. Each period's energy is its rise."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of your own tables, for when their numbers do not show it."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read 01/02/2024 in your own tables. By default the day comes first, unless a table shows otherwise."""
    units: dict[
        str, Literal["W", "kW", "MW", "Wh", "kWh", "MWh", "km/h", "knots", "mph", "EUR/MW/h", "EUR/MW/15min"]
    ] = Field(default_factory=dict)
    """The units of columns whose headings give none, as `{ farm = "kWh" }`. `EUR/MW/h` and `EUR/MW/15min` are for an
    aFRR capacity price, in your own table or in a file of ESIOS."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Columns to take under other names, as `{ price = "price_eur_mwhe" }`: the new name, and then the column's name or
    heading."""

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if not (self.files or self.prices or self.typical_years):
            raise ValueError('files is missing or empty. Name at least one file, or set data.prices = "es" or "pt".')
        if self.prices and self.prices != self.zone and "zone" in self.model_fields_set:
            raise ValueError(f"prices is {self.prices}, but data.zone is {self.zone}. Remove data.zone.")
        vars(self)["zone"] = self.prices or self.zone  # It does not count as given, so that `prices` can change alone.
        return self

    @field_validator("period_minutes")
    @classmethod
    def _check_period(cls, minutes: int | None) -> int | None:
        if minutes is not None and (minutes < 1 or 60 % minutes):
            raise ValueError(f"is {minutes}, which does not divide an hour. Use 60, 30, 15, 10 or 5.")
        return minutes

    @field_validator("units")
    @classmethod
    def _check_units(cls, units: dict[str, str]) -> dict[str, str]:
        for heading, unit in units.items():
            is_price = is_capacity_price(read_heading(heading).name)
            if is_price and unit not in CAPACITY_PRICE_FACTORS:
                raise ValueError(f"gives {heading} in {unit}. Use {' or '.join(CAPACITY_PRICE_FACTORS)}.")
            if not is_price and unit in CAPACITY_PRICE_FACTORS:
                raise ValueError(
                    f"gives {heading} in {unit}, the unit of a capacity price. Name afrr_up_capacity_price or "
                    "afrr_down_capacity_price."
                )
        return units

    @field_validator("columns")
    @classmethod
    def _check_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        names = [read_heading(name).name for name in columns]
        for name, other in columns.items():
            column = read_heading(name)
            if not other.strip():
                raise ValueError(f"is missing the column to take as {name}. Give the new name, and then the old one.")
            if column.name in ("", "time") or column.is_converted or names.count(column.name) > 1:
                raise ValueError(
                    f"is giving {other} the name {name!r}, which is taken or has a unit to convert. Use a plain name "
                    "such as price or farm_mw, and give any unit in data.units (--unit on import)."
                )
        return columns

    @classmethod
    def from_options(cls, **options: Any) -> Self:
        """Settings given as the options of a command, with faults reported under the options' names."""
        try:
            return cls(**options)
        except ValidationError as error:
            fault = error.errors()[0]
            key = str(fault["loc"][0]) if fault["loc"] else ""
            key = key.removesuffix("s") if key in ("units", "columns") else key
            option = f"--{key.replace('_', '-')}" if key else "An option:"
            reason = fault.get("ctx", {}).get("error") or f"is {fault['input']!r}. {fault['msg']}."
            raise InputError(f"{option} {reason}") from None

    def column_units(self) -> dict[str, str]:
        """`units` by the names of the columns, however their headings are spelled."""
        return {read_heading(heading).name: unit for heading, unit in self.units.items()}


class Series(Settings):
    column: str
    """A column of the data."""
    scale: float = Field(1, gt=0)
    """A factor on its values."""


def _form(given: Any) -> str:
    return "series" if isinstance(given, dict | Series) else "number"


Power: TypeAlias = Annotated[
    Annotated[float, Field(ge=0), Tag("number")] | Annotated[Series, Tag("series")], Discriminator(_form)
]
"""MW that are zero or more: a number, or a series."""
Share: TypeAlias = Annotated[
    Annotated[float, Field(ge=0, le=1), Tag("number")] | Annotated[Series, Tag("series")], Discriminator(_form)
]
"""A share from 0 to 1: a number, or a series."""


def how_to_set(key: str, *values: str) -> str:
    """The words that send a user to a setting, both in a study and on the command line."""
    choices = " or ".join(f'"{value}"' for value in values)
    return f"set data.{key} (--{key.replace('_', '-')} on import) to {choices}"
