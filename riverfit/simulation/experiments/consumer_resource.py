"""The experiments of Anderson and Hayes (2018). A quick one has fewer and shorter runs, on fewer networks."""

from dataclasses import replace
from functools import partial

import pandas as pd

from riverfit.fitting.pages import Chart, Listing, Page
from riverfit.fitting.progress import Progress
from riverfit.simulation.consumer_resource import LINKS
from riverfit.simulation.generators import generate
from riverfit.simulation.results import TO_OUTLET
from riverfit.simulation.study import Case, Study, Tables, Task, Work

RATES = (1e-1, 1e-2, 1e-3, 1e-4)
_FIXED = {"binary tree": "tree:", "line": "line:", "ring": "ring:"}
_RANDOM = {f"river {p}": f"river:branching={p}," for p in (0.15, 0.5, 0.85)} | {"random graph": "random:"}
_CLUSTERS, _MINIMUM = "clusters / n", "regional minimum of R"


def dispersal(study: Study, full: bool) -> Work:
    def summarise(tables: Tables) -> Page:
        totals = tables["totals"].set_index("dispersal")
        for name in {"profile", "by_links"} & set(tables):
            tables[f"variation_{name}"] = tables[name][tables[name]["variable"].isin(["R_cv", "R_minimum"])]
        answer = (
            f"The patches are least in step at a dispersal of {totals[_CLUSTERS].idxmax():g}, and the river's resource "
            f"keeps highest at {totals[_MINIMUM].idxmax():g}."
        )
        charts = [
            Chart(title, f"variation_{name}", x, "median", colour="dispersal", panels="variable")
            for title, name, x in (("By position", "profile", TO_OUTLET), ("By links", "by_links", LINKS))
            if name in tables
        ]
        return Page([answer], charts=charts, listings=[Listing("By rate of dispersal", "totals")])

    return Work([study.task(_case(full, dispersal=rate)) for rate in RATES], summarise)


def families(study: Study, full: bool) -> Work:
    def run(family: str, size: int, number: int, rate: float, progress: Progress) -> Tables:
        site = generate(f"{(_FIXED | _RANDOM)[family]}{size}", study.rng(6, size, number))
        tables = replace(study, site=site).task(_case(full, number, dispersal=rate))(progress)
        kept = {f"family_{name}": tables[name].drop(columns="scenario") for name in ("totals", "by_links")}
        return {name: table.assign(family=family, patches=size) for name, table in kept.items()}

    tasks: list[Task] = [
        partial(run, family, size, number + 1, rate)
        for size in ((7, 15, 31, 63) if full else (7, 15, 31))
        for family in _FIXED | _RANDOM
        for number in range(1 if family in _FIXED else 50 if full else 2)
        for rate in RATES
    ]
    return Work([study.task(_case(full)), *tasks], _summarise_families)


def _case(full: bool, replicate: int = 1, **swept: float) -> Case:
    return Case(changes={} if full else {"runs": 4, "duration": 4000}, swept=swept, replicate=replicate)


def _summarise_families(tables: Tables) -> Page:
    runs, links = tables["family_totals"], tables["family_by_links"]
    factors = ["family", "patches", "dispersal"]
    tables["families"] = means = runs.groupby(factors, sort=False)[[_CLUSTERS, _MINIMUM]].mean().reset_index()
    trees = links[(links["family"] != "ring") & links["variable"].isin(["R_cv", "R_minimum"])]
    tables["positions"] = trees.groupby(["variable", "dispersal", LINKS])["median"].mean().reset_index()

    def ranking(by: str, measure: str = _CLUSTERS) -> str:
        ordered: pd.Series = means.groupby(by)[measure].mean().sort_values(ascending=False)
        return ", ".join(f"{name} ({value:.2f})" for name, value in ordered.items())

    answers = [f"Clusters per patch, by {by}: {ranking(by)}." for by in factors]
    answers.append(f"The regional minimum of the resource, by dispersal: {ranking('dispersal', _MINIMUM)}.")
    charts = []
    for measure in (_CLUSTERS, _MINIMUM):
        title = f"{measure[0].upper()}{measure[1:]}, by number of patches"
        charts.append(Chart(title, "families", "dispersal", measure, colour="family", panels="patches", log_x=True))
    title = "By links, in all but the rings"
    by_links = Chart(title, "positions", LINKS, "median", colour="dispersal", panels="variable")
    return Page(answers, charts=[*charts, by_links])
