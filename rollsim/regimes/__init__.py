"""The kinds of market. Each folder holds one's settings, market, strategy, foresight and words."""

from collections.abc import Mapping
from typing import Any

from rollsim.regimes.auction import AuctionRegime
from rollsim.regimes.central import CentralRegime
from rollsim.regimes.regime import Regime
from rollsim.regimes.replay import ReplayRegime
from rollsim.regimes.tariff import TariffRegime

REGIMES: dict[str, Regime] = {
    "replay": ReplayRegime(),
    "auction": AuctionRegime(),
    "central": CentralRegime(),
    "tariff": TariffRegime(),
}


def regime_of(summary: Mapping[str, Any]) -> Regime:
    """Return the regime under which a result was made."""
    return REGIMES[summary["study"]["market"]["kind"]]
