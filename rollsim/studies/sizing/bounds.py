"""The bounds on a store's ratings, and the sizes near a given one."""

from collections.abc import Iterator
from typing import NamedTuple

from rollsim.assets.roles import Ratings
from rollsim.errors import InputError
from rollsim.studies.job_settings import SizeSettings

_DECIMALS = 4
NOTHING = Ratings(0.0, 0.0, 0.0)


class Bounds(NamedTuple):
    least: Ratings
    most: Ratings

    @classmethod
    def of(cls, settings: SizeSettings, usual_most: Ratings) -> "Bounds":
        least, most = [], []
        for rating, usual in usual_most._asdict().items():
            low, high = getattr(settings, f"min_{rating}"), getattr(settings, f"max_{rating}") or usual
            if low > high:
                raise InputError(
                    f"size.min_{rating} is {low:g}, above size.max_{rating} ({high:g}). "
                    "Lower the one or raise the other."
                )
            least.append(float(low))
            most.append(float(high))
        return cls(Ratings(*least), Ratings(*most))

    def nearest(self, size: Ratings) -> Ratings:
        """Rounded, so that a solver's noise makes no new size."""
        each = zip(size, self.least, self.most, strict=True)
        return Ratings(*(min(max(round(value, _DECIMALS) + 0.0, low), high) for value, low, high in each))

    def hold(self, size: Ratings) -> bool:
        return all(low <= value <= high for value, low, high in zip(size, self.least, self.most, strict=True))

    def reached_by(self, size: Ratings) -> list[str]:
        """The study keys of the bounds that bind. Zero is no bound, and neither is a rating that is fixed."""
        return [
            f"size.{'max' if value == high else 'min'}_{rating}"
            for rating, value, low, high in zip(Ratings._fields, size, self.least, self.most, strict=True)
            if low < high and value > 0 and value in (low, high)
        ]


def neighbours(size: Ratings, bounds: Bounds, settings: SizeSettings) -> Iterator[tuple[str, Ratings]]:
    """Each with the name of its step. At a bound, a neighbour may be the size itself."""
    steps: dict[str, tuple[str, ...]] = {} if settings.neighbours == "none" else {"plant": Ratings._fields}
    if settings.neighbours == "all":
        steps |= {rating.partition("_")[0]: (rating,) for rating in Ratings._fields}
    for part, ratings in steps.items():
        for percent in (-settings.step_percent, settings.step_percent):
            moved = size._replace(**{rating: getattr(size, rating) * (1 + percent / 100) for rating in ratings})
            yield f"{part} {percent:+g}%", bounds.nearest(moved)
