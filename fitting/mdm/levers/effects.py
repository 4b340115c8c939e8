"""The model of effects: the MDM in reduced form, with only the terms that can be causes.

Without resources and by-products beside it, a forcing's terms carry its total effect. Their shapes are estimated with
the rest, under wide priors, so no niche is taken as known and little is shrunk. The posterior is then close to normal,
and Laplace's approximation serves.
"""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import beta, norm, qmc, truncnorm

from riverfit.data_schemas.variables.kinds import (
    ALGAE,
    CLOUDING,
    CONSUMERS,
    PRODUCERS,
    Ecology,
    class_of,
    facts_of,
)
from riverfit.data_schemas.variables.nutrients import micrograms
from riverfit.fitting.mdm import priors
from riverfit.fitting.mdm.blocks import Block
from riverfit.fitting.mdm.forecast import filtered
from riverfit.fitting.mdm.levers.mean_scale import fit_mean_scale
from riverfit.fitting.mdm.levers.routes import Route, routes
from riverfit.fitting.mdm.levers.scales import Scales, learn_scales
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.mdm.terms import SEASON, Regressor, Stress
from riverfit.fitting.progress import Progress
from riverfit.fitting.resources.calibration import DRAWS
from riverfit.fitting.resources.physiology import Physiology, learn_physiology
from riverfit.fitting.sampling.diagnostics import approximated
from riverfit.fitting.sampling.posterior import Posterior
from riverfit.models.compiled import Floats
from riverfit.models.mdm.layout import MEAN, VARIANCE

Model = TypeVar("Model", bound=Setup)
_STATE_DRAWS = 20
_MAIN = {"tilt": 0.5, "bend": 0.2, "immediate": 0.15, "earlier": 0.3, "by_level": 0.2, "together": 0.12}
_OTHERS = {"tilt": 0.25, "bend": 0.12, "immediate": 0.12}
"""Prior standard deviations, in those of the group's log biomass: of flow and temperature, and of up to `_AMPLE` others."""
_AMPLE, _BETWEEN_STATIONS = 4, 0.12
_SECOND = 0.5, 0.5
_LASTING, _LASTING_SD, _UNFORESEEN = 1.0, 0.3, 0.04
"""A lasting change may act otherwise than the passing ones on record: by a factor, and by so much of ln B for each
standard deviation of those."""


@dataclass(frozen=True)
class Effects:
    """What the model of effects has in place of the forecasting model's own, and what its answers need besides."""

    physiology: Physiology | None
    scales: Scales
    alpha: Floats
    stresses: list[Stress]
    shapes: list[Regressor]
    blocks: list[Block]
    draws: Floats
    mean_scale: Floats
    """Like `draws`, for the second structure."""
    problems: list[str]
    state: Floats
    """(2, steps, cells): the mean and standard deviation of the latent level on record, given the samples."""
    error: Floats
    """Per cell: the standard deviation of a sample about it."""
    allowance: Floats
    """(draws, 3, groups): the weight of the second structure, the factor on an effect, and what may be added to it."""

    def model(self, forecaster: Model) -> Model:
        ends = np.cumsum([len(block.keys) for block in self.blocks])[:-1]
        parts = zip(self.blocks, np.split(self.draws[None].astype(float), ends, axis=-1), strict=True)
        named = xr.Dataset({block.name: (("chain", "draw", block.dimension), values) for block, values in parts})
        own = {name: getattr(self, name) for name in ("alpha", "stresses", "shapes", "blocks")} | {
            "drivers": self.scales.of(forecaster.drivers),
            "axes": self.scales.axes(forecaster.axes),
        }
        return replace(forecaster, **own, posterior=Posterior(named, None, approximated(DRAWS, self.problems)))


def learn_effects(forecaster: Setup, ecology: Ecology, rng: np.random.Generator, progress: Progress) -> Effects:
    panel, (state, error) = forecaster.panel, _state_on_record(forecaster)
    levels = forecaster.cells.grid(forecaster.family.level(state[0]))
    physiology = learn_physiology(panel, forecaster.drivers, levels, ecology, rng)
    scales = learn_scales(panel, forecaster.drivers, physiology.drivers if physiology else forecaster.drivers)
    ways = routes(panel, ecology, physiology)
    stresses, shapes = _stresses(forecaster, scales.cleared, ways), _shapes(forecaster, scales, ways, state[0])
    alpha = forecaster.alpha * _may_compete([ecology.guilds[name] for name in forecaster.groups])
    model = replace(
        forecaster,
        drivers=scales.of(forecaster.drivers),
        axes=scales.axes(forecaster.axes),
        alpha=alpha,
        stresses=stresses,
        shapes=shapes,
    )
    model = replace(model, blocks=priors.prior_blocks(model)).calibrated(None, rng, progress)
    draws, mean_scale = model.draws(DRAWS), fit_mean_scale(model, DRAWS, rng)
    growth = np.exp(np.median(model.posterior.draws["log_growth"].to_numpy(), axis=(0, 1)))
    levels = qmc.LatinHypercube(3 * len(alpha), seed=rng).random(DRAWS).reshape(DRAWS, 3, -1).swapaxes(0, 1)
    # The static structure suits a group as far as it turns over within a step and the one before.
    second = beta.ppf(levels[0], *_SECOND) * -np.expm1(-2 * growth * panel.step.months)
    lasting = truncnorm.ppf(levels[1], (0.1 - _LASTING) / _LASTING_SD, np.inf, _LASTING, _LASTING_SD)
    allowance = np.stack([second, lasting, _UNFORESEEN * norm.ppf(levels[2])], axis=1)
    fitted = (
        model.blocks,
        draws.astype(np.float32),
        mean_scale.astype(np.float32),
        model.posterior.diagnostics["problems"],
    )
    return Effects(physiology, scales, alpha, stresses, shapes, *fitted, state, error, allowance)


