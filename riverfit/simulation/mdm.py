"""A run of the MDM without data. Conditions change from the sources to the outlet, and each group has its place."""

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from riverfit.fitting.pages import Page
from riverfit.fitting.progress import Progress
from riverfit.models.mdm.community import Noise, Parameters, community, movement, rivalry
from riverfit.models.mdm.dynamics import budget, simulate
from riverfit.models.mdm.forcing import rank_stress
from riverfit.models.mdm.parameters import Rates
from riverfit.simulation.results import AREA, area_bins, by_reach, contributions, profile, profile_chart
from riverfit.simulation.study import Study, Tables, first_case

PROCESSES = ("own crowding", "competition", "stress", "season", "dispersal")


def run(study: Study, rates: Rates, replicate: int, progress: Progress) -> Tables:
    river, names = study.site.river, [f"group {group + 1}" for group in range(rates.groups)]
    cells = community(river.network, np.ones((rates.groups, len(river)), bool), np.ones((rates.groups,) * 2), 0.0)
    ones, months = np.ones(len(cells.group)), np.arange(12 * rates.years)
    speeds = np.outer([rates.downstream, rates.upstream], ones)
    moving = movement(cells.paths, speeds, 0 * speeds, 0.0)
    parameters = Parameters(rates.growth * ones, 0 * ones, rivalry(cells, rates.competition * ones, ones), moving)
    rank = (rankdata(river.area_end) - 0.5) / len(river)
    stress = -rates.stress * rank_stress(rank[cells.station], (cells.group + 0.5) / rates.groups, rates.breadth)
    season = np.outer(rates.season * np.sin(2 * np.pi * months / 12), ones)
    noise, later = Noise(rates.noise * ones, *[0 * ones] * 4), slice(-12 * (rates.years // 2), None)
    course = simulate(cells, parameters, ones, stress + season, 1.0, noise, study.rng(replicate))[later]

    crowding, competition, dispersal = budget(cells, parameters, course)
    forced = [rates.growth * (course * forcing).mean(axis=0) for forcing in (stress, season[later])]
    parts = np.reshape([crowding, competition, *forced, dispersal], (len(PROCESSES), rates.groups, -1))
    means = pd.DataFrame(course.mean(axis=0).reshape(rates.groups, -1).T, columns=names)
    return {
        "state": by_reach(study.site, dict(means.items())),
        "totals": means.mean().to_frame().T,
        "profile": profile(AREA, area_bins(river.area_end), means),
        "contributions": contributions(parts, PROCESSES, names, np.ones(len(river))),
    }


def describe(study: Study, tables: Tables) -> Page:
    totals = first_case(tables["totals"]).iloc[0].dropna()
    tables["first_profile"] = first_case(tables["profile"])
    answers = [
        f"{str(name).capitalize()} reaches {value:.0%} of its capacity, on average." for name, value in totals.items()
    ]
    chart = profile_chart("Biomass along the river", "first_profile", AREA)
    return Page(answers, maps={name: f"Biomass of {name}" for name in totals.index}, charts=[chart])
