"""Parameters that know their units and their limits, and can be set from text."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from riverfit.errors import ModelError, suggestion


@dataclass(frozen=True)
class About:
    unit: str
    meaning: str
    symbol: str = ""
    """The article's, which serves as another name."""
    low: float = 0.0
    high: float = 1e12
    positive: bool = False
    choices: tuple[str, ...] = ()
    members: tuple[str, ...] = ()
    """The value is a tuple with an entry for each of these. NAME_MEMBER sets one, and NAME all."""

    def shown(self, value: Any) -> str:
        if self.members:
            return ", ".join(f"{member} {each:g}" for member, each in zip(self.members, value, strict=True))
        return f"{value:g}" if isinstance(value, float | int) else value or "not set"


def parameter(default: Any, unit: str, meaning: str, **about: Any) -> Any:
    return field(default=default, metadata={"about": About(unit, meaning, **about)})


@dataclass(frozen=True)
class Parameters:
    """A model's parameters are a subclass whose fields come from `parameter`."""

    def __post_init__(self) -> None:
        for name, about in self.about().items():
            value = getattr(self, name)
            if about.choices and value not in about.choices:
                raise ModelError(name, f'"{value}" is not allowed', f"Choose from {', '.join(about.choices)}.")
            for number in value if about.members else [] if value is None or isinstance(value, str) else [value]:
                if not about.low <= number <= about.high or (about.positive and number == 0):
                    span = "above 0" if about.positive else f"at least {about.low:g}"
                    remedy = f"It must be {span}, and at most {about.high:g}."
                    raise ModelError(name, f"{number:g} is not allowed", remedy)

    @classmethod
    def about(cls) -> dict[str, About]:
        return {item.name: item.metadata["about"] for item in fields(cls)}

    def changed(self, settings: Mapping[str, object]) -> Self:
        """A value such as "*3" multiplies the present one."""
        changes: dict[str, Any] = {}
        for given, text in settings.items():
            name, members = self._named(given)
            value, about = changes.get(name, getattr(self, name)), self.about()[name]
            if about.members:
                pairs = zip(about.members, value, strict=True)
                changes[name] = tuple(_read(given, text, old) if member in members else old for member, old in pairs)
            else:
                changes[name] = _read(given, text, value)
        return replace(self, **changes)

    def _named(self, given: str) -> tuple[str, tuple[str, ...]]:
        known = {}
        for name, about in self.about().items():
            for spelling in filter(None, (name, about.symbol)):
                known[spelling] = (name, about.members)
                known |= {f"{spelling}_{member}": (name, (member,)) for member in about.members}
        if (key := given.strip().replace("-", "_")) not in known:
            remedy = f"{suggestion(key, known)}They are {', '.join(self.about())}."
            raise ModelError(given, "there is no such parameter", remedy)
        return known[key]


def _read(name: str, given: object, present: Any) -> Any:
    text = str(given).strip()
    if isinstance(present, str):
        text = text.removesuffix(".0") if isinstance(given, float) else text  # a reach's number, from a sweep
        return ";".join(map(str, given)) if isinstance(given, list | tuple) else text
    if text.startswith("*") and present is None:
        raise ModelError(name, "it has no value to multiply", "Give it a number.")
    try:
        number = float(text.removeprefix("*")) * (present if text.startswith("*") else 1)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (type(present) is int and number % 1):
        kind = "a whole number" if type(present) is int else "a number"
        raise ModelError(name, f'"{text}" is not {kind}', "Write it as 15, 0.5 or 1e-3, or as *2 for twice as much.")
    return int(number) if type(present) is int else number


def listed_in(text: str) -> list[str]:
    """The items of a parameter that holds several, parted by semicolons or commas."""
    return [item.strip() for item in text.replace(",", ";").split(";") if item.strip()]


def barriers() -> Any:
    return parameter("", "", "reaches with a barrier at their lower end, as 4;7")


def flow() -> Any:
    return parameter(1.0, "", "discharge, as a multiple; width, depth and velocity follow", low=1e-6, high=1e6)
