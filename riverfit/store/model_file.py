"""A fitted model as model.json, with its arrays in model.npz. Nothing is pickled.

Each field of the model is written under its name, and read back by its annotation. One that a file lacks takes its
default, so a new term cannot damage an old fit.
"""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import TypeAdapter

from riverfit.fitting.protocol import UNSAVED, Model
from riverfit.fitting.statespace.families.base import FAMILIES, Family
from riverfit.store.saved_fit import MODEL, MODEL_ARRAYS, POSTERIOR, damage_named

_ARRAY, _FAMILY = "$array", "$family"
_adapter = cache(TypeAdapter)


def write_model(folder: Path, model: Model, verdict: str) -> None:
    """And its posterior, in the layout that ArviZ reads."""
    arrays: dict[str, Any] = {}
    draws, diverged = model.posterior.draws, model.posterior.diverged
    saved = {"coordinates": coordinates(draws), "model": _encode(model, "model", arrays)}
    (folder / MODEL).write_text(json.dumps(saved, ensure_ascii=False) + "\n", encoding="utf-8")
    np.savez_compressed(folder / MODEL_ARRAYS, **arrays)
    groups = {"posterior": draws}
    if diverged is not None:
        groups["sample_stats"] = draws[["chain", "draw"]].assign(diverging=(("chain", "draw"), diverged))
    write_groups(folder / POSTERIOR, groups, verdict)


def read_model(folder: Path, kind: type[Model]) -> tuple[Model, dict[str, list[str]]]:
    """Without its posterior; and the `coordinates` that this must have."""
    with damage_named(folder / MODEL_ARRAYS), np.load(folder / MODEL_ARRAYS) as archive:
        arrays = dict(archive)
    with damage_named(folder / MODEL):
        saved = json.loads((folder / MODEL).read_text(encoding="utf-8"))
        return _decode(kind, saved["model"], arrays), saved["coordinates"]


def coordinates(draws: xr.Dataset) -> dict[str, list[str]]:
    """The labels of the parameters."""
    return {str(name): draws[name].to_numpy().tolist() for name in draws.coords if name not in ("chain", "draw")}


def _encode(value: Any, path: str, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray | pd.DatetimeIndex):
        name = f"{path}.{len(arrays)}"
        arrays[name] = np.asarray(value)
        return {_ARRAY: name}
    if is_dataclass(value):
        names = [field.name for field in fields(value) if field.metadata != UNSAVED]
        family = {_FAMILY: type(value).__name__} if isinstance(value, Family) else {}
        return family | {name: _encode(getattr(value, name), name, arrays) for name in names}
    if isinstance(value, dict):
        return {key: _encode(item, path, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encode(item, path, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(kind: Any, data: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    if isinstance(data, dict) and _ARRAY in data:
        return pd.DatetimeIndex(arrays[data[_ARRAY]]) if kind is pd.DatetimeIndex else arrays[data[_ARRAY]]
    if NoneType in get_args(kind) and len(get_args(kind)) == 2:
        return None if data is None else _decode(get_args(kind)[0], data, arrays)
    if isinstance(kind, type) and is_dataclass(kind):
        if issubclass(kind, Family):
            kind = FAMILIES[data.pop(_FAMILY)]
        hints = get_type_hints(kind)
        return kind(**{name: _decode(hints[name], item, arrays) for name, item in data.items()})
    if get_origin(kind) is list:
        return [_decode(get_args(kind)[0], item, arrays) for item in data]
    if get_origin(kind) is dict:
        return {key: _decode(get_args(kind)[1], item, arrays) for key, item in data.items()}
    return _adapter(kind).validate_python(data)


def write_groups(path: Path, groups: Mapping[str, xr.Dataset], verdict: str) -> None:
    """The file and each group carry the verdict, so that draws are not passed on without it."""
    datasets = {name: dataset.assign_attrs(verdict=verdict) for name, dataset in {"/": xr.Dataset(), **groups}.items()}
    xr.DataTree.from_dict(datasets).to_netcdf(path, engine="h5netcdf")
