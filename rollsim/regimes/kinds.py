"""The kinds of market that a study can name."""

from collections.abc import Mapping
from typing import Any

from rollsim.regimes.auction.regime import AuctionRegime
from rollsim.regimes.central.regime import CentralRegime
from rollsim.regimes.regime import Regime
from rollsim.regimes.replay.regime import ReplayRegime
from rollsim.regimes.tariff.regime import TariffRegime

REGIMES: dict[str, Regime] = {
    "replay": ReplayRegime(),
    "auction": AuctionRegime(),
    "central": CentralRegime(),
    "tariff": TariffRegime(),
}


def regime_of(summary: Mapping[str, Any]) -> Regime:
    """Under which a result was made."""
    return REGIMES[summary["study"]["market"]["kind"]]
