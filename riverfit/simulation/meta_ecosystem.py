"""A run of the meta-ecosystem model, to its equilibrium or through time, and the page that describes it."""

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
from riverfit.simulation.results import AREA, area_bins, by_reach, contributions, keep_first, profile, profile_chart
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
        gap, scale = ((living * x).sum(axis=(1, 2)) for x in (np.abs(states - state), np.maximum(states, state)))
        away = gap / scale.clip(1e-300)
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
    totals, state, along = (first_case(tables[name]) for name in ("totals", "state", "profile"))
    biomass = totals.iloc[0][list(NAMES)]
    common = along[along["reaches"] >= _FEWEST_SHARE * along["reaches"].max()].set_index(AREA)
    answers = [
        _answer(name, biomass[symbol] / (biomass[list(LIVING)].sum() or 1), state[symbol], common)
        for symbol, name in LIVING.items()
    ]
    warnings = channel_warnings(study.site.river, AT_OUTLET, BASIN, advise=True)
    charts = [profile_chart("Densities along the river", tables, "profile", AREA)]
    if "course" in tables:
        charts.append(Chart("In time", "first_course", "day", "regional biomass", panels="variable", log_x=True))
        if (away := keep_first(tables, "course")["away"].iloc[-1]) > _CLOSE:
            warnings.append(f"The run has not settled: it ends {away:.0%} from the equilibrium. Raise days.")
    if 1 < tables["profile"]["scenario"].nunique() == len(tables["totals"]):
        title = "Median densities by scenario"
        charts.insert(0, Chart(title, "profile", AREA, "median", colour="scenario", panels="variable", log_x=True))
    columns = {"variable": list(NAMES), "meaning": list(NAMES.values()), "regional biomass": biomass.to_numpy()}
    tables["symbols"] = pd.DataFrame(columns)
    mapped = {} if study.rates().landscape.startswith("linear") else LIVING
    maps = {symbol: f"{name.capitalize()}, per m3" for symbol, name in mapped.items()}
    return Page(answers, warnings, maps, charts, [Listing("The whole river", "symbols", "In arbitrary units.")])


def _answer(name: str, share: float, density: pd.Series, along: pd.DataFrame) -> str:
    if (absent := (density == 0).sum()) == len(density):
        return f"There are no {name}."
    medians = along["median"][along["variable"] == name]
    gaps = f", and absent from {absent:,} of {len(density):,} reaches" * bool(absent)
    where = f" They are densest where the river drains about {float(f'{medians.idxmax() * 10**0.125:.1g}'):,g} km2."
    uneven = bool(np.ptp(medians) > 0.1 * medians.max())
    return f"{name.capitalize()} are {share:.1%} of the living biomass{gaps}.{where * uneven}"
