"""Names that live in `riverfit.errors`."""

from riverfit.errors import InputError, counted, listed, suggestion, unopened

__all__ = ["InputError", "counted", "listed", "suggestion", "unopened"]
