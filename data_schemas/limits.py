"""The largest inputs that are accepted. They lie well above real use, and each is checked before the work it guards."""

from riverfit.errors import InputError

FILE_BYTES = 2 * 10**9
"""Of one file, and of what a zipped file or a workbook holds."""
TABLE_CELLS = 300 * 10**6
SHEET_CELLS = 50 * 10**6
"""From the top left corner of a workbook's sheet to its last filled row and column."""
COLUMNS = 20_000
GRID_CELLS = 100 * 10**6
"""Steps x variables x stations."""
NETWORK_LINES = 2 * 10**6


def require_within(limit: int, size: int, where: object, what: str, remedy: str = "Split it into parts.") -> None:
    if size > limit:
        raise InputError(where, f"it has more than the limit of {limit:,} {what}", remedy)
