"""The tables of a fitted network model: parameters, the test on held-out records, and contributions."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import first_held_out
from riverfit.fitting.mdm.forecast import LEVELS, normal_quantiles, quantile_at
from riverfit.fitting.network.calibration import STANDARDISED, NetworkFit, calibrate_network
from riverfit.fitting.network.interface import Survey
from riverfit.fitting.network.unknowns import natural, priors
from riverfit.fitting.progress import Progress
from riverfit.fitting.results.parameters import informed
from riverfit.fitting.results.places import interval, ratio
from riverfit.fitting.sampling.mixing import mixing
from riverfit.fitting.validation import scores
from riverfit.fitting.validation.baselines import climatology
from riverfit.models.arrays import Flags, Floats

_DRAWS, _BUDGET_DRAWS = 400, 100
_NINETY = 1.6448536269514722
SKILL = [
    "group",
    "observations",
    "crps_skill_climatology",
    "crps_skill_climatology_q05",
    "crps_skill_climatology_q95",
    "coverage_90",
]


def parameter_table(fit: NetworkFit) -> pd.DataFrame:
    unknowns, z = fit.model.unknowns, fit.posterior[STANDARDISED].to_numpy()
    prior, width = priors(unknowns), z.std(axis=(0, 1))
    low, median, high = np.quantile(natural(prior, z), [0.05, 0.5, 0.95], axis=(0, 1))
    prior_low, prior_high = natural(prior, np.array([[-_NINETY], [_NINETY]]))
    may_be_zero = np.array([own.name.startswith(("dispersal", "speed", "feeding")) for own in unknowns])
    rhat, ess = mixing(z) if fit.diagnostics.chains > 1 else (np.nan, np.nan)
    columns = {"parameter": [own.name for own in unknowns], "unit": [own.unit for own in unknowns]}
    figures = {
        "median": median,
        "q05": low,
        "q95": high,
        "prior_q05": prior_low,
        "prior_q95": prior_high,
        "width": width,
    }
    grades = informed(width, np.abs(z.mean(axis=(0, 1))), may_be_zero & (low <= prior_low))
    return pd.DataFrame(columns | figures).assign(
        informed=grades, rhat=rhat, ess_bulk=ess, meaning=[own.meaning for own in unknowns]
    )


def fitted_table(fit: NetworkFit, rng: np.random.Generator) -> pd.DataFrame:
    """Each observation beside the model's range for it: one step ahead, or at the equilibrium."""
    panel, quantiles = fit.survey.panel, _each_step(fit, fit.survey, rng)
    step, group, station = np.nonzero(np.isfinite(panel.biomass) & np.isfinite(quantiles[0]))
    names = {"group": np.array([own.name for own in panel.groups])[group], "station": np.array(panel.stations)[station]}
    ranges = {
        name: quantile_at(quantiles, level)[step, group, station]
        for name, level in (("low", 0.05), ("median", 0.5), ("high", 0.95))
    }
    table = pd.DataFrame(
        {**names, "date": panel.dates[step], "observed": panel.biomass[step, group, station], **ranges}
    )
    return table.iloc[np.lexsort([step, station, group])].reset_index(drop=True)


def held_out_skill(fit: NetworkFit, rng: np.random.Generator, progress: Progress) -> pd.DataFrame:
    """By the approximation, without the last quarter of the dates; for an equilibrium, without each fourth station."""
    survey, hidden = fit.survey, _hidden(fit)
    rest = survey.without(hidden)
    if not (rest.panel.biomass > 0).any(axis=(0, 2)).all():
        return pd.DataFrame(columns=SKILL)
    quantiles, rows = _each_step(calibrate_network(fit.name, rest, None, rng, progress), survey, rng), []
    floor = np.zeros((1, 1)) if fit.name == "metapopulation" else rest.floor()

    def scored(values: Floats) -> Floats:
        return np.log(values + floor) if floor.any() else values

    seen, known = scored(survey.panel.biomass), scored(rest.panel.biomass)
    errors = scores.crps(scored(quantiles), seen)
    baselines = [scores.crps(own, seen) for own in _simple_forecasts(known, survey, fit.model.in_time)]
    for series, group in enumerate(survey.panel.groups):
        step, station = np.nonzero((hidden & np.isfinite(errors))[:, series])
        if len(step):
            at = step, series, station
            best = min((own[at] for own in baselines), key=np.sum)
            ends = scores.skill_interval(errors[at], best, step if fit.model.in_time else station, rng)
            rows.append(
                [
                    group.name,
                    len(step),
                    scores.skill(errors[at], best),
                    *ends,
                    scores.coverage(quantiles[:, *at], survey.panel.biomass[at], 0.9),
                ]
            )
    return pd.DataFrame(rows, columns=SKILL)


