"""The evidence between stations: how a group's level goes with what is usual there, allowing for other facts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2
from scipy.stats import false_discovery_control, spearmanr, t

from riverfit.data_schemas.records import Records
from riverfit.data_schemas.variables.kinds import BY_PRODUCT, STRESSOR, class_of
from riverfit.data_schemas.variables.roles import Variable, has_true_zero
from riverfit.data_schemas.variables.units import split_heading
from riverfit.data_schemas.variables.vocabulary import identify
from riverfit.fitting.protocol import Tables
from riverfit.fitting.quantile.regression import quantile_process
from riverfit.fitting.surveys.effects import grade, unit_of
from riverfit.fitting.surveys.estimate import problem
from riverfit.fitting.surveys.model import SurveyModel
from riverfit.fitting.surveys.selection import links_of
from riverfit.fitting.surveys.site_skill import ERRORS, site_skill
from riverfit.fitting.surveys.terms import TREND
from riverfit.models.compiled import Floats, Integers

FEWEST_STATIONS = 12
_GRADIENTS = [
    "group",
    "driver",
    "kind",
    "stations",
    "spearman",
    "effect",
    "q05",
    "q95",
    "unit",
    "per",
    "unadjusted",
    "ceiling",
]
_GRADIENTS += [
    "threshold",
    "threshold_q05",
    "threshold_q95",
    "p_value",
    "evidence",
    "basis",
    "supports_action",
    "adjusted_for",
]
_STATIONS_A_TERM, _STATIONS_A_CLUSTER, _MOST_CLUSTERS, _MOST_CLASSES = 8, 3, 40, 12
_FEWEST_CLUSTERS = 5
_BEND_EVIDENCE, _FEWEST_FOR_BEND, _MOST_TESTED = 3.0, 30, 6


@dataclass(frozen=True)
class Facts:
    """By station."""

    values: pd.DataFrame
    """What is usual there, as a logarithm to base 2 where that suits."""
    variables: dict[str, Variable]
    logged: set[str]
    classes: pd.DataFrame
    clusters: Integers
    """Neighbours share much that is not measured, so standard errors count these."""
    origins: dict[str, Integers]
    """For a driver that many stations take from few places, they count those instead."""


def station_facts(model: SurveyModel, records: Records) -> Facts:
    found, stations = {}, model.panel.stations
    for history in model.histories:
        found[history.driver] = history.medians()
    for name, column in records.attributes.reindex(stations).select_dtypes("number").items():
        variable = Variable(*split_heading(str(name)), "quality", "")
        variable = next((each for each in found if each.name == variable.name), variable)
        if column.count() > np.isfinite(found.get(variable, [])).sum():
            found[variable] = column.to_numpy(float)
    found = {
        variable: values
        for variable, values in found.items()
        if np.isfinite(values).sum() >= FEWEST_STATIONS and pd.Series(values).nunique() > 2
    }
    logged = {
        variable.name
        for variable, values in found.items()
        if has_true_zero(variable) and np.nanmin(values) > 0 and np.nanmax(values) > 4 * np.nanmin(values)
    }
    values = pd.DataFrame(
        {each.name: np.log2(own) if each.name in logged else own for each, own in found.items()}, range(len(stations))
    )
    words = records.attributes.reindex(stations).select_dtypes(exclude="number").reset_index(drop=True)
    classes = words.loc[:, words.nunique().between(2, _MOST_CLASSES)]
    origins = {history.driver.name: history.origins() for history in model.histories}
    origins = {name: own for name, own in origins.items() if name in values and name not in records.attributes}
    return Facts(values, {each.name: each for each in found}, logged, classes, _clusters(records, stations), origins)


def _clusters(records: Records, stations: list[str]) -> Integers:
    own, drawn = np.arange(len(stations)), records.river_map
    if not len(drawn) or "station" not in drawn:
        return own
    places = drawn.drop_duplicates("station").set_index("station").reindex(stations)[["x", "y"]].to_numpy(float)
    known = np.isfinite(places).all(axis=1)
    count = min(len(np.unique(places[known], axis=0)) // _STATIONS_A_CLUSTER, _MOST_CLUSTERS)
    if count >= FEWEST_STATIONS:
        own[known] = len(stations) + kmeans2(places[known], count, minit="++", seed=0, missing="warn")[1]
    return own


def station_levels(model: SurveyModel, group: int) -> pd.Series:
    """Each station's mean, without the seasons, gears and years in which it happened to be surveyed."""
    seen, fit = np.isfinite(model.latent[:, group]), model.fits[group]
    time = problem(model.frame, group, -1)[1].x[:, TREND] * model.coefficients(group)[:, TREND].mean()
    values = model.adjusted(group)[seen] - (time - time.mean()) * (fit.observation != "presence")
    return pd.Series(values).groupby(model.frame.visits.station[seen]).mean()


