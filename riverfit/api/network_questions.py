"""Forecasts and scenarios from a saved fit of a network model."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from riverfit.api.network_fits import restore_network
from riverfit.api.scenario_file import Request
from riverfit.api.scenarios import Scenarios
from riverfit.data_schemas.errors import InputError
from riverfit.fitting.network.questions import read_scenario, scenario_table
from riverfit.fitting.pages import Listing, Page
from riverfit.fitting.scenarios.compare import CANNOT_TELL, NO_CHANGE
from riverfit.reporting.formats import signed
from riverfit.reporting.network_report import render_network_report
from riverfit.store.saved_fit import Fit

_ONLY_THE_MODEL = (
    "The effects follow from the model's equations. The records hold no such change to check them against."
)


@dataclass(frozen=True, repr=False)
class NetworkScenarios(Scenarios):
    @property
    def measure(self) -> str:
        return f"The mean level in the whole river {self.period}"

    def _sentences(self, name: str) -> list[str]:
        return [f"{_effect(row)}." for row in self._whole_river("scenarios", name)]

    def page(self) -> str:
        answers = [f"{own.scenario}: {sentence}" for own in self.answers for sentence in own.sentences]
        note = f"The mean level {self.period}, and its change in percent. A row without a station is the whole river."
        page = Page(answers, listings=[Listing("Each group and station", "scenarios", note, 300)])
        summary = self.fit.summary | {"title": "River scenarios", "page": asdict(page), "warnings": self.warnings}
        return render_network_report(summary, self.tables)


def network_scenarios(fit: Fit, requests: Mapping[str, Request], seed: int) -> NetworkScenarios:
    model, scenarios = restore_network(fit)[0], []
    for name, request in requests.items():
        if request.series or request.follow_flow:
            raise InputError("options", f"the {fit.model} model has no drivers", "Use --change or --barrier.")
        scenarios.append(read_scenario(model, name, request.changes, request.barriers))
    notes = pd.DataFrame(
        {
            "scenario": list(requests),
            "kind": "description",
            "text": ["; ".join(own.words()) for own in requests.values()],
        }
    )
    tables = {"scenarios": scenario_table(model, scenarios, fit.tables, seed), "scenario_notes": notes}
    period = (
        f"over the next {len(model.survey.samples)} {model.survey.panel.step.name}s"
        if model.model.in_time
        else "at the equilibrium"
    )
    return NetworkScenarios(fit, period, tables, [*fit.doubts(), _ONLY_THE_MODEL])


def _effect(row: Mapping[Any, Any]) -> str:
    span = f"{signed(row['q05'])} to {signed(row['q95'])}"
    if row["verdict"] in (NO_CHANGE, CANNOT_TELL):
        return f"{row['group']}, " + (
            NO_CHANGE if row["verdict"] == NO_CHANGE else f"the records cannot tell (the model gives {span})"
        )
    return f"{row['group']} would {row['verdict']}, {signed(row['change'])} ({span})"
