"""What is to be run: a model on a network, its cases (scenario, swept values and replicate), and their tasks."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from importlib import import_module
from itertools import product
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from riverfit.data_schemas.networks.food_webs import Diets
from riverfit.errors import InputError, listed, require_known
from riverfit.fitting.network.sites import Site
from riverfit.fitting.pages import Page
from riverfit.fitting.progress import Progress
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
        remedy = f'It has {listed(entry.scenarios, 20) or "none"}. Write your own as "name: NAME=VALUE, NAME=VALUE".'
        require_known(text, entry.scenarios, "option scenario", f"a scenario of {entry.name}", remedy)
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


Tables = dict[str, pd.DataFrame]
Task = Callable[[Progress], Tables]
"""The like-named tables of all tasks are joined."""


@dataclass(frozen=True)
class Work:
    tasks: list[Task]
    """The first is the run that is mapped."""
    summarise: Callable[[Tables], Page]
    """It may add tables."""


@dataclass(frozen=True)
class Study:
    entry: Entry
    site: Site
    settings: Changes
    seed: int
    webs: Sequence[Diets] = ()

    @property
    def model(self) -> ModuleType:
        """It has `run(study, rates, replicate, progress)`, which gives the `state` and `totals`, and `describe`."""
        return import_module(f"riverfit.simulation.{self.entry.module}")

    def rates(self, *changes: Changes) -> Any:
        return reduce(lambda rates, change: rates.changed(change), (self.settings, *changes), self.entry.parameters)

    def rng(self, *key: int) -> np.random.Generator:
        """Common random numbers: cases with the same replicate differ only in what was changed."""
        return np.random.default_rng([self.seed, *key])

    def task(self, case: Case) -> Task:
        """Every value is checked now, before any long work."""
        rates = self.rates(case.changes, case.swept)
        self.site.passing(getattr(rates, "barriers", ""))
        if self.site.river.loops and not self.entry.allows_loops:
            cause = f"{self.entry.name} needs a river, not a ring"
            raise InputError("option network", cause, "Choose another network.")

        def run(progress: Progress) -> Tables:
            tables = self.model.run(self, rates, case.replicate, progress)
            clashing = {name: f"{name}_" for name in case.labels}
            return {
                name: pd.DataFrame(case.labels, table.index).join(table.rename(columns=clashing))
                for name, table in tables.items()
            }

        return run


def first_case(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the first scenario, swept values and replicate, without those columns."""
    labels = table.loc[:, :"replicate"]
    return table.drop(columns=labels.columns)[(labels == labels.iloc[0]).all(axis=1)]
