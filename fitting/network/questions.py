"""Forecasts and scenarios from a fitted network model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riverfit.data_schemas.errors import InputError, listed, suggestion
from riverfit.fitting.network.answers import doubts
from riverfit.fitting.network.calibration import NetworkFit
from riverfit.fitting.network.interface import Intervention, Survey
from riverfit.fitting.network.results import quantiles_of
from riverfit.fitting.prediction import LEVELS
from riverfit.fitting.results.places import interval, ratio
from riverfit.fitting.scenarios.compare import CANNOT_TELL, FALL, NO_CHANGE, RISE
from riverfit.models.arrays import Floats

_DRAWS, _SCENARIO_DRAWS = 1000, 300
_NEGLIGIBLE = 0.05
"""Percent. Less would be shown as 0.0."""
_FLOW = ("flow", "discharge")
_CHANGE = re.compile(r"\s*([A-Za-z_ ]+?)\s*(?:([*/])\s*(\d*\.?\d+)|([+-])\s*(\d*\.?\d+)\s*%)\s*")


@dataclass(frozen=True)
class Scenario:
    name: str
    factors: dict[str, float]
    intervention: Intervention


def forecast_table(
    fit: NetworkFit, seen: Survey, wanted: pd.DatetimeIndex, lead: int | None, rng: np.random.Generator
) -> pd.DataFrame:
    """Of the `wanted` later dates: from the end of the fit, or with a `lead`, from records that many steps older."""
    known, panel = len(fit.survey.samples), seen.panel
    later = len(panel.dates) - known
    last = np.flatnonzero(np.isfinite(panel.biomass).any(axis=(1, 2)))[-1] if lead else known - 1
    lead = min(lead or later, later)
    draws = fit.forecast(seen, np.array([known - 1]), lead, _DRAWS, rng)[:, :, 0]
    if (origins := np.arange(known, min(known + later - lead, last + 1))).size:
        draws = np.concatenate([draws, fit.forecast(seen, origins, lead, _DRAWS, rng, last=True)[:, 0]], axis=1)
    if (rest := later - draws.shape[1]) > 0:
        draws = np.concatenate(
            [draws, fit.forecast(seen, np.array([last]), lead + rest, _DRAWS, rng)[:, lead:, 0]], axis=1
        )
    draws = draws[:, panel.dates[known:].isin(wanted)].transpose(0, 3, 1, 2)
    index = pd.MultiIndex.from_product(
        [panel.stations, wanted, [own.name for own in panel.groups]], names=["station", "date", "group"]
    )
    columns = {
        f"q{round(100 * level):02}": own.ravel()
        for level, own in zip(LEVELS, quantiles_of(draws, np.array(LEVELS)), strict=True)
    }
    return pd.DataFrame({"mean": np.nanmean(draws, axis=0).ravel(), **columns}, index).reset_index()


def levers_of(fit: NetworkFit) -> list[str]:
    """What a scenario can scale."""
    return [own.name for own in fit.model.unknowns if own.lever] + [_FLOW[0]] * (not fit.model.in_time)


def read_scenario(fit: NetworkFit, name: str, changes: Sequence[str], barriers: Sequence[str]) -> Scenario:
    levers = levers_of(fit)
    factors: dict[str, float] = {}
    for text in changes:
        if not (found := _CHANGE.fullmatch(text)):
            raise InputError(
                f'"{text}"',
                "this cannot be read as a change",
                f'Write it as "{levers[0]} * 0.8" or "{levers[0]} - 20%".',
            )
        lever = _FLOW[0] if found[1] in _FLOW else found[1].replace(" ", "_")
        if lever not in levers:
            raise InputError(
                f'"{text}"',
                f'the {fit.name} model has no "{found[1]}"',
                f"{suggestion(lever, levers)}It has {listed(levers, 12)}.",
            )
        factor = 1 + float(found[4] + found[5]) / 100 if found[4] else float(found[3])
        if not (
            1e-3 <= factor <= 1e3
            or (factor == 0 and found[2] != "/" and lever.startswith(("dispersal", "speed", "feeding")))
        ):
            raise InputError(
                f'"{text}"', "this is too large a change", "Keep it between a fall of 99.9% and a thousandfold rise."
            )
        factors[lever] = factors.get(lever, 1.0) * (1 / factor if found[2] == "/" else factor)
    for own in fit.model.unknowns:
        if own.share and (share := float(fit.posterior[own.name].median())) * factors.get(own.name, 1.0) > 1:
            remedy = f"It is about {share:.2g} now, so it can rise by {1 / share - 1:.0%} at most."
            raise InputError(own.name, "this is a share, and cannot go above 1", remedy)
    if barriers and not fit.model.in_time:
        raise InputError("option barrier", "in this model only the water moves", "Change the flow or a speed instead.")
    for barrier in barriers:
        fit.survey.site.passing(barrier)
    return Scenario(name, factors, Intervention(tuple(barriers), factors.get(_FLOW[0], 1.0)))


def scenario_table(
    fit: NetworkFit, scenarios: Sequence[Scenario], tables: dict[str, pd.DataFrame], seed: int
) -> pd.DataFrame:
    """Paired with the baseline on the same draws and noise.

    A direction needs a model that passed its test, and rates that the records informed. Flow is not among those.
    """
    panel, unknowns, draws = fit.survey.panel, fit.model.unknowns, fit.draws(_SCENARIO_DRAWS)
    groups, most = [own.name for own in panel.groups], np.array([1.0 if own.share else np.inf for own in unknowns])

    def run(scenario: Scenario) -> Floats:
        factors = np.array([scenario.factors.get(own.name, 1.0) for own in unknowns])
        levels = np.array(
            [
                fit.model.typical(
                    own, np.minimum(own * factors, most), scenario.intervention, np.random.default_rng([seed, number])
                )
                for number, own in enumerate(draws)
            ]
        )
        return np.concatenate([levels.mean(axis=-1, keepdims=True), levels], axis=-1).reshape(len(draws), -1)

    before, parts = run(Scenario("", {}, Intervention())), []
    places = pd.MultiIndex.from_product([groups, ["", *panel.stations]], names=["group", "station"]).to_frame(
        index=False
    )
    informed = tables["parameters"].set_index("parameter")["informed"]
    doubted = places["group"].isin(doubts(tables["skill"], groups))
    for scenario in scenarios:
        after = run(scenario)
        low, change, high = interval(100 * ratio(after - before, before))
        touched = [name for name, factor in scenario.factors.items() if factor != 1] + ["dispersal"] * bool(
            scenario.intervention.barriers
        )
        sound = ~doubted & informed.reindex(touched).isin(["yes", "partly"]).all() & (not fit.diagnostics.problems)
        verdict = np.select(
            [(sound & (np.maximum(-low, high) < _NEGLIGIBLE)) | (not touched), sound & (high < 0), sound & (low > 0)],
            [NO_CHANGE, FALL, RISE],
            CANNOT_TELL,
        )
        figures = {
            "baseline": interval(before)[1],
            "biomass": interval(after)[1],
            "change": change,
            "q05": low,
            "q95": high,
        }
        parts.append(places.assign(**figures, probability_of_decline=(after < before).mean(axis=0), verdict=verdict))
    return (
        pd.concat(parts, keys=[own.name for own in scenarios], names=["scenario"]).reset_index(0).reset_index(drop=True)
    )
