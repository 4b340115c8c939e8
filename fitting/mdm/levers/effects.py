"""The model of effects: the MDM in reduced form, with only the terms that can be causes.

Without resources and by-products beside it, a forcing's terms carry its total effect. Their shapes are estimated with
the rest, under wide priors, so no niche is taken as known and little is shrunk. The posterior is then close to normal,
and Laplace's approximation serves.
"""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import xarray as xr
from scipy.stats import norm, qmc

from riverfit.data_schemas.variables.kinds import ALGAE, CONSUMERS, FORCING, PRODUCERS, Ecology, class_of, facts_of
from riverfit.data_schemas.variables.nutrients import micrograms
from riverfit.fitting.mdm import priors
from riverfit.fitting.mdm.blocks import Block
from riverfit.fitting.mdm.forecast import filtered
from riverfit.fitting.mdm.levers.routes import Route, routes
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.mdm.terms import SEASON, Regressor, Stress
from riverfit.fitting.progress import Progress
from riverfit.fitting.resources.calibration import DRAWS
from riverfit.fitting.resources.physiology import Physiology, learn_physiology
from riverfit.fitting.resources.pool import without_algae
from riverfit.fitting.sampling.diagnostics import approximated
from riverfit.fitting.sampling.posterior import Posterior
from riverfit.fitting.summaries import ratio
from riverfit.models.compiled import Floats
from riverfit.models.mdm.layout import MEAN, VARIANCE

Model = TypeVar("Model", bound=Setup)
_STATE_DRAWS = 20
_WIDENING = {"tilt": 0.3, "bend": 0.15, "immediate": 0.15}
"""Prior standard deviations for up to `_AMPLE` drivers, in those of the group's log biomass."""
_AMPLE, _BETWEEN_STATIONS = 4, 0.08
_LASTING_SD, _UNFORESEEN = 0.25, 0.03
"""A lasting change may act otherwise than the passing ones on record: by a factor, and by so much of ln B for each
standard deviation of those."""


@dataclass(frozen=True)
class Effects:
    """What the model of effects has in place of the forecasting model's own, and what its answers need besides."""

    physiology: Physiology | None
    drivers: Floats
    """With solids and clarity as they would be without the algae."""
    alpha: Floats
    stresses: list[Stress]
    shapes: list[Regressor]
    blocks: list[Block]
    draws: Floats
    problems: list[str]
    state: Floats
    """(2, steps, cells): the mean and standard deviation of the latent level on record, given the samples."""
    error: Floats
    """Per cell: the standard deviation of a sample about it."""
    allowance: Floats
    """(draws, 2, groups): the factor on an effect, and what may be added to it."""

    def seen(self, forecaster: Setup, drivers: Floats) -> Floats:
        """Other values of the forecasting model's drivers, as this one takes them."""
        kept = np.nan_to_num(ratio(self.drivers, forecaster.drivers), nan=1.0)
        return self.drivers + kept * (drivers - forecaster.drivers)

    def model(self, forecaster: Model) -> Model:
        ends = np.cumsum([len(block.keys) for block in self.blocks])[:-1]
        parts = zip(self.blocks, np.split(self.draws[None].astype(float), ends, axis=-1), strict=True)
        named = xr.Dataset({block.name: (("chain", "draw", block.dimension), values) for block, values in parts})
        own = {name: getattr(self, name) for name in ("drivers", "alpha", "stresses", "shapes", "blocks")}
        return replace(forecaster, **own, posterior=Posterior(named, None, approximated(DRAWS, self.problems)))


def learn_effects(forecaster: Setup, ecology: Ecology, rng: np.random.Generator, progress: Progress) -> Effects:
    panel, (state, error) = forecaster.panel, _state_on_record(forecaster)
    levels = forecaster.cells.grid(forecaster.family.level(state[0]))
    physiology = learn_physiology(panel, forecaster.drivers, levels, ecology, rng)
    drivers = without_algae(panel, forecaster.drivers, physiology.pool.algae) if physiology else forecaster.drivers
    ways = routes(panel, ecology, physiology)
    stresses, shapes = _stresses(forecaster, drivers, ways), _shapes(forecaster, ways)
    alpha = forecaster.alpha * _may_compete([ecology.guilds[name] for name in forecaster.groups])
    model = replace(forecaster, drivers=drivers, alpha=alpha, stresses=stresses, shapes=shapes)
    model = replace(model, blocks=priors.prior_blocks(model)).calibrated(None, rng, progress)
    normal = norm.ppf(qmc.LatinHypercube(2 * len(alpha), seed=rng).random(DRAWS)).reshape(DRAWS, 2, -1)
    allowance = np.stack([np.exp(_LASTING_SD * normal[:, 0]), _UNFORESEEN * normal[:, 1]], axis=1)
    fitted = model.blocks, model.draws(DRAWS).astype(np.float32), model.posterior.diagnostics["problems"]
    return Effects(physiology, drivers, alpha, stresses, shapes, *fitted, state, error, allowance)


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


def _shapes(forecaster: Setup, ways: list[list[Route]]) -> list[Regressor]:
    """Those of the season, and those of each driver for the groups on which it may act either way."""
    drivers = forecaster.panel.drivers
    free = [[group for group, own in enumerate(ways) if own[driver].term == "free"] for driver in range(len(drivers))]
    share, shapes = math.sqrt(_AMPLE / max(sum(map(bool, free)), _AMPLE)), []
    warmth = next((number for number, driver in enumerate(drivers) if class_of(driver) == "temperature"), None)
    for shape in forecaster.shapes:
        if shape.driver == SEASON:
            shapes.append(shape)
            if warmth is not None and free[warmth] and shape.harmonic in (0, 1):
                shapes.append(
                    Regressor(
                        "warmth_by_season", shape.label, warmth, 0.15, harmonic=shape.harmonic, groups=free[warmth]
                    )
                )
        elif groups := free[shape.driver]:
            main = shape.driver in (0, warmth) and ways[groups[0]][shape.driver].kind == FORCING
            sd = _WIDENING[shape.block] * (1.0 if main else share) if shape.block in _WIDENING else shape.sd
            shapes.append(
                replace(shape, sd=sd, station_sd=_BETWEEN_STATIONS * (main and shape.block == "tilt"), groups=groups)
            )
    return shapes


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
            if "midpoint" in facts and milligrams and route.term == "harm":
                midpoint, steepness = facts["midpoint"] / milligrams, facts["steepness"]
            stresses.append(Stress(group, number, midpoint, 0.0, float(direction * steepness)))
    return stresses
