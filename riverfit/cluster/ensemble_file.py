"""A large ensemble for `batch`, described in a TOML file."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from riverfit.settings import read_toml, validated


class Ensemble(BaseModel):
    """The keywords of `riverfit.simulate`."""

    model_config = ConfigDict(extra="forbid")

    model: str
    network: str | None = None
    network_layer: str | None = None
    settings: dict[str, Any] = {}
    scenarios: dict[str, dict[str, Any]] | list[str] = []
    sweeps: dict[str, str | list[Any]] = {}
    replicates: int = 1
    experiment: str | None = None
    full: bool = False
    webs: str | None = None
    observed: str | None = None
    seed: int = 1


def read_ensemble(path: Path) -> dict[str, Any]:
    """A path in the file is relative to the file."""
    given = validated(Ensemble, read_toml(path), f"{path.name}, setting ").model_dump()
    beside = {name: path.parent / given[name] for name in ("network", "webs", "observed") if given[name]}
    return given | {name: own for name, own in beside.items() if name != "network" or own.is_file()}
