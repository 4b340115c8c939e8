"""The models that can be fitted. No other code of a fit tests their names, and none is loaded until it is needed."""

from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal

from pydantic import Field, field_validator

from riverfit.data_schemas.options import ReadOptions, Uses
from riverfit.models.articles import ARTICLES

Structure = Literal["extended", "published"]
DEFAULT = "mdm"
RIVER_BESIDE = "network.csv"
_SERIES_ALONE = Uses(drivers=False, distances=False)
_WHOLE_RIVER = Uses(drivers=False, distances=False, station_links=False)


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    doi: str
    implementation: str
    """Its subclass of `FittedModel`, as "module:Class"."""
    uses: Uses = _SERIES_ALONE
    option: str = "series"
    """The setting that it takes and other models may not."""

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
        return MODELS[self.model].uses

    def whole_river(self, records: Path) -> Path | None:
        """Where a model that needs every reach looks for them, given its first file of records."""
        return None if self.uses.station_links else self.network or records.parent / RIVER_BESIDE
