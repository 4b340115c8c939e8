"""The three experiments of Ma et al. (2020). Only the network's links are used: they set the sizes themselves."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import friedmanchisquare

from riverfit.fitting.pages import Chart, Listing, Page
from riverfit.fitting.progress import Progress
from riverfit.models.compiled import Floats
from riverfit.models.core.network import summed_below
from riverfit.models.metapopulation.dynamics import habitat, steady_state
from riverfit.simulation.metapopulation import rate_values
from riverfit.simulation.study import Case, Study, Tables, Task, Work

MODES = {"downstream": (0.25, 0.0), "upstream": (0.0, 0.25), "two-way": (0.125, 0.125)}
_RIVERS = "I has equal branches. In II, III and IV one is four times as large: the outlet, a middle one, a source."
_Setting = tuple[Mapping[str, object], float, float, float]
"""Labels; then extinction, downstream and upstream dispersal, as shares of colonisation."""
_Rivers = list[tuple[str, Floats]]
"""The name of each, and the sizes of its branches."""


def extinction(study: Study, full: bool) -> Work:
    usual, rates = _usual(study), np.linspace(0, 5, 101 if full else 26)[1:]
    settings = [({"mode": mode, "e / c": e}, e, *moving) for mode, moving in MODES.items() for e in usual * rates]

    def summarise(tables: Tables) -> Page:
        rows = tables["occupancy"]
        tables["at_usual_extinction"] = at_usual = rows[np.isclose(rows["e / c"], usual)].drop(columns="size CV")
        even, uneven = (at_usual[(at_usual["river"] == "I") == which] for which in (True, False))
        answer = (
            f"With equal branches, the species persists up to e / c = {even['threshold'].max():.3g}. With one large "
            f"branch, it does up to between {uneven['threshold'].min():.3g} and {uneven['threshold'].max():.3g}."
        )
        title = "Occupancy against extinction"
        chart = Chart(title, "occupancy", "e / c", "occupancy", colour="mode", panels="river", note=_RIVERS)
        return Page([answer], charts=[chart], listings=[Listing("At the usual extinction", "at_usual_extinction")])

    return _work(study, _four_rivers(study), settings, summarise)


def dispersal(study: Study, full: bool) -> Work:
    plane = [(down / 20, up / 20) for down in range(21) for up in range(21 - down)]
    settings = [({"d / c": down, "u / c": up}, _usual(study), down, up) for down, up in plane]

    def summarise(tables: Tables) -> Page:
        grouped = tables["occupancy"].groupby(["river", "d / c", "u / c"], sort=False)["occupancy"]
        spread = grouped.std().loc[["random"]].rename({"random": "random, standard deviation"})
        tables["plane"] = pd.concat([grouped.mean(), spread]).reset_index()
        means = grouped.mean().reset_index()
        tables["best"] = best = means.loc[means.groupby("river", sort=False)["occupancy"].idxmax()]
        answer = "Random rivers are fullest, on average, at d / c = {1:g} and u / c = {2:g}.".format(*best.iloc[-1])
        chart = Chart("Occupancy by dispersal", "plane", "d / c", "u / c", "tiles", "occupancy", "river", note=_RIVERS)
        return Page([answer], charts=[chart], listings=[Listing("The best dispersal", "best")])

    rivers = [*_four_rivers(study), *_random_rivers(study, 100 if full else 20)]
    return _work(study, rivers, settings, summarise)


def heterogeneity(study: Study, full: bool) -> Work:
    rates = (_usual(study) * np.array([1, 1.5, 2, 2.5])).round(12)
    settings = [({"mode": mode, "e / c": e}, e, *moving) for e in rates for mode, moving in MODES.items()]

    def summarise(tables: Tables) -> Page:
        tables["modes"] = table = pd.DataFrame([_compare_modes(*case) for case in tables["occupancy"].groupby("e / c")])
        low, high = table.iloc[:, -1].agg(["min", "max"])
        answer = f"The rank correlation of occupancy with unevenness is {low:.2f} to {high:.2f}."
        chart = Chart("Occupancy against unevenness", "occupancy", "size CV", "occupancy", "points", "mode", "e / c")
        note = "Friedman's statistic tests whether the modes differ."
        return Page([answer], charts=[chart], listings=[Listing("Mean occupancy by mode of dispersal", "modes", note)])

    return _work(study, _random_rivers(study, 1000 if full else 100), settings, summarise)


def _compare_modes(rate: float, rows: pd.DataFrame) -> dict[str, float]:
    """Friedman's test of the modes of dispersal, with rivers as blocks, and Spearman's correlation with unevenness."""
    modes = {mode: rows["occupancy"][rows["mode"] == mode].to_numpy().round(7) for mode in MODES}
    statistic = friedmanchisquare(*modes.values())[0] if np.ptp(list(modes.values()), axis=0).any() else np.nan
    correlation = rows["size CV"].corr(rows["occupancy"], "spearman") if np.ptp(rows["occupancy"]) else np.nan
    means = {mode: values.mean() for mode, values in modes.items()}
    return {"e / c": rate, **means, "Friedman": statistic, "rank correlation with size CV": correlation}


def _usual(study: Study) -> float:
    colonisation, extinction, _, _ = rate_values(study.rates(), len(study.site.river))
    return extinction / colonisation


def _four_rivers(study: Study) -> _Rivers:
    level = summed_below(study.site.river.network, 1.0)
    large = {"I": -1, "II": level.argmin(), "III": np.argmax(level == (level.max() + 1) // 2), "IV": level.argmax()}
    return [(name, np.where(np.arange(len(level)) == reach, 4.0, 1.0)) for name, reach in large.items()]


def _random_rivers(study: Study, count: int) -> _Rivers:
    return [("random", sizes) for sizes in study.rng(5).random((count, len(study.site.river)))]


def _work(study: Study, rivers: _Rivers, settings: Sequence[_Setting], summarise: Callable[[Tables], Page]) -> Work:
    def run(batch: _Rivers, progress: Progress) -> Tables:
        rows = []
        for done, (name, sizes) in enumerate(batch):
            river = habitat(study.site.river.network, sizes, study.site.passing(study.rates().barriers))
            about = {"river": name, "size CV": sizes.std() / sizes.mean()}
            for labels, *rates in settings:
                occupied, threshold = steady_state(river, 1.0, *rates)
                rows.append({**about, **labels, "occupancy": occupied.sum(), "threshold": threshold})
            progress(done / len(batch))
        return {"occupancy": pd.DataFrame(rows)}

    batches: list[Task] = [partial(run, rivers[first : first + 25]) for first in range(0, len(rivers), 25)]
    return Work([study.task(Case()), *batches], summarise)
