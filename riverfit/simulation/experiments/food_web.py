"""The experiments of Ho, Altermatt and Carraro (2023), on 100 webs; a quick one has a few."""

import numpy as np
import pandas as pd

from riverfit.fitting.pages import Chart, Listing, Page
from riverfit.models.arrays import Floats
from riverfit.models.food_web.metrics import METRICS
from riverfit.simulation.cases import BASELINE, Case, cases
from riverfit.simulation.food_web import DISTANCE, GROUPS
from riverfit.simulation.results import AREA
from riverfit.simulation.study import Study, Tables, Work

TERMS = ("web %", "distance %", "log area %", "residual %")


def variance(study: Study, full: bool) -> Work:
    def summarise(tables: Tables) -> Page:
        tables["variance"] = table = variance_table(tables["metrics"])
        answer = "The web explains {:.0f}% of richness, the distance to the outlet {:.0f}% and the area {:.0f}%."
        note = (
            "Type III shares of the sum of squares; and the webs in which a metric rises with distance, and with area."
        )
        answers = [answer.format(*table.loc[0, list(TERMS)])] if table.loc[0].notna().all() else []
        return Page(answers, listings=[Listing("What explains each metric", "variance", note)])

    return Work([study.task(case) for case in cases({}, {}, _webs(study, full, 8))], summarise)


def nulls(study: Study, full: bool) -> Work:
    def summarise(tables: Tables) -> Page:
        tank, local = tables["nulls"].query("model == 'UWB'").set_index("replicate")["richness"], tables["metrics"]
        richer = (local["richness"] > local["replicate"].map(tank)).mean()
        return Page([f"{richer:.0%} of the local webs are richer than their river would be as one mixed water body."])

    draws = {"null_draws": study.rates().null_draws or (100 if full else 5)}
    return Work([study.task(Case(changes=draws, replicate=web + 1)) for web in range(_webs(study, full, 4))], summarise)


def sensitivity(study: Study, full: bool) -> Work:
    def summarise(tables: Tables) -> Page:
        rows, names = tables["metrics"], list(METRICS)
        usual = rows[rows["scenario"] == BASELINE].groupby("replicate")[names].mean()
        relative = (
            (rows[names] / usual.loc[rows["replicate"]].to_numpy())
            .groupby([rows["scenario"], rows["group"]], sort=False)
            .mean()
        )
        tables["relative"] = relative.reset_index().melt(
            ["scenario", "group"], var_name="metric", value_name="relative"
        )
        tables["richness_by_setting"] = (
            rows.pivot_table("richness", "scenario", "group", sort=False).reindex(columns=GROUPS).reset_index()
        )
        by_setting = rows.groupby("scenario")["richness"].mean()
        answer = (
            f"Richness is highest under {by_setting.idxmax()} ({by_setting.max():.0f}), "
            f"and lowest under {by_setting.idxmin()} ({by_setting.min():.0f})."
        )
        chart = Chart(
            "Each metric over its web's mean in the baseline",
            "relative",
            "relative",
            "scenario",
            "points",
            "group",
            "metric",
        )
        return Page([answer], charts=[chart], listings=[Listing("Mean richness", "richness_by_setting")])

    return Work([study.task(case) for case in cases(study.entry.scenarios, {}, _webs(study, full, 2))], summarise)


def variance_table(local: pd.DataFrame) -> pd.DataFrame:
    """From metric ~ web + distance + log area. A term's share is the rise in the residual when it alone is removed."""
    rows = []
    for name in METRICS:
        own = local.dropna(subset=name).assign(**{AREA: lambda table: np.log(table[AREA])})[
            ["replicate", DISTANCE, AREA, name]
        ]
        values = own.drop(columns="replicate")
        within = values - values.groupby(own["replicate"]).transform("mean")
        residual = _fit(within.to_numpy())[1]
        without = [(values - values.mean()).to_numpy(), within.to_numpy()[:, 1:], within.to_numpy()[:, ::2]]
        squares = np.array([*(_fit(columns)[1] - residual for columns in without), residual])
        rising = sum(_fit(web.to_numpy())[0] > 0 for _, web in within.groupby(own["replicate"])) * np.ones(2, int)
        shares = 100 * squares / squares.sum() if squares.sum() > 0 else np.full(4, np.nan)
        rows.append([name, values[name].std() / (values[name].mean() or np.nan), *shares, *rising])
    return pd.DataFrame(rows, columns=["metric", "CV", *TERMS, "rises with distance", "rises with area"])


def _fit(centred: Floats) -> tuple[Floats, float]:
    """The slopes of the last column on the others, and the residual sum of squares."""
    slopes = np.linalg.lstsq(centred[:, :-1], centred[:, -1])[0].astype(float)
    return slopes, float(((centred[:, -1] - centred[:, :-1] @ slopes) ** 2).sum())


def _webs(study: Study, full: bool, few: int) -> int:
    wanted = 100 if full else few
    return max(min(wanted, len(study.webs) - study.rates().web + 1), 1) if study.webs else wanted
