"""The models that can be fitted. No other code of a fit tests their names, and none is loaded until it is needed."""

from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal, Self

from pydantic import Field, field_validator

from riverfit.data_schemas.options import OF_SURVEYS, ReadOptions, Uses
from riverfit.data_schemas.records import Records
from riverfit.errors import InputError
from riverfit.models.articles import ARTICLES

Structure = Literal["extended", "published"]
DEFAULT, SURVEY = "mdm", "survey"
RIVER_BESIDE = "network.csv"
_SERIES_ALONE = Uses(drivers=False, distances=False)
_WHOLE_RIVER = Uses(drivers=False, distances=False, station_links=False)


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    doi: str
    implementation: str
    """Its subclass of `Model`, as "module:Class"."""
    uses: Uses = _SERIES_ALONE
    option: str = "series"
    """The setting that it takes and other models may not."""
    analysis: str = "riverfit.fitting.analysis:analyse"
    """The function that fits, tests and describes it."""

    def load(self) -> Any:
        return resolve_name(self.implementation)


MODELS: dict[str, Entry] = {}
ONLY_SIMULATED = {"food-web": "Set it against surveys with: simulate food-web --observed richness.csv"}
"""What to do in place of a fit."""


def register(*entries: Entry) -> None:
    MODELS.update({entry.name: entry for entry in entries})


def _published(name: str, implementation: str, *others: Any) -> Entry:
    return Entry(name, *ARTICLES[name], f"riverfit.fitting.{implementation}", *others)


register(
    _published(DEFAULT, "mdm.model:Metacommunity", Uses(), "structure"),
    _published("metapopulation", "network.metapopulation:Occupancy"),
    _published("consumer-resource", "network.consumer_resource:ConsumerResource"),
    _published("meta-ecosystem", "network.meta_ecosystem:MetaEcosystem", _WHOLE_RIVER),
    Entry(
        SURVEY,
        "River survey report",
        "",
        "riverfit.fitting.surveys.model:SurveyModel",
        OF_SURVEYS,
        "group_by",
        "riverfit.fitting.surveys.analysis:analyse",
    ),
)


class ModelOptions(ReadOptions):
    """The choice of a model, and of what it is fitted to."""

    model: str = DEFAULT
    series: dict[str, str] = Field(default_factory=dict)
    """For a network model: the variable that has each role in it."""
    structure: Structure = "extended"

    @field_validator("model")
    @classmethod
    def _registered(cls, name: str) -> str:
        if name not in MODELS and name not in ONLY_SIMULATED:
            raise ValueError(f"Input should be one of {', '.join(MODELS)}")
        return name

    @property
    def uses(self) -> Uses:
        return replace(MODELS[self.model].uses, or_surveys=self.is_open)

    @property
    def is_open(self) -> bool:
        """Nothing that was asked for chooses a model, so the records do."""
        return "model" not in self.model_fields_set and self.structure == "extended" and not self.series

    def for_records(self, records: Records) -> Self:
        """With the model that the records have chosen."""
        if records.are_surveys:
            return self.model_copy(update={"model": SURVEY})
        if self.group_by:
            raise InputError(
                "option group_by", "only the survey model takes it", "Add --model survey, or leave it out."
            )
        return self

    def whole_river(self, records: Path) -> Path | None:
        """Where a model that needs every reach looks for them, given its first file of records."""
        return None if self.uses.station_links else self.network or records.parent / RIVER_BESIDE
