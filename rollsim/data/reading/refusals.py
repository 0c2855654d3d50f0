"""Faults in a file that a caller with other files or sheets at hand may report and pass over."""

from rollsim.errors import InputError


class NoValuesError(InputError):
    """A publisher's way of saying that it has nothing for those dates."""


class NotASeriesError(InputError):
    """The cells are not a table of periods of an hour or less. They may be a workbook's cover or its summary."""