def gradient_tables(model: SurveyModel, records: Records, rng: np.random.Generator) -> Tables:
    """`gradients`, and for the leading groups `station_levels` and `station_skill`."""
    facts, rows, levels, skills = station_facts(model, records), [], [], list[dict[str, Any]]()
    links = links_of(records, model.panel.groups, list(facts.variables.values()))
    for group, name in enumerate(model.groups):
        if len(level := station_levels(model, group)) < FEWEST_STATIONS or not level.std() > 0:
            continue
        for driver, variable in facts.variables.items():
            link = links[name, driver]
            if link.kind != BY_PRODUCT and (row := _gradient(facts, variable, level)):
                sizes = {
                    key: row[key] if model.in_points[group] else 100 * np.expm1(row[key])
                    for key in ("effect", "q05", "q95", "unadjusted", "ceiling")
                }
                agrees = link.sign * row["effect"] > 0 and link.sign * row["spearman"] > 0 and link.kind == STRESSOR
                rows.append(
                    row
                    | sizes
                    | {
                        "group": name,
                        "driver": driver,
                        "kind": link.kind,
                        "unit": unit_of(model, group),
                        "supports_action": agrees,
                    }
                )
        if len(skills) < _MOST_TESTED and facts.variables:
            skills.append(
                {"group": name}
                | site_skill(facts.values.loc[level.index], facts.classes.loc[level.index], level.to_numpy(), rng)
            )
            usual = facts.values.loc[level.index].apply(
                lambda column: 2**column if column.name in facts.logged else column
            )
            own = usual.melt(var_name="driver", value_name="usual", ignore_index=False).dropna()
            levels.append(
                own.assign(
                    group=name,
                    station=np.array(model.panel.stations)[own.index],
                    level=level if model.in_points[group] else np.exp(level),
                )
            )
    table = pd.DataFrame(rows, columns=_GRADIENTS).astype({"p_value": float})
    table["p_value"] = table.groupby("group")["p_value"].transform(false_discovery_control)
    table = table.assign(evidence=grade(table["p_value"]), basis="between")
    table["supports_action"] = np.where(
        table["supports_action"].astype(bool) & (table["evidence"] == "clear"), "yes", "no"
    )
    columns = ["group", "station", "driver", "usual", "level"]
    return {
        "gradients": table,
        "station_skill": pd.DataFrame([row for row in skills if "stations" in row], columns=["group", *ERRORS]),
        "station_levels": pd.concat(levels)[columns] if levels else pd.DataFrame(columns=columns),
    }


def _is_quality(variable: Variable) -> bool:
    return variable.role == "quality" and bool(class_of(variable) or identify(variable.name))


