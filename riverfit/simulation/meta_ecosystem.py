"""A run of the meta-ecosystem model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riverfit.fitting.network.sites import numbered
from riverfit.fitting.pages import Chart, Listing, Page
from riverfit.fitting.progress import Progress
from riverfit.models.meta_ecosystem.dynamics import PROCESSES, START, VARIABLES, Ecosystem, N, budget, course, ecosystem
from riverfit.models.meta_ecosystem.equilibrium import equilibrium
from riverfit.models.meta_ecosystem.landscape import AT_OUTLET, BASIN, Landscape, landscape
from riverfit.models.meta_ecosystem.parameters import LIVING, RESOURCES, Rates
from riverfit.models.networks.river import River, channel_warnings
from riverfit.simulation.results import AREA, area_bins, by_reach, contributions, profile, profile_chart
from riverfit.simulation.study import Study, Tables, first_case

NAMES = LIVING | RESOURCES
_TIMES = 25
_CLOSE = 0.01
_FEWEST_SHARE = 0.03
"""Of the reaches in the fullest class of area. A class with fewer is not named as the densest."""


def model_of(reaches: River, rates: Rates) -> tuple[Landscape, Ecosystem]:
    """Saturating uptake matches the linear one at the mean nutrient that this leaves under the usual speeds."""
    land, usual = landscape(reaches, rates), 0.0
    if rates.uptake != "linear":
        usual = equilibrium(ecosystem(land, replace(rates, uptake="linear", speed=Rates.speed)))[:, N].mean()
    return land, ecosystem(land, rates, usual)


def run(study: Study, rates: Rates, replicate: int, progress: Progress) -> Tables:
    land, model = model_of(study.site.river, rates)
    state, tables = equilibrium(model), {}
    if rates.days:
        days = np.geomspace(rates.days / 1e4, rates.days, _TIMES)
        states = course(model, np.full(state.shape, START), days)
        regional = pd.DataFrame(land.weight @ states, columns=list(NAMES.values()))
        living = land.weight[:, None] * (np.arange(len(VARIABLES)) < len(LIVING))
        away = (living * np.abs(states - state)).sum(axis=(1, 2)) / (living * np.maximum(states, state)).sum(
            axis=(1, 2)
        ).clip(1e-300)
        tables["course"] = regional.assign(day=days, away=away).melt(["day", "away"], value_name="regional biomass")
        state = states[-1]
    site = numbered("", study.site.river) if rates.landscape.startswith("linear") else study.site
    densities = pd.DataFrame(state, columns=VARIABLES)
    totals = dict(zip(VARIABLES, land.weight @ state, strict=True))
    totals |= {f"reaches without {group}": (densities[group] == 0).sum() for group in ("S", "C")}
    return tables | {
        "state": by_reach(site, dict(densities.items())),
        "totals": pd.DataFrame([totals]),
        "profile": profile(AREA, area_bins(land.area), densities.rename(columns=NAMES)),
        "contributions": contributions(budget(model, state), PROCESSES, list(NAMES.values()), land.channel.volume),
    }


def describe(study: Study, tables: Tables) -> Page:
    totals, state = first_case(tables["totals"]).iloc[0], first_case(tables["state"])
    tables["first_profile"] = own = first_case(tables["profile"])
    answers, warnings = [], channel_warnings(study.site.river, AT_OUTLET, BASIN, advise=True)
    usual = own[own["reaches"] >= _FEWEST_SHARE * own["reaches"].max()]
    for symbol, name in LIVING.items():
        medians = usual[usual["variable"] == name].set_index(AREA)["median"]
        absent = (state[symbol] == 0).sum()
        where = f" They are densest where the river drains about {float(f'{medians.idxmax() * 10**0.125:.1g}'):,g} km2."
        answers.append(
            f"There are no {name}."
            if absent == len(state)
            else f"{name.capitalize()} are {totals[symbol] / totals[list(LIVING)].sum():.1%} of the living biomass"
            + f", and absent from {absent:,} of {len(state):,} reaches" * bool(absent)
            + "."
            + where * bool(np.ptp(medians) > 0.1 * medians.max())
        )
    charts = [profile_chart("Densities along the river", "first_profile", AREA)]
    if "course" in tables:
        tables["first_course"] = steps = first_case(tables["course"])
        charts.append(Chart("In time", "first_course", "day", "regional biomass", panels="variable", log_x=True))
        if steps["away"].iloc[-1] > _CLOSE:
            warnings.append(
                f"The run has not settled: it ends {steps['away'].iloc[-1]:.0%} from the equilibrium. Raise days."
            )
    if (scenarios := tables["profile"]["scenario"].nunique()) > 1 and len(tables["totals"]) == scenarios:
        charts.insert(
            0,
            Chart(
                "Median densities by scenario",
                "profile",
                AREA,
                "median",
                colour="scenario",
                panels="variable",
                log_x=True,
            ),
        )
    tables["symbols"] = pd.DataFrame(
        {"variable": list(NAMES), "meaning": list(NAMES.values()), "regional biomass": totals[list(NAMES)].to_numpy()}
    )
    maps = (
        {}
        if study.rates().landscape.startswith("linear")
        else {symbol: f"{name.capitalize()}, per m3" for symbol, name in LIVING.items()}
    )
    return Page(answers, warnings, maps, charts, [Listing("The whole river", "symbols", "In arbitrary units.")])
