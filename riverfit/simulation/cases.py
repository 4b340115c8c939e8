"""What is to be run: scenarios, sweeps and replicates, each combination a case."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from riverfit.data_schemas.errors import InputError, listed, suggestion
from riverfit.simulation.catalogue import Entry

BASELINE = "baseline"
_MAX_CASES = 100_000
Changes = Mapping[str, object]


@dataclass(frozen=True)
class Case:
    scenario: str = BASELINE
    changes: Changes = field(default_factory=dict)
    swept: Changes = field(default_factory=dict)
    replicate: int = 1

    @property
    def labels(self) -> dict[str, object]:
        return {"scenario": self.scenario, **self.swept, "replicate": self.replicate}


def cases(scenarios: Mapping[str, Changes], sweeps: Mapping[str, Sequence[object]], replicates: int) -> list[Case]:
    """The baseline comes first."""
    named = {BASELINE: {}, **scenarios}
    if not 1 <= (count := len(named) * math.prod(map(len, sweeps.values())) * replicates) <= _MAX_CASES:
        remedy = f"Scenarios x swept values x replicates must be from 1 to {_MAX_CASES:,}."
        raise InputError("options", f"they ask for {count:,} runs", remedy)
    return [
        Case(name, changes, dict(zip(sweeps, values, strict=True)), replicate + 1)
        for name, changes in named.items()
        for values in product(*sweeps.values())
        for replicate in range(replicates)
    ]


def read_setting(text: str, option: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise InputError(f"option {option}", f'"{text}" cannot be read', "Write it as NAME=VALUE.")
    return name.strip(), value.strip()


def read_scenarios(
    given: Mapping[str, Changes] | Sequence[str | PathLike[str]],
    entry: Entry,
    read_file: Callable[[Path], dict[str, Any]],
) -> dict[str, Changes]:
    pairs = list(given.items()) if isinstance(given, Mapping) else []
    for item in () if isinstance(given, Mapping) else [given] if isinstance(given, str | PathLike) else given:
        pairs += [_read_scenario(item, entry)] if isinstance(item, str) else read_file(Path(item)).items()
    names = [BASELINE]
    for name, changes in pairs:
        if name in names or not isinstance(changes, Mapping):
            cause = "the name is taken" if name in names else "this is a setting, outside any scenario"
            raise InputError(f'scenario "{name}"', cause, "Give each scenario its own [name], with its settings below.")
        names.append(name)
    return dict(pairs)


def _read_scenario(text: str, entry: Entry) -> tuple[str, Changes]:
    """The name of one of the model's own, or settings such as "dry: flow=0.5, load=*2", with or without the name."""
    if "=" not in text:
        if text not in entry.scenarios:
            choices = f"It has {listed(entry.scenarios, 20)}. " if entry.scenarios else ""
            remedy = f'{suggestion(text, entry.scenarios)}{choices}Write your own as "name: NAME=VALUE, NAME=VALUE".'
            raise InputError("option scenario", f'{entry.name} has no scenario "{text}"', remedy)
        return text, entry.scenarios[text]
    name, _, settings = text.rpartition(":")
    return name.strip() or text, dict(read_setting(item, "scenario") for item in settings.split(","))


def read_sweep(given: str | Sequence[Any]) -> list[object]:
    """Values, or a text such as "1,2,5" or "FIRST:LAST:COUNT" for equal steps."""
    if isinstance(given, str) and ":" in given:
        try:
            first, last, count = given.split(":")
            steps = np.linspace(float(first), float(last), min(int(count), _MAX_CASES + 1))
            given = [f"{value:.12g}" for value in steps]
        except ValueError:
            raise InputError("option sweep", f'"{given}" cannot be read', "Write it as 1,2,5 or as 0:1:11.") from None
    items = [item.strip() for item in given.split(",") if item.strip()] if isinstance(given, str) else given
    values: list[object]
    try:
        values = list(map(float, items))
    except ValueError:
        values = list(map(str, items))
    if len(set(values)) < len(values):
        remedy = "Give each once, with a decimal point, as in 0.1,0.01."
        raise InputError("option sweep", "a value is given twice", remedy)
    return values
