"""The three experiments of Ma et al. (2020). Only the network's links are used: they set the sizes themselves."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import friedmanchisquare

from riverfit.fitting.pages import Chart, Listing, Page
from riverfit.fitting.progress import Progress
from riverfit.models.arrays import Floats
from riverfit.models.core.network import summed_below
from riverfit.models.metapopulation.dynamics import habitat, steady_state
from riverfit.simulation.cases import Case
from riverfit.simulation.metapopulation import rates_on
from riverfit.simulation.study import Study, Tables, Task, Work

MODES = {"downstream": (0.25, 0.0), "upstream": (0.0, 0.25), "two-way": (0.125, 0.125)}
_Setting = tuple[Mapping[str, object], float, float, float]
"""Labels; then extinction, downstream and upstream dispersal, as shares of colonisation."""


def extinction(study: Study, full: bool) -> Work:
    usual, rates = _usual(study), np.linspace(0, 5, 101 if full else 26)[1:]
    settings = [({"mode": mode, "e / c": e}, e, *moving) for mode, moving in MODES.items() for e in usual * rates]

    def summarise(tables: Tables) -> Page:
        rows = tables["occupancy"]
        tables["at_usual_extinction"] = own = rows[np.isclose(rows["e / c"], usual)].drop(columns="size CV")
        even, uneven = (own[(own["river"] == "I") == which] for which in (True, False))
        answer = (
            f"With equal branches, the species persists up to e / c = {even['threshold'].max():.3g}. With one large "
            f"branch, it does up to between {uneven['threshold'].min():.3g} and {uneven['threshold'].max():.3g}."
        )
        chart = Chart(
            "Occupancy against extinction",
            "occupancy",
            "e / c",
            "occupancy",
            colour="mode",
            panels="river",
            note=_RIVERS,
        )
        return Page([answer], charts=[chart], listings=[Listing("At the usual extinction", "at_usual_extinction")])

    return _work(study, _four_rivers(study).items(), settings, summarise)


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

    return _work(
        study, [*_four_rivers(study).items(), *_random_rivers(study, 100 if full else 20)], settings, summarise
    )


def heterogeneity(study: Study, full: bool) -> Work:
    rates = (_usual(study) * np.array([1, 1.5, 2, 2.5])).round(12)
    settings = [({"mode": mode, "e / c": e}, e, *moving) for e in rates for mode, moving in MODES.items()]

    def summarise(tables: Tables) -> Page:
        rows = []
        for rate, own in tables["occupancy"].groupby("e / c"):
            modes = {mode: own["occupancy"][own["mode"] == mode].to_numpy().round(7) for mode in MODES}
            statistic = friedmanchisquare(*modes.values())[0] if np.ptp(list(modes.values()), axis=0).any() else np.nan
            link = own["size CV"].corr(own["occupancy"], "spearman") if np.ptp(own["occupancy"]) else np.nan
            rows.append(
                {
                    "e / c": rate,
                    **{mode: values.mean() for mode, values in modes.items()},
                    "Friedman": statistic,
                    "rank correlation with size CV": link,
                }
            )
        tables["modes"] = table = pd.DataFrame(rows)
        answer = "The rank correlation of occupancy with unevenness is {:.2f} to {:.2f}.".format(
            *table.iloc[:, -1].agg(["min", "max"])
        )
        chart = Chart("Occupancy against unevenness", "occupancy", "size CV", "occupancy", "points", "mode", "e / c")
        return Page(
            [answer],
            charts=[chart],
            listings=[
                Listing(
                    "Mean occupancy by mode of dispersal",
                    "modes",
                    "Friedman's statistic tests whether the modes differ.",
                )
            ],
        )

    return _work(study, _random_rivers(study, 1000 if full else 100), settings, summarise)


_RIVERS = "I has equal branches. In II, III and IV one is four times as large: the outlet, a middle one, a source."


def _usual(study: Study) -> float:
    colonisation, extinction, _, _ = rates_on(study.rates(), len(study.site.river))
    return extinction / colonisation


def _four_rivers(study: Study) -> dict[str, Floats]:
    level = summed_below(study.site.river.network, 1.0)
    large = {"I": -1, "II": level.argmin(), "III": np.argmax(level == (level.max() + 1) // 2), "IV": level.argmax()}
    return {name: np.where(np.arange(len(level)) == reach, 4.0, 1.0) for name, reach in large.items()}


def _random_rivers(study: Study, count: int) -> list[tuple[str, Floats]]:
    return [("random", sizes) for sizes in study.rng(5).random((count, len(study.site.river)))]


def _work(
    study: Study,
    rivers: Iterable[tuple[str, Floats]],
    settings: Sequence[_Setting],
    summarise: Callable[[Tables], Page],
) -> Work:
    def run(lot: list[tuple[str, Floats]], progress: Progress) -> Tables:
        rows = []
        for done, (name, sizes) in enumerate(lot):
            river = habitat(study.site.river.network, sizes, study.site.passing(study.rates().barriers))
            for labels, *rates in settings:
                occupied, threshold = steady_state(river, 1.0, *rates)
                rows.append(
                    {
                        "river": name,
                        "size CV": sizes.std() / sizes.mean(),
                        **labels,
                        "occupancy": occupied.sum(),
                        "threshold": threshold,
                    }
                )
            progress(done / len(lot))
        return {"occupancy": pd.DataFrame(rows)}

    every = list(rivers)
    lots: list[Task] = [partial(run, every[first : first + 25]) for first in range(0, len(every), 25)]
    return Work([study.task(Case()), *lots], summarise)
