"""The `curves` table of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from rollsim.base.errors import InputError, suggest
from rollsim.base.settings import PROBABILITY_TOLERANCE, Settings
from rollsim.data.calendar import check_timezone
from rollsim.data.settings import Series

READING_KEYS = "timezone", "stamps", "decimal", "date_order"
"""The keys that do for a curve's files what those of `data` do for the study's."""


class CurveSettings(Settings):
    file: str | None = None
    """A table of `curve`, `year`, `baseload`, `spread` and `solar_capture`, and perhaps `wind_capture`, `afrr_up` and
    `afrr_down`. Years between its rows are interpolated, and the last is held in real terms."""
    hourly: dict[str, str | tuple[str, ...]] = Field(default_factory=dict)
    """Names each curve's own hourly or quarter-hourly prices in place of `file`, as `hourly.low = "low/*.csv"`. Give a
    file, a folder or a glob, or a list of them."""
    money: Literal["real", "nominal"] | None = None
    """Whether the curves are in one year's prices, or each year in its own. It must be stated."""
    price_year: int | None = Field(None, ge=1990, le=2200)
    """The year whose prices a real curve is in. By default year 0, the one before `finance.first_year`."""
    solar: Series | None = None
    """The output that weights the solar capture price, or just its column's name. By default the data's `solar`, or
    else the owner's solar plants."""
    wind: Series | None = None
    """The same for the wind capture price."""
    weights: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Each curve's probability. They add up to 1, and are equal by default."""
    yield_sigma_percent: float = Field(0, ge=0, le=30)
    """The standard deviation of the new wind and solar plants' long-term yield, from the yield assessment."""
    price_column: str | None = None
    """The column of the hourly files that holds the day-ahead price, where they have several."""
    timezone: Annotated[str, AfterValidator(check_timezone)] | None = None
    """The clock of the hourly files' times, where they have no offset. Its default is that of `data.timezone`."""
    stamps: Literal["start", "middle", "end"] | None = None
    """Says whether a time in the hourly files marks the start, the middle or the end of its period. By default it is
    the start, unless a file shows otherwise."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read 01/02/2030 in the hourly files. By default the day comes first, unless a file shows otherwise."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of the curves' files, for when their numbers do not show it."""

    @field_validator("solar", "wind", mode="before")
    @classmethod
    def _take_name(cls, given: Any) -> Any:
        return {"column": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file is None and not self.hourly:
            raise ValueError("file is missing. Name a yearly table, or give hourly files as curves.hourly.NAME.")
        if self.file is not None and self.hourly:
            raise ValueError("hourly stands in place of curves.file, and both are given. Remove one.")
        if self.money is None:
            raise ValueError('money is missing. Set it to "real" or "nominal", as the curves\' author states.')
        if self.money == "nominal" and self.price_year:
            raise ValueError("price_year applies to real money, and curves.money is nominal. Remove it.")
        if empty := [name for name, entries in self.hourly.items() if not entries]:
            raise ValueError(f"hourly.{empty[0]} is empty. Name that curve's files.")
        for key in ("price_column", "timezone", "stamps", "date_order"):
            if getattr(self, key) and not self.hourly:
                raise ValueError(f"{key} applies to hourly files, and curves.file is a yearly table. Remove it.")
        if self.weights and abs((total := sum(self.weights.values())) - 1) > PROBABILITY_TOLERANCE:
            raise ValueError(f"weights add up to {total:g}. Give probabilities with a sum of 1, such as 0.25.")
        return self

    @property
    def entries(self) -> dict[str, tuple[str, ...]]:
        """The paths, folders and globs that it names, by key."""
        hourly = {f"curves.hourly.{name}": (it,) if isinstance(it, str) else it for name, it in self.hourly.items()}
        return hourly if self.file is None else {"curves.file": (self.file,)}

    def probabilities(self, names: list[str]) -> dict[str, float]:
        """Return the weight of each of those curves. Raises `InputError` for a weight of any other."""
        for name in self.weights:
            require_curve("curves.weights names", name, names)
        weights = self.weights or dict.fromkeys(names, 1.0)
        return {name: weights.get(name, 0.0) / sum(weights.values()) for name in names}

    def to_real(self, year: int, year_zero: int, inflation_percent: float) -> float:
        """Return the factor that takes a curve's figure for that calendar year into the prices of year 0."""
        stated_in = year if self.money == "nominal" else self.price_year or year_zero
        return float((1 + inflation_percent / 100) ** (year_zero - stated_in))


def require_curve(place: str, name: str, names: list[str]) -> None:
    """Raise `InputError` if that name is none of the study's curves."""
    if name not in names:
        raise InputError(f"{place} {name}, which is no curve of this study. {suggest(name, names)}")
