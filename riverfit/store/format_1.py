"""The model of a fit of format 1, which saved only tables and draws.

Its terms are those that the posterior names, and its constants are written out here as they then were.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.panel.grid import STEPS, Panel, to_panel
from riverfit.data_schemas.panel.sufficiency import MODELLED, keep_modelled
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.mdm.blocks import CONTRAST, Block, Key
from riverfit.fitting.mdm.model import MdmInputs, Metacommunity
from riverfit.fitting.mdm.setup import Constants
from riverfit.fitting.mdm.terms import SEASON, Regressor, Stress
from riverfit.fitting.network.survey import Reaches, Survey, only_series
from riverfit.fitting.niches.curves import breadth
from riverfit.fitting.progress import silent
from riverfit.fitting.protocol import FittedModel
from riverfit.models.mdm.forcing import harmonic_name
from riverfit.store.saved_fit import Fit

Labels = dict[str, list[str]]
_CONSTANTS = Constants(0.05, weight_size=0.15, least_variation=0.05, reference_growth=0.7, drift_months=120.0)
_BY_DRIVER: dict[str, dict[str, Any]] = {"tilt": {}, "bend": {"quadratic": True}, "immediate": {"immediate": True}}
_BY_HARMONIC: dict[str, dict[str, Any]] = {
    "season": {"driver": SEASON},
    "flow_by_season": {"driver": 0},
    "immediate_flow_by_season": {"driver": 0, "immediate": True},
    "earlier_flow_by_season": {"driver": 0, "lagged": True},
}


def variables_of(fit: Fit) -> list[Variable]:
    return [Variable(row.variable, row.unit, row.role, row.reason) for row in fit.tables["variables"].itertuples()]


def model_of_format_1(fit: Fit, kind: type[FittedModel], labels: Labels) -> tuple[FittedModel, Labels]:
    """From the `labels` of its posterior. Also returns those that agree with its tables."""
    tables, period, series = fit.tables, fit.summary["period"], fit.summary["series"]
    step = STEPS[fit.summary["provenance"]["settings"]["step"]]
    dates = step.between(pd.Timestamp(period["first"]), pd.Timestamp(period["last"]))
    means = tables["observations"].astype({"station": "category", "variable": "category", "date": "datetime64[s]"})
    panel = to_panel(means, variables_of(fit), tables["coverage"]["station"].unique().tolist(), dates, step, DataLog())
    if not series:
        return _metacommunity(fit, panel, labels)
    reaches = Reaches.from_table(tables["network"], tables["station_reaches"]["reach"])
    survey = Survey(only_series(panel, series), means, reaches, series=series)
    model = kind.learn(survey, 0, np.random.default_rng(0), lambda stage: silent)
    return model, {"parameter": tables["parameters"]["parameter"].tolist()}


def _metacommunity(fit: Fit, whole: Panel, labels: Labels) -> tuple[FittedModel, Labels]:
    tables = fit.tables
    panel = keep_modelled(whole, (tables["coverage"]["status"] == MODELLED).to_numpy().reshape(whole.biomass.shape[1:]))
    groups, drivers = ([variable.name for variable in kind] for kind in (panel.groups, panel.drivers))
    curves = dict(iter(tables["niche_curves"].groupby(["group", "driver"])["relative_biomass"]))
    stresses = [
        Stress(groups.index(group), drivers.index(driver), optimum, float(breadth(curves[group, driver].to_numpy())))
        for group, driver, optimum in tables["niches"][["group", "driver", "optimum"]].dropna().to_numpy()
    ]
    alpha = np.ones((len(groups), len(groups)))
    for row in tables["competition"].itertuples():
        alpha[groups.index(row.group), groups.index(row.competitor)] = row.alpha
    blocks = []
    for dimension, names in labels.items():
        name, unknown = dimension.removesuffix("_of"), np.full(len(names), np.nan)  # no question needs the priors
        blocks.append(Block(name, [_key(label, groups, name.endswith(CONTRAST)) for label in names], unknown, unknown))
    terms = {(block.name, key[-1]) for block in blocks for key in block.keys}
    shapes: list[Regressor] = []
    for number, name in enumerate(drivers):
        shapes += [Regressor(block, name, number, **kind) for block, kind in _BY_DRIVER.items()]
    for n in range(10):
        shapes += [Regressor(block, harmonic_name(n), harmonic=n, **kind) for block, kind in _BY_HARMONIC.items()]
    inputs = MdmInputs(panel, tables["stations"], fit.summary["provenance"]["settings"]["structure"])
    used = [shape for shape in shapes if (shape.block, shape.label) in terms]
    model = replace(Metacommunity.assemble(inputs, _CONSTANTS, alpha, stresses, used), blocks=blocks)
    weights = [f"{groups[stress.group]} | {drivers[stress.driver]}" for stress in stresses if model.extended]
    levels = model.cells.labels(panel).agg(" | ".join, axis=1).tolist()
    return model, labels | {"log_level_of": levels} | ({"latent_weight_of": weights} if weights else {})


def _key(label: str, groups: list[str], contrast: bool) -> Key:
    """A name may itself hold the bar that parts them."""
    label, *number = label.rsplit(" | ", 1) if contrast else [label]
    group = max((name for name in groups if f"{label} | ".startswith(f"{name} | ")), key=len)
    return (group, *filter(None, [label[len(group) + 3 :]]), *number)