def contribution_table(fit: NetworkFit) -> pd.DataFrame:
    """Each process's share, in percent, of all that a group gains and loses; for the whole river, then by station."""
    budgets, panel = np.abs([fit.model.budget(own) for own in fit.draws(_BUDGET_DRAWS)]), fit.survey.panel
    budgets = np.concatenate([budgets.sum(axis=-1, keepdims=True), budgets], axis=-1)
    shares = 100 * ratio(budgets, budgets.sum(axis=1, keepdims=True)).transpose(0, 2, 3, 1)
    low, _, high = interval(shares)
    mean = ratio(np.nansum(shares, axis=0), np.isfinite(shares).sum(axis=0))
    places = [[own.name for own in panel.groups], ["", *panel.stations], fit.model.processes]
    index = pd.MultiIndex.from_product(places, names=["group", "station", "process"])
    table = pd.DataFrame({"share": mean.ravel(), "q05": low.ravel(), "q95": high.ravel()}, index)
    return table[table["share"] > 0].reset_index()


def quantiles_of(draws: Floats, levels: Floats = LEVELS) -> Floats:
    """Along the first axis. A run that failed counts as a value of zero or, as often, as the greatest."""
    top = np.fmax.reduce(draws, axis=0)
    odd = np.arange(len(draws)).reshape(-1, *[1] * top.ndim) % 2
    return np.quantile(np.where(np.isnan(draws), odd * top, draws), levels, axis=0)


def _each_step(fit: NetworkFit, seen: Survey, rng: np.random.Generator) -> Floats:
    """(`LEVELS`, steps, series, stations). A model in time has no forecast of the first step."""
    steps = len(seen.samples)
    if not fit.model.in_time:
        quantiles = quantiles_of(fit.forecast(seen, np.zeros(1, int), 1, _DRAWS, rng)[:, 0])
        return np.broadcast_to(quantiles, (len(LEVELS), *seen.samples.shape))
    quantiles = quantiles_of(fit.forecast(seen, np.arange(steps - 1), 1, _DRAWS, rng)[:, 0])
    return np.concatenate([np.nan * quantiles[:, :1], quantiles], axis=1)


def _hidden(fit: NetworkFit) -> Flags:
    survey, hidden = fit.survey, np.zeros(fit.survey.samples.shape, bool)
    if fit.model.in_time:
        sampled = survey.panel.sampled_steps()
        hidden[sampled[first_held_out(len(sampled))] :] = True
    else:
        hidden[..., np.argsort(survey.site.river.area_end[survey.reach], kind="stable")[1::4]] = True
    return hidden


def _simple_forecasts(known: Floats, survey: Survey, in_time: bool) -> list[Floats]:
    """Quantiles of all the known values; and in time, also of each station's own, and its seasonal average."""
    pooled = np.nanquantile(known, LEVELS, axis=(0, 2))[:, None, :, None]
    if not in_time:
        return [pooled]
    sampled = np.isfinite(known).any(axis=0)
    own = np.where(sampled, np.nanquantile(np.where(sampled, known, 0.0), LEVELS, axis=0)[:, None], pooled)
    seasonal = normal_quantiles(*climatology(known, survey.panel.dates.month.to_numpy(), len(known)))
    return [pooled, own, np.where(sampled, seasonal, pooled)]
