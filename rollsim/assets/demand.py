"""Consumers, whose load is what it is."""

from typing import Literal

from rollsim.assets.roles import Load


class Demand(Load):
    kind: Literal["demand"] = "demand"
