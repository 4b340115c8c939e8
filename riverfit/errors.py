"""The error that means "the input needs attention", and what errors and warnings are written with."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_CHECK_PATH = "Check its name and folder."
Part = tuple[str, str]
"""Some words of a message, and the option that they refer to, or the empty string."""


class Message(str):
    """Text that knows which of its words refer to an option, so that the pages can name their control instead.

    It begins as an `option`, and keeps its parts through `+`. An f-string or `str` gives the plain text.
    """

    parts: tuple[Part, ...] = ()

    def __add__(self, other: str) -> "Message":
        return _message(*_parts(self), *_parts(other))

    def __radd__(self, other: str) -> "Message":
        return _message(*_parts(other), *_parts(self))


def option(name: str, words: str) -> Message:
    """The `words` by which the terminal refers to the setting `name`, or to one value of it, as in "step=year"."""
    return _message((words, name))


def option_references(messages: Iterable[str]) -> dict[str, list[Part]]:
    """The parts of those `messages` that refer to an option, by message, in a form that JSON can hold."""
    return {str(message): list(message.parts) for message in messages if isinstance(message, Message)}


def _parts(text: str) -> tuple[Part, ...]:
    return text.parts if isinstance(text, Message) else ((text, ""),)


def _message(*parts: Part) -> Message:
    message = Message("".join(words for words, _ in parts))
    message.parts = parts
    return message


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
        self.where, self.cause, self.remedy = where, cause, remedy

    @property
    def message(self) -> str:
        """The whole text, which is a `Message` if the remedy refers to an option."""
        return f"{self.where}: {self.cause}. " + self.remedy

    def __str__(self) -> str:
        return str(self.message)


class ModelError(InputError):
    """A model cannot run with these values. `where` is the parameter or the run."""


@contextmanager
def file_errors(path: object, cause: str = "the file cannot be opened", remedy: str = _CHECK_PATH) -> Iterator[None]:
    """An `OSError` becomes an `InputError`, with the system's reason."""
    try:
        yield
    except OSError as error:
        raise InputError(path, f"{cause} ({error.strerror})", remedy) from error


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a wider place, such as the file, before that of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error.where}", error.cause, error.remedy) from error


def require_known(name: str, known: Collection[str], where: object, kind: str, remedy: str = "") -> None:
    """Refuse a name that is not `known`, and offer the nearest. Without a `remedy`, list them all."""
    if name not in known:
        remedy = suggestion(name, known) + (remedy or f"There are {listed(known, 40) or 'none'}.")
        raise InputError(where, f'"{name}" is not {kind}', remedy)


def listed(names: Iterable[object], most: int = 8, quote: str = '"') -> str:
    """Quoted names for a message, cut short when there are many."""
    quoted = [f"{quote}{name}{quote}" for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question that offers the nearest known name, ending in a space, or nothing."""
    by_key = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_key, n=1)
    return f'Did you mean "{by_key[nearest[0]]}"? ' if nearest else ""
