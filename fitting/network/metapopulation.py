"""The metapopulation model, fitted to the share of samples in which a species was found."""

from typing import Any

import numba
import numpy as np

from riverfit.fitting.network.in_time import InTime
from riverfit.fitting.network.interface import Survey
from riverfit.fitting.network.unknowns import Unknown
from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.models.arrays import Floats
from riverfit.models.compiled import callback, helper
from riverfit.models.core.ensemble import advance
from riverfit.models.lanes import WIDTH, load, store
from riverfit.models.metapopulation.dynamics import (
    PROCESSES,
    Habitat,
    Metapopulation,
    budget,
    habitat,
    metapopulation,
    rates,
)
from riverfit.models.pinned import unpin

_SUBSTEPS = 1


class Model(InTime):
    shares, processes = True, PROCESSES

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        rate = f"per {survey.panel.step.name}"
        self.unknowns = [
            Unknown("noise", 0.3, 0.8, "logit", "chance change in occupancy in one step", lever=False),
            Unknown("colonisation", 0.4, 1.0, rate, "of empty habitat, in a full reach of average size"),
            Unknown("extinction", 0.2, 1.0, rate, "of occupied habitat"),
            Unknown(
                "dispersal",
                0.25,
                1.2,
                "",
                "of colonists, to the next reach",
                share=True,
                words="The share of colonists that leave",
            ),
            Unknown("downstream_share", 0.5, 1.2, "", "the share of those that go downstream", share=True),
        ]

    def step_function(self, passing: Floats) -> Likelihood:
        return native(_step, (self._habitat(passing),), 0)

    def rates_by_process(self, values: Floats, levels: Floats) -> Floats:
        river = self._habitat(np.ones(levels.shape[2]))
        return budget(river, _model(river, values), levels[:, 0].mean(axis=0) * river.share) / river.share

    def _habitat(self, passing: Floats) -> Habitat:
        reaches = self.survey.site.river
        return habitat(reaches.network, reaches.given["size"], passing)


@helper
def _model(river: Habitat, values: Any) -> Metapopulation:
    colonisation, leaving = values[1] * len(river.share), values[1] * len(river.share) * values[3]
    return metapopulation(river, colonisation, values[2], leaving * values[4], leaving * (1.0 - values[4]))


@callback
def _step(data: Any, values: Any, given: Any) -> float:
    (river,) = unpin(data)
    state = numba.carray(given, (len(river.share), WIDTH))
    for reach in range(len(state)):
        store(state, reach, 0, load(state, reach, 0) * river.share[reach])
    sound = advance(rates, _model(river, values), state, 1.0, np.int64(_SUBSTEPS))
    for reach in range(len(state)):
        store(state, reach, 0, load(state, reach, 0) / river.share[reach])
    return 1.0 * sound
