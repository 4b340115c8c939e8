"""The tables, charts and comparisons that runs of every model share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from riverfit.fitting.network.sites import Site
from riverfit.fitting.pages import Chart, Listing, Page
from riverfit.fitting.summaries import ratio
from riverfit.models.compiled import Floats
from riverfit.models.core.network import summed_below
from riverfit.simulation.study import BASELINE, Tables, first_case

AREA, TO_OUTLET = "area drained, km2", "links from the outlet"


def by_reach(site: Site, columns: dict[str, Floats]) -> pd.DataFrame:
    return pd.DataFrame({"reach": site.names, **columns})


def profile(along: str, place: np.ndarray, values: pd.DataFrame) -> pd.DataFrame:
    """By variable and by `place`, which reaches share: how many there are, their median, and 95 % range."""
    grouped = values.reset_index(drop=True).groupby(pd.Series(place, name=along))
    levels = {name: grouped.quantile(q).stack() for name, q in (("median", 0.5), ("low", 0.025), ("high", 0.975))}
    table = pd.DataFrame({"reaches": grouped.count().stack(), **levels}).rename_axis([along, "variable"])
    return table.reset_index()


def outlet_profile(site: Site, values: pd.DataFrame) -> pd.DataFrame:
    return profile(TO_OUTLET, summed_below(site.river.network, 1.0) - 1, values)


def area_bins(area: Floats) -> Floats:
    """The start of each one's bin, in km2. There are four to a factor of ten."""
    return 10 ** (np.floor(4 * np.log10(area / 1e6) + 1e-9) / 4)


def contributions(budget: Floats, processes: Sequence[str], variables: Sequence[str], weight: Floats) -> pd.DataFrame:
    """Each process's gains and losses over the reaches, and its percentage of their sum.

    `budget` is (processes, variables, reaches): the net rates, averaged over the states of a run.
    """
    gain, loss = (np.maximum(sign * budget, 0) @ weight for sign in (1, -1))
    index = pd.MultiIndex.from_product([variables, processes], names=["variable", "process"])
    share = 100 * ratio(gain + loss, (gain + loss).sum(axis=0))
    table = pd.DataFrame({"gain": gain.T.ravel(), "loss": loss.T.ravel(), "share": share.T.ravel()}, index)
    return table[table["share"] > 0].reset_index()


def contribution_page(tables: Tables) -> Page:
    if not len(tables["contributions"]):
        return Page()
    first = first_case(tables["contributions"])
    tables["shares"] = first.pivot_table("share", "variable", "process", sort=False).round(1).reset_index()
    note = "Percent of all that is gained and lost, over the reaches. At a steady state, gains and losses are equal."
    return Page(listings=[Listing("What each process contributes", "shares", note)])


def of_first_case(page: Page, tables: Tables) -> Page:
    """Where there are several scenarios or swept values, name the one that the page speaks of."""
    labels = tables["totals"].loc[:, :"replicate"].iloc[:, :-1]
    if not (varied := [name for name in labels if labels[name].nunique() > 1]):
        return page
    first = ", ".join(BASELINE if name == "scenario" else f"{name} = {labels.at[0, name]}" for name in varied)

    def title(part: Chart | Listing) -> str:
        return part.title if "scenario" in tables[part.table] else f"{part.title} ({first})"

    return replace(
        page,
        answers=[f"For {first}: {answer}" for answer in page.answers],
        charts=[replace(chart, title=title(chart)) for chart in page.charts],
        listings=[replace(listing, title=title(listing)) for listing in page.listings],
    )


def keep_first(tables: Tables, name: str) -> pd.DataFrame:
    """The first case's rows of a table, which are also added to the tables, as first_NAME."""
    tables[f"first_{name}"] = first_case(tables[name])
    return tables[f"first_{name}"]


def profile_chart(title: str, tables: Tables, name: str, along: str) -> Chart:
    keep_first(tables, name)
    note = "The median of the reaches, and the range that holds 95% of them."
    return Chart(title, f"first_{name}", along, "median", panels="variable", band=True, log_x=along == AREA, note=note)


def comparison_page(tables: Tables) -> Page:
    """Scenarios against the baseline, replicate by replicate; and the course of each total along a sweep."""
    totals = tables["totals"]
    labels = list(totals.loc[:, :"replicate"])
    swept = labels[1:-1]
    if len(totals) == 1:
        return Page()
    runs = totals.melt(labels, var_name="measure", value_name="value")
    before = runs[runs["scenario"] == BASELINE].drop(columns="scenario").rename(columns={"value": "baseline"})
    runs = runs.merge(before, "left")
    runs["change"] = 100 * ratio((runs["value"] - runs["baseline"]).to_numpy(), runs["baseline"].abs().to_numpy())
    grouped = runs.groupby(["scenario", *swept, "measure"], sort=False)
    summary = grouped["value"].agg(mean="mean", low="min", high="max").assign(change=grouped["change"].mean())
    tables["comparison"] = summary = summary.reset_index()
    several = bool(totals["replicate"].max() > 1)
    tables["means"] = summary.pivot_table("mean", ["scenario", *swept], "measure", sort=False).reset_index()
    page = Page(listings=[Listing("Totals of each case", "means", "Means over the replicates." * several)])
    if swept:
        return page + Page(charts=[_sweep_chart(tables, swept, several)])
    if len(changed := summary[(summary["scenario"] != BASELINE) & summary["change"].notna()]):
        tables["changes"] = changed.pivot_table("change", "scenario", "measure", sort=False).round(1).reset_index()
        page = Page(listings=[Listing("Change from the baseline, in percent", "changes")]) + page
    return page


def _sweep_chart(tables: Tables, swept: list[str], band: bool) -> Chart:
    """Along the first swept parameter, with a line for each scenario and each value of the others."""
    summary = tables["comparison"]
    tables["sweep"] = summary.assign(case=summary[["scenario", *swept[1:]]].map(str).agg(", ".join, axis=1))
    values, note = summary[swept[0]], "The mean of the replicates, and their range." * band
    chart = Chart("Along the sweep", "sweep", swept[0], "mean", "points", "case", "measure", band, note=note)
    if values.dtype.kind != "f":
        return chart
    return replace(chart, kind="lines", log_x=bool(0 < 50 * values.min() < values.max()))
