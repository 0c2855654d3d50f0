"""Faults in a file that a caller who knows more may pass over, or offer a fix for."""

from rollsim.base.errors import InputError


class NoValuesError(InputError):
    """A publisher's way of saying that it has nothing for those dates."""


class NotASeriesError(InputError):
    """The cells are not a table of periods of an hour or less. They may be a workbook's cover or its summary."""


class ClockError(InputError):
    """A time that does not fit the clock in which it is read. Another clock may mend it."""
