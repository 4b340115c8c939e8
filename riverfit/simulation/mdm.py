"""A run of the MDM without data. The one driver is the rank of the area drained, along which the optima are spread."""

import math

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from riverfit.fitting.niches.curves import competition
from riverfit.fitting.pages import Page
from riverfit.fitting.progress import Progress
from riverfit.models.compiled import Floats
from riverfit.models.mdm.community import Noise, Parameters, community, interaction, movement
from riverfit.models.mdm.dynamics import budget, simulate
from riverfit.models.mdm.forcing import published_stress, rank_stress
from riverfit.models.mdm.parameters import Rates
from riverfit.simulation.results import AREA, area_bins, by_reach, contributions, profile, profile_chart
from riverfit.simulation.study import Study, Tables, first_case

PROCESSES = ("own crowding", "competition", "stress", "season", "dispersal")
_SUBSTEPS = 100
"""Per month, at rates of up to 1 per month, where the run is to follow the article's differential equation."""
_GRID_PER_GROUP = 101
"""Odd, so that every optimum lies on the grid, however narrow the niches."""


def run(study: Study, rates: Rates, replicate: int, progress: Progress) -> Tables:
    river, names = study.site.river, [f"group {group + 1}" for group in range(rates.groups)]
    published = rates.structure == "published"
    stress, alpha = _niches(rates, (rankdata(river.area_end) - 0.5) / len(river))
    cells = community(river.network, np.ones((rates.groups, len(river)), bool), alpha, theta=float(published))
    ones, months = np.ones(len(cells.group)), np.arange(12 * rates.years)
    speeds = np.outer([rates.downstream, rates.upstream], ones)
    moving = movement(cells.paths, speeds, 0 * speeds, 0.0)
    parameters = Parameters(rates.growth * ones, 0 * ones, interaction(cells, rates.competition * ones, ones), moving)
    stress, season = -rates.stress * stress.ravel(), np.outer(rates.season * np.sin(2 * np.pi * months / 12), ones)
    noise, later = Noise(rates.noise * ones, *[0 * ones] * 4), slice(-12 * (rates.years // 2), None)
    fastest = max(1.0, rates.growth, rates.downstream + rates.upstream)
    substeps = math.ceil(_SUBSTEPS * fastest) if published else 1
    rng = study.rng(replicate)
    course = simulate(cells, parameters, ones, stress + season, 1.0, noise, rng, substeps=substeps)[later]

    crowding, competing, dispersal = budget(cells, parameters, course)
    forced = [rates.growth * (course * forcing).mean(axis=0) for forcing in (stress, season[later])]
    parts = np.reshape([crowding, competing, *forced, dispersal], (len(PROCESSES), rates.groups, -1))
    means = pd.DataFrame(course.mean(axis=0).reshape(rates.groups, -1).T, columns=names)
    return {
        "state": by_reach(study.site, dict(means.items())),
        "totals": means.mean().to_frame().T,
        "profile": profile(AREA, area_bins(river.area_end), means),
        "contributions": contributions(parts, PROCESSES, names, np.ones(len(river))),
    }


def _niches(rates: Rates, rank: Floats) -> tuple[Floats, Floats]:
    """The stress, (groups, reaches), and the competition matrix, which the article takes from niche overlap."""
    optima, points = (np.arange(rates.groups) + 0.5) / rates.groups, _GRID_PER_GROUP * rates.groups
    if rates.structure != "published":
        return rank_stress(rank, optima[:, None], rates.breadth), np.ones((rates.groups, rates.groups))
    stress, on_grid = (
        np.array([published_stress(driver, optimum, rates.breadth) for optimum in optima])
        for driver in (rank, (np.arange(points) + 0.5) / points)
    )
    return stress, competition(1 - on_grid[:, None])


def describe(study: Study, tables: Tables) -> Page:
    totals = first_case(tables["totals"]).iloc[0].dropna()
    answers = [
        f"{str(name).capitalize()} reaches {value:.0%} of its capacity, on average." for name, value in totals.items()
    ]
    chart = profile_chart("Biomass along the river", tables, "profile", AREA)
    return Page(answers, maps={name: f"Biomass of {name}" for name in totals.index}, charts=[chart])