def _adjustments(facts: Facts, variable: Variable, rows: pd.Index) -> tuple[Floats, list[str]]:
    """The facts that are no water quality, as far as the stations allow. Gaps take the mean."""
    others = [name for name, each in facts.variables.items() if name != variable.name and not _is_quality(each)]
    parts = {name: facts.values.loc[rows, [name]] for name in others}
    parts |= {
        str(name): pd.get_dummies(column[rows], dtype=float).iloc[:, 1:] for name, column in facts.classes.items()
    }
    x, names = np.ones((len(rows), 1)), list[str]()
    for name, columns in parts.items():
        if columns.notna().mean(axis=None) > 0.5 and (x.shape[1] + columns.shape[1] + 1) * _STATIONS_A_TERM <= len(
            rows
        ):
            x, names = np.hstack([x, columns.fillna(columns.mean())]), [*names, name]
    return x, names


def _gradient(facts: Facts, variable: Variable, level: pd.Series) -> dict[str, Any]:
    """Least squares, with standard errors from leaving out each cluster in turn. Empty with too few stations."""
    usual = facts.values[variable.name][level.index].dropna()
    if len(usual) < FEWEST_STATIONS or usual.nunique() < 3 or not level[usual.index].std() > 0:
        return {}
    logged, y, (others, names) = (
        variable.name in facts.logged,
        level[usual.index].to_numpy(),
        _adjustments(facts, variable, usual.index),
    )
    step = 1.0 if logged else float(f"{usual.std():.1g}")
    x = usual.to_numpy() / step
    own, rest = (each - others @ np.linalg.lstsq(others, each)[0] for each in (x, y))
    if own @ own < 0.02 * x.var() * len(x):
        return {}
    ways = facts.clusters, facts.origins.get(variable.name, facts.clusters)
    cluster = min((np.unique(each[usual.index], return_inverse=True)[1] for each in ways), key=np.max)
    if cluster.max() < _FEWEST_CLUSTERS - 1:
        return {}
    slope, count = own @ rest / (own @ own), cluster.max() + 1
    without = (own @ rest - np.bincount(cluster, own * rest)) / (own @ own - np.bincount(cluster, own**2)).clip(
        min=1e-12
    )
    error = np.sqrt((count - 1) * without.var() * len(x) / (len(x) - others.shape[1]))
    reach, bend = t.ppf(0.95, max(count - 1, 1)) * error, _bend(x, rest + slope * (x - own - x.mean()), others) * step
    return {
        "stations": len(x),
        "spearman": spearmanr(x, y).statistic,
        "effect": slope,
        "q05": slope - reach,
        "q95": slope + reach,
        "per": "doubling" if logged else f"{step:g} {variable.unit}".strip() + " more",
        "unadjusted": np.polyfit(x, y, 1)[0],
        "ceiling": quantile_process(np.column_stack([x - x.mean(), np.ones(len(x))]), y, [0.9]).ravel()[0],
        "p_value": 2 * t.sf(abs(slope) / max(error, 1e-12), max(count - 1, 1)),
        "adjusted_for": "; ".join(names),
    } | dict(zip(["threshold_q05", "threshold", "threshold_q95"], 2**bend if logged else bend, strict=True))


def _bend(x: Floats, y: Floats, others: Floats) -> Floats:
    """Where a line with one bend breaks, with its 90 % interval; NaN unless it clearly beats a straight one."""
    if len(x) < _FEWEST_FOR_BEND:
        return np.full(3, np.nan)
    knots, line = np.quantile(x, np.linspace(0.1, 0.9, 33)), np.column_stack([others, x])
    hinges = np.maximum(x[:, None] - knots, 0)
    hinges, y = (each - line @ np.linalg.lstsq(line, each)[0] for each in (hinges, y))
    gain = -len(x) / 2 * np.log1p(-((hinges.T @ y) ** 2 / ((hinges**2).sum(axis=0) * (y @ y) + 1e-12)).clip(max=0.999))
    if gain.max() - np.log(len(x)) < _BEND_EVIDENCE:
        return np.full(3, np.nan)
    chance = np.exp(gain - gain.max())
    return knots[np.searchsorted(np.cumsum(chance) / chance.sum(), [0.05, 0.5, 0.95])]
