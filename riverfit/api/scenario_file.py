"""Scenarios as a user gives them, in options or in a TOML file."""

from collections.abc import Callable
from pathlib import Path

from pydantic import BaseModel, ValidationError, field_validator

from riverfit.errors import InputError, listed, suggestion
from riverfit.fitting.plans import Scenario
from riverfit.fitting.scenarios.phrases import read_barriers, read_change
from riverfit.fitting.scenarios.study import Study
from riverfit.models.compiled import Floats
from riverfit.settings import read_toml

_EXAMPLE = 'Start each with a line such as [scenario."Dry summers"], then changes = ["discharge * 0.7 in Jun-Sep"].'


class _Strict(BaseModel, extra="forbid"):
    @field_validator("changes", "barriers", "series", "thresholds", mode="before", check_fields=False)
    @classmethod
    def _one_is_a_list(cls, value: object) -> object:
        return [value] if isinstance(value, str | Path) else value


class Request(_Strict):
    changes: list[str] = []
    barriers: list[str] = []
    series: list[Path] = []
    follow_flow: bool = False

    def words(self) -> list[str]:
        barriers = [f"barrier: {text}" for text in self.barriers]
        return [*(f"series from {path.name}" for path in self.series), *self.changes, *barriers]

    def scenario(self, name: str, study: Study, read: Callable[[list[Path]], Floats]) -> Scenario:
        return Scenario(
            name,
            "; ".join(self.words() + ["water quality follows flow"] * self.follow_flow),
            tuple(read_change(text, study.changeable, study.model.rates) for text in self.changes),
            tuple(barrier for text in self.barriers for barrier in read_barriers(text, study.tables["stations"])),
            read(self.series) if self.series else None,
            self.follow_flow,
        )


class ScenarioFile(_Strict):
    thresholds: list[str] = []
    scenario: dict[str, Request] = {}


def read_scenario_file(path: Path) -> ScenarioFile:
    """A path in the file is relative to the file."""
    try:
        found = ScenarioFile.model_validate(read_toml(path))
    except ValidationError as error:
        first = error.errors()[0]
        where = f"{path.name}, {'.'.join(map(str, first['loc']))}"
        if first["type"] == "extra_forbidden":
            known = (Request if len(first["loc"]) > 1 else ScenarioFile).model_fields
            order = " Put thresholds at the top of the file." * (first["loc"][-1] == "thresholds")
            remedy = f"{suggestion(str(first['loc'][-1]), known)}The keys here are {listed(known)}.{order}"
            raise InputError(where, "there is no such key", remedy) from error
        raise InputError(where, first["msg"].replace("Input should", "it must", 1), _EXAMPLE) from error
    if not found.scenario:
        raise InputError(path.name, "it holds no scenario", _EXAMPLE)
    for request in found.scenario.values():
        request.series = [path.parent / series for series in request.series]
    return found
