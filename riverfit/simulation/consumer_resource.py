"""An ensemble of runs of the consumer-resource model, from random starts, and the page that describes it."""

import numpy as np
import pandas as pd

from riverfit.errors import counted
from riverfit.fitting.pages import Listing, Page
from riverfit.fitting.progress import Progress, part
from riverfit.models.consumer_resource.dynamics import PROCESSES, VARIABLES, Patches, budget
from riverfit.models.consumer_resource.measures import Measures, measure
from riverfit.models.consumer_resource.parameters import BY_PATCH, Rates
from riverfit.models.core.transport import diffusion_routes, unit_exchange
from riverfit.models.lanes import WIDTH
from riverfit.simulation import results
from riverfit.simulation.results import TO_OUTLET, by_reach, contributions, profile, profile_chart
from riverfit.simulation.study import Study, Tables, first_case

LINKS = "links"
_EXTINCT = 1e-9
_CYCLING = 0.01


def patches(study: Study, rates: Rates, replicate: int) -> Patches:
    river = study.site.river
    paths = diffusion_routes(len(river), *river.links())
    down_and_up = rates.dispersal * np.array([1 + rates.bias, 1 - rates.bias])
    exchange = down_and_up @ unit_exchange(paths, study.site.passing(rates.barriers))
    phi, theta, eta = (np.full(len(river), river.given.get(name, getattr(rates, name)), float) for name in BY_PATCH)
    theta *= study.rng(replicate, 0).lognormal(0, rates.patchiness, len(river))
    return Patches(paths.pattern, exchange, phi, theta, eta, np.ones(len(PROCESSES)))


def run(study: Study, rates: Rates, replicate: int, progress: Progress) -> Tables:
    site, model, batches = study.site, patches(study, rates, replicate), -(-rates.runs // WIDTH)
    each = [
        measure(model, rates.duration, study.rng(replicate, 1, n), part(progress, n / batches, (n + 1) / batches))
        for n in range(batches)
    ]
    by_run = (np.concatenate(field, axis=-1)[..., : rates.runs] for field in zip(*each, strict=True))
    means = Measures(*(field.mean(axis=-1) for field in by_run))
    columns = {
        f"{name}{ending}": values
        for ending, both in (("", means.mean), ("_cv", means.variation), ("_minimum", means.minimum))
        for name, values in zip(VARIABLES, both, strict=True)
    }
    state = by_reach(site, columns)
    totals = {"clusters / n": means.clusters, "regional minimum of R": means.regional_minimum[0]}
    totals |= {"regional minimum of C": means.regional_minimum[1], "mean R": means.mean[0].mean()}
    totals |= {"mean C": means.mean[1].mean(), "CV of R": means.variation[0].mean()}
    shown = state.drop(columns=["reach", *VARIABLES])
    links = np.bincount(np.hstack(site.river.links()), minlength=len(state))
    tables = {
        "state": state,
        "totals": pd.DataFrame([totals]).astype(float),
        "by_links": profile(LINKS, links, shown),
        "contributions": contributions(budget(model, each[0].last), PROCESSES, VARIABLES, np.ones(len(state))),
    }
    return tables if site.river.loops else tables | {"profile": results.outlet_profile(site, shown)}


def describe(study: Study, tables: Tables) -> Page:
    totals, count = results.keep_first(tables, "totals").iloc[0], len(study.site.river)
    by_links = first_case(tables["by_links"])
    variation = by_links[by_links["variable"] == "R_cv"].set_index(LINKS)["median"]
    if totals["CV of R"] < _CYCLING:
        answers = ["The consumer dies out." if totals["mean C"] < _EXTINCT else "The two settle, and do not cycle."]
    else:
        lowest = [totals[f"regional minimum of {x}"] / max(count * totals[f"mean {x}"], _EXTINCT) for x in VARIABLES]
        answers = [
            f"The {count} patches cycle in {totals['clusters / n'] * count:.1f} separate sets, on average.",
            f"The river's resource falls to {lowest[0]:.0%} of its mean, and its consumer to {lowest[1]:.0%}.",
        ]
        if np.ptp(variation) > _CYCLING:
            answers.append(f"The resource varies most in patches with {counted(variation.idxmax(), 'link')}.")
    charts = [profile_chart("By number of links", tables, "by_links", LINKS)]
    if "profile" in tables:
        charts.append(profile_chart("Along the river", tables, "profile", TO_OUTLET))
    given = [name for name in BY_PATCH if name in study.site.river.given]
    warnings = [f"The network's own values of {', '.join(given)} are used, whatever is set."] * bool(given)
    species = {"R": "resource", "C": "consumer"}
    maps = {f"{symbol}_cv": f"Variation of the {name} (CV)" for symbol, name in species.items()}
    maps |= {f"{symbol}_minimum": f"Least {name}" for symbol, name in species.items()}
    return Page(answers, warnings, maps, charts, [Listing("The whole river", "first_totals", "Means over the runs.")])