def _state_on_record(setup: Setup) -> tuple[Floats, Floats]:
    means, variances, errors = [], [], []
    for system, trace in filtered(setup.problem, setup.draws(_STATE_DRAWS)):
        means.append(trace.filtered[1:, :, MEAN] + system.immediate)
        variances.append(trace.filtered[1:, :, VARIANCE].copy())
        errors.append(system.noise.observation)
    sd = np.sqrt(np.mean(variances, axis=0) + np.var(means, axis=0))
    return np.stack([np.mean(means, axis=0), sd]), np.mean(errors, axis=0)


def _may_compete(guilds: list[str]) -> Floats:
    """(groups, competitors). Food is no rival of what eats it, and all algae together are none of their own parts."""
    rows = [
        [
            not (own in CONSUMERS and other in PRODUCERS)
            and not ({own, other} <= set(ALGAE) and "algae" in (own, other))
            for other in guilds
        ]
        for own in guilds
    ]
    return np.array(rows, float)


def _shapes(forecaster: Setup, scales: Scales, ways: list[list[Route]], latent: Floats) -> list[Regressor]:
    """Those of the season, and those of each driver for the groups on which it may act either way.

    Flow and temperature may also act together, and otherwise where and when a group is plentiful than where it is not.
    """
    panel, main = forecaster.panel, [score.driver for score in scales.scores]
    free = [[n for n, own in enumerate(ways) if own[driver].term == "free"] for driver in range(len(panel.drivers))]
    share, shapes = math.sqrt(_AMPLE / max(sum(map(bool, free)), _AMPLE)), []
    for shape in forecaster.shapes:
        groups = None if shape.driver == SEASON else free[shape.driver]
        sd = (
            _MAIN.get(shape.block, shape.sd)
            if shape.driver in main
            else share * _OTHERS.get(shape.block, 0) or shape.sd
        )
        between = _BETWEEN_STATIONS if shape.driver in main and shape.block == "tilt" else shape.station_sd
        shapes.append(replace(shape, sd=sd, station_sd=between, groups=groups))
    usual = (
        pd.DataFrame(latent)
        .groupby(panel.dates.month)
        .mean()
        .reindex(range(1, 13))
        .fillna(pd.Series(latent.mean(axis=0)))
        .to_numpy()
    )
    plenty = np.empty(usual.shape)
    for group in range(len(ways)):
        own = usual[:, forecaster.cells.group == group]
        plenty[:, forecaster.cells.group == group] = (own - own.mean()) / max(own.std(), 0.5 * forecaster.spread[group])
    for driver in main:
        name, groups = panel.drivers[driver].name, free[driver]
        shapes.append(Regressor("earlier", name, driver, _MAIN["earlier"], lagged=True, groups=groups))
        shapes.append(
            Regressor(
                "earlier_by_level", name, driver, _MAIN["by_level"], lagged=True, groups=groups, modulation=plenty
            )
        )
        shapes.append(Regressor("tilt_by_level", name, driver, _MAIN["by_level"], groups=groups, modulation=plenty))
        shapes.append(
            Regressor(
                "bend_by_level", name, driver, _MAIN["by_level"] / 3, quadratic=True, groups=groups, modulation=plenty
            )
        )
    if len(main) == 2:
        both = [group for group in free[main[0]] if group in free[main[1]]]
        shapes.append(
            Regressor(
                "flow_by_warmth", panel.drivers[main[0]].name, main[0], _MAIN["together"], groups=both, partner=main[1]
            )
        )
    return [shape for shape in shapes if shape.groups != []]


def _stresses(forecaster: Setup, drivers: Floats, ways: list[list[Route]]) -> list[Stress]:
    """Dose-response curves: toxicology's where it has one, or else one that spans the values on record."""
    stresses = []
    for group, own in enumerate(ways):
        for number, (driver, route) in enumerate(zip(forecaster.panel.drivers, own, strict=True)):
            facts, positive = facts_of(driver), drivers[:, number][drivers[:, number] > 0]
            if route.term not in ("harm", "help") or not len(positive) or np.ptp(drivers[:, number]) == 0:
                continue
            direction = -1 if route.term == "help" else facts.get("harm", 1)
            milligrams = micrograms(driver, facts["basis"]) / 1000 if "basis" in facts else 1.0
            midpoint, steepness = (
                float(np.quantile(positive, 0.5 + 0.2 * direction)),
                1 / max(np.log(positive).std(), 0.02),
            )
            if class_of(driver) in CLOUDING:  # as a share of the attenuation of light, or of the bed that is covered
                midpoint, steepness = float(np.median(positive)), 1.0
            if "midpoint" in facts and milligrams and route.term == "harm":
                midpoint, steepness = facts["midpoint"] / milligrams, facts["steepness"]
            stresses.append(Stress(group, number, midpoint, 0.0, float(direction * steepness)))
    return stresses
