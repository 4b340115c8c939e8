"""An ensemble of runs of the consumer-resource model."""

import numpy as np
import pandas as pd

from riverfit.fitting.pages import Listing, Page
from riverfit.fitting.progress import Progress, part
from riverfit.models.consumer_resource.dynamics import PROCESSES, VARIABLES, Patches, budget
from riverfit.models.consumer_resource.measures import Measures, measure
from riverfit.models.consumer_resource.parameters import BY_PATCH, Rates
from riverfit.models.core.network import summed_below
from riverfit.models.core.transport import diffusion_routes, unit_exchange
from riverfit.models.lanes import WIDTH
from riverfit.simulation.results import by_reach, contributions, profile, profile_chart
from riverfit.simulation.study import Study, Tables, first_case

DISTANCE, LINKS = "links from the outlet", "links"
_GONE = 1e-9
_CYCLING = 0.01


def patches(study: Study, rates: Rates, replicate: int) -> Patches:
    river = study.site.river
    paths = diffusion_routes(len(river), *river.links())
    exchange = (
        rates.dispersal
        * np.array([1 + rates.bias, 1 - rates.bias])
        @ unit_exchange(paths, study.site.passing(rates.barriers))
    )
    phi, theta, eta = (np.full(len(river), river.given.get(name, getattr(rates, name)), float) for name in BY_PATCH)
    theta *= study.rng(replicate, 0).lognormal(0, rates.patchiness, len(river))
    return Patches(paths.pattern, exchange, phi, theta, eta, np.ones(len(PROCESSES)))


def run(study: Study, rates: Rates, replicate: int, progress: Progress) -> Tables:
    site, model, lots = study.site, patches(study, rates, replicate), -(-rates.runs // WIDTH)
    each = [
        measure(model, rates.duration, study.rng(replicate, 1, lot), part(progress, lot / lots, (lot + 1) / lots))
        for lot in range(lots)
    ]
    found = Measures(
        *(np.concatenate(own, axis=-1)[..., : rates.runs].mean(axis=-1) for own in zip(*each, strict=True))
    )
    columns = {
        f"{name}{ending}": values
        for ending, both in (("", found.mean), ("_cv", found.variation), ("_minimum", found.minimum))
        for name, values in zip(VARIABLES, both, strict=True)
    }
    state = by_reach(site, columns)
    totals = {"clusters / n": found.clusters, "regional minimum of R": found.regional_minimum[0]}
    totals |= {"regional minimum of C": found.regional_minimum[1], "mean R": found.mean[0].mean()}
    totals |= {"mean C": found.mean[1].mean(), "CV of R": found.variation[0].mean()}
    shown = state.drop(columns=["reach", *VARIABLES])
    links = np.bincount(np.hstack(site.river.links()), minlength=len(state))
    tables = {
        "state": state,
        "totals": pd.DataFrame([totals]).astype(float),
        "by_links": profile(LINKS, links, shown),
        "contributions": contributions(budget(model, each[0].last), PROCESSES, VARIABLES, np.ones(len(state))),
    }
    return (
        tables
        if site.river.loops
        else tables | {"profile": profile(DISTANCE, summed_below(site.river.network, 1.0) - 1, shown)}
    )


def describe(study: Study, tables: Tables) -> Page:
    totals, count = first_case(tables["totals"]).iloc[0], len(study.site.river)
    tables["first_by_links"] = by_links = first_case(tables["by_links"])
    variation = by_links[by_links["variable"] == "R_cv"].set_index(LINKS)["median"]
    if totals["CV of R"] < _CYCLING:
        answers = ["The consumer dies out." if totals["mean C"] < _GONE else "The two settle, and do not cycle."]
    else:
        lowest = [totals[f"regional minimum of {own}"] / max(count * totals[f"mean {own}"], _GONE) for own in VARIABLES]
        answers = [
            f"The {count} patches cycle in {totals['clusters / n'] * count:.1f} separate sets, on average.",
            f"The river's resource falls to {lowest[0]:.0%} of its mean, and its consumer to {lowest[1]:.0%}.",
        ]
        if np.ptp(variation) > _CYCLING:
            answers.append(
                f"The resource varies most in patches with {variation.idxmax()} link{'s' * (variation.idxmax() != 1)}."
            )
    charts = [profile_chart("By number of links", "first_by_links", LINKS)]
    if "profile" in tables:
        tables["first_profile"] = first_case(tables["profile"])
        charts.append(profile_chart("Along the river", "first_profile", DISTANCE))
    tables["first_totals"] = first_case(tables["totals"])
    own = [name for name in BY_PATCH if name in study.site.river.given]
    warnings = [f"The network's own values of {', '.join(own)} are used, whatever is set."] * bool(own)
    maps = {
        "R_cv": "Variation of the resource (CV)",
        "C_cv": "Variation of the consumer (CV)",
        "R_minimum": "Least resource",
        "C_minimum": "Least consumer",
    }
    return Page(answers, warnings, maps, charts, [Listing("The whole river", "first_totals", "Means over the runs.")])
