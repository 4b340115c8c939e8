"""The experiments of Ho, Altermatt and Carraro (2023), on 100 webs; a quick one has a few."""

import warnings

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from riverfit.fitting.pages import Chart, Listing, Page
from riverfit.models.food_web.metrics import METRICS
from riverfit.simulation.food_web import DISTANCE, GROUPS
from riverfit.simulation.results import AREA
from riverfit.simulation.study import BASELINE, Case, Study, Tables, Work, cases

TERMS = ("web %", "distance %", "log area %", "residual %")
_NOTE = "Type III shares of the sum of squares; and the webs in which a metric rises with distance, and with area."


def variance(study: Study, full: bool) -> Work:
    def summarise(tables: Tables) -> Page:
        tables["variance"] = table = variance_table(tables["metrics"])
        answer = "The web explains {:.0f}% of richness, the distance to the outlet {:.0f}% and the area {:.0f}%."
        answers = [answer.format(*table.loc[0, list(TERMS)])] if table.loc[0].notna().all() else []
        return Page(answers, listings=[Listing("What explains each metric", "variance", _NOTE)])

    return Work([study.task(case) for case in cases({}, {}, _webs(study, full, 8))], summarise)


def nulls(study: Study, full: bool) -> Work:
    def summarise(tables: Tables) -> Page:
        mixed, local = tables["nulls"].query("model == 'UWB'").set_index("replicate")["richness"], tables["metrics"]
        richer = (local["richness"] > local["replicate"].map(mixed)).mean()
        return Page([f"{richer:.0%} of the local webs are richer than their river would be as one mixed water body."])

    draws = {"null_draws": study.rates().null_draws or (100 if full else 5)}
    return Work([study.task(Case(changes=draws, replicate=web + 1)) for web in range(_webs(study, full, 4))], summarise)


def sensitivity(study: Study, full: bool) -> Work:
    def summarise(tables: Tables) -> Page:
        rows, names = tables["metrics"], list(METRICS)
        usual = rows[rows["scenario"] == BASELINE].groupby("replicate")[names].mean()
        ratios = rows[names] / usual.loc[rows["replicate"]].to_numpy()
        relative = ratios.groupby([rows["scenario"], rows["group"]], sort=False).mean().reset_index()
        tables["relative"] = relative.melt(["scenario", "group"], var_name="metric", value_name="relative")
        richness = rows.pivot_table("richness", "scenario", "group", sort=False)
        tables["richness_by_setting"] = richness.reindex(columns=GROUPS).reset_index()
        by_setting = rows.groupby("scenario")["richness"].mean()
        answer = (
            f"Richness is highest under {by_setting.idxmax()} ({by_setting.max():.0f}), "
            f"and lowest under {by_setting.idxmin()} ({by_setting.min():.0f})."
        )
        title = "Each metric over its web's mean in the baseline"
        chart = Chart(title, "relative", "relative", "scenario", "points", "group", "metric")
        return Page([answer], charts=[chart], listings=[Listing("Mean richness", "richness_by_setting")])

    return Work([study.task(case) for case in cases(study.entry.scenarios, {}, _webs(study, full, 2))], summarise)


def variance_table(local: pd.DataFrame) -> pd.DataFrame:
    """A type III ANOVA of each metric on the web, the distance to the outlet and the logarithm of the area."""
    table = local.assign(distance=local[DISTANCE], log_area=np.log(local[AREA]))
    with warnings.catch_warnings():  # on a very small river distance and area are collinear, and each then adds 0
        warnings.filterwarnings("ignore", "The design matrix is rank-deficient")
        rows = [[name, *_anova(table.assign(metric=table[name]).dropna(subset="metric"))] for name in METRICS]
    return pd.DataFrame(rows, columns=["metric", "CV", *TERMS, "rises with distance", "rises with area"])


def _anova(table: pd.DataFrame) -> list[float]:
    """A term's sum of squares is the rise in the residual one when it alone is removed.

    The webs' fixed effects are absorbed by centring within each, so the design has two columns however many they are.
    """
    values, places = table[["metric", "distance", "log_area"]], ["distance", "log_area"]
    variation = values["metric"].std() / (values["metric"].mean() or np.nan)
    if not values["metric"].nunique() > 1:
        return [variation, *[np.nan] * len(TERMS), 0, 0]
    within = values - values.groupby(table["replicate"]).transform("mean")
    reduced = [(values - values.mean(), places), (within, ["log_area"]), (within, ["distance"]), (within, places)]
    *without, residual = (OLS(centred["metric"], centred[terms]).fit().ssr for centred, terms in reduced)
    squares = np.append(np.subtract(without, residual).clip(0), residual)
    slopes = np.array([OLS(web["metric"], web[places]).fit().params for _, web in within.groupby(table["replicate"])])
    return [variation, *100 * squares / squares.sum(), *(slopes > 0).sum(axis=0)]


def _webs(study: Study, full: bool, few: int) -> int:
    wanted = 100 if full else few
    return max(min(wanted, len(study.webs) - study.rates().web + 1), 1) if study.webs else wanted
