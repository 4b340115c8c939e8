"""A model on a network, ready to run cases; and the tasks that a long piece of work is cut into."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from riverfit.data_schemas.errors import InputError
from riverfit.data_schemas.networks.food_webs import Diets
from riverfit.fitting.network.sites import Site
from riverfit.fitting.pages import Page
from riverfit.fitting.progress import Progress
from riverfit.simulation.cases import Case, Changes
from riverfit.simulation.catalogue import Entry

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
