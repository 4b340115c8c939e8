"""The one error that means "the input needs attention"."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that needs attention: a file, a setting or an argument. The commands print it and exit with status 2.

    Parameters
    ----------
    where : object
        The file and the place in it, or the option.
    cause : str
        What is wrong, without a full stop.
    remedy : str
        What to do about it, in whole sentences.

    Examples
    --------
    >>> try:
    ...     riverfit.read("examples/station_data.csv", step="fortnight")
    ... except riverfit.InputError as error:
    ...     print(error)
    option step: "fortnight" is not allowed. It must be 'day', 'week', 'month', 'quarter' or 'year'.
    """

    def __init__(self, where: object, cause: str, remedy: str) -> None:
        super().__init__(where, cause, remedy)

    def __str__(self) -> str:
        return "{}: {}. {}".format(*self.args)


def unopened(path: object, error: OSError) -> InputError:
    return InputError(path, f"the file cannot be opened ({error.strerror})", "Check its name and folder.")


def listed(names: Iterable[object], most: int = 8) -> str:
    """Quoted names for a message, cut short when there are many."""
    quoted = [f'"{name}"' for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question that offers the nearest known name, ending in a space, or nothing."""
    by_key = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_key, n=1)
    return f'Did you mean "{by_key[nearest[0]]}"? ' if nearest else ""
