"""A solar plant."""

from typing import ClassVar, Literal

from rollsim.assets.roles import Renewable


class Solar(Renewable):
    kind: Literal["solar"] = "solar"

    follows_sun: ClassVar[bool] = True
