"""Bounds on what is read, far above real use, so that a wrong or hostile file is refused before it fills the memory."""

from rollsim.base.errors import InputError

FILE_BYTES = 250_000_000
UNPACKED_BYTES = 1_000_000_000
"""Of one archive or workbook, with the archives inside it."""
ARCHIVE_DEPTH = 3
FILES = 50_000
CELLS = 30_000_000
"""Of one table."""
RUN_YEARS = 50
RUN_PERIODS = 2_000_000


def check_cells(cells: int, name: str) -> None:
    if cells > CELLS:
        raise InputError(
            f"{name} has {cells:,} cells, above the limit of {CELLS:,}. Split it, or remove what is not needed."
        )


def check_size(size: int, name: str) -> None:
    if size > FILE_BYTES:
        raise InputError(f"{name} is larger than the limit of {FILE_BYTES / 1e6:g} MB for one file. Split it.")
