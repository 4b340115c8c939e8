"""Which of the user's variables each model is fitted to, and whether there is enough of them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from riverfit.data_schemas.errors import InputError, counted, listed, suggestion
from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.panel.sufficiency import FEWEST_DATES
from riverfit.data_schemas.words import mentions

_PLANTS = ["algae", "algal", "phytoplankton", "periphyton", "phytobenthos", "chlorophyll", "diatoms", "producers"]
WORDS: dict[str, dict[str, list[str]]] = {
    "metapopulation": {"presence": []},
    "consumer-resource": {
        "resource": [*_PLANTS, "resource", "prey"],
        "consumer": [
            "consumer",
            "consumers",
            "grazers",
            "predators",
            "zooplankton",
            "daphnia",
            "cladocerans",
            "rotifers",
        ],
    },
    "meta-ecosystem": {
        "predators": ["predators", "predator"],
        "grazers": ["grazers", "grazer", "scrapers"],
        "shredders": ["shredders", "shredder"],
        "collectors": ["collectors", "collector", "gatherers"],
        "filter feeders": ["filter", "filterers", "filtering"],
        "producers": _PLANTS,
    },
}
"""By model and role: the words by which a variable is recognised. None means the only one that there is."""
_FEWEST_STATIONS = 6


def chosen_series(panel: Panel, model: str, named: Mapping[str, str], files: str) -> dict[str, str]:
    """The variable of each role."""
    words, names = WORDS[model], [group.name for group in panel.groups]
    for role, name in named.items():
        if role not in words:
            raise InputError("option series", f'{model} has no series "{role}"', f"It has {listed(words)}.")
        if name not in names:
            raise InputError(
                "option series", f'"{name}" is not a variable', f"{suggestion(name, names)}There are {listed(names)}."
            )
    found: dict[str, str] = {}
    for role, own in words.items():
        fitting = (
            [named[role]]
            if role in named
            else [name for name in names if name not in named.values() and (mentions(name, own) or not own)]
        )
        if len(fitting) > 1 or (not fitting and model != "meta-ecosystem") or set(fitting) & set(found.values()):
            cause = f'it is not clear which variable is the "{role}" of the {model} model'
            raise InputError(
                files, cause, f'Add --series "{role}=NAME".' + f" There are {listed(names)}." * bool(names)
            )
        found |= dict.fromkeys([role][: len(fitting)], "".join(fitting))
    if len(found) < min(len(words), 2):
        raise InputError(
            files, f"fewer than two of {listed(words)} were found", 'Name them, as in --series "grazers=NAME".'
        )
    return found


def only_series(panel: Panel, series: Mapping[str, str]) -> Panel:
    """Without the drivers, which these models do not take."""
    kept = [[group.name for group in panel.groups].index(name) for name in series.values()]
    biomass, undetected = panel.biomass.take(kept, axis=1), panel.undetected.take(kept, axis=1)
    groups = [panel.groups[place] for place in kept]
    return replace(
        panel,
        groups=groups,
        biomass=biomass,
        undetected=undetected,
        drivers=[],
        driver_values=panel.driver_values[:, :0],
    )


def require_fittable(panel: Panel, model: str, files: str) -> None:
    for group, values in zip(panel.groups, panel.biomass.swapaxes(0, 1), strict=True):
        seen, dates, stations = np.isfinite(values), *(int(np.isfinite(values).any(axis=axis).sum()) for axis in (1, 0))
        if not seen.any() or not np.ptp(values[seen]):
            raise InputError(files, f'"{group.name}" never varies', "Choose another series, or add records.")
        if model == "meta-ecosystem" and stations < _FEWEST_STATIONS:
            cause = f'"{group.name}" was sampled at {counted(stations, "station")}'
            raise InputError(files, cause, f"The model needs {_FEWEST_STATIONS}, on streams of different sizes.")
        if model != "meta-ecosystem" and dates < FEWEST_DATES:
            cause = f'"{group.name}" was sampled in {counted(dates, panel.step.name)}'
            raise InputError(files, cause, f"The model needs {FEWEST_DATES}. Add records, or choose a shorter --step.")
    if model == "metapopulation":
        require_shares(panel, files)
    if model == "meta-ecosystem" and len(units := {group.unit for group in panel.groups}) > 1:
        raise InputError(files, f"the groups are in different units, {listed(sorted(units))}", "Give them all in one.")


def require_shares(panel: Panel, files: str) -> None:
    if (over := np.argwhere(panel.biomass > 1)).size:
        step, _, station = over[0]
        cause = f'"{panel.groups[0].name}" is above 1 at {panel.stations[station]} in {panel.dates[step]:%Y-%m}'
        raise InputError(files, cause, "Write 1 where the species was found and 0 where it was not, a row per sample.")
