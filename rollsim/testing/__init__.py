"""Checks for code of your own. Each raises `AssertionError` with what it found, so it can be a test."""

from rollsim.testing.asset_checks import check_asset
from rollsim.testing.strategy_checks import check_clock_changes, check_no_look_ahead, check_repeatable, check_strategy

__all__ = ["check_asset", "check_clock_changes", "check_no_look_ahead", "check_repeatable", "check_strategy"]
