"""A name that lives in `riverfit.errors`."""

from riverfit.errors import ModelError

__all__ = ["ModelError"]
