"""The forecasts that the model has to beat: climatology, past values, persistence and a random forest.

`logs` is (steps, groups, stations) on the scoring scale, and everything is learned from its first `known` steps.
"""

import numpy as np

from riverfit.data_schemas.panel.gaps import driver_norms, fill_drivers
from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.progress import in_parallel
from riverfit.fitting.summaries import LEVELS, mean_over_time, normal_quantiles
from riverfit.models.compiled import Flags, Floats, Integers

_FEWEST = 5


def simple_averages(training: Floats, month: Integers) -> dict[str, Floats]:
    """(`LEVELS`, steps, groups, stations): the quantiles of the whole river's values, the station's, and its season's.

    `training` is NaN where it is held out. A station without values takes the river's.
    """
    sampled = np.isfinite(training).any(axis=0)
    river = np.nanquantile(training, LEVELS, axis=(0, 2))[:, None, :, None]
    station = np.nanquantile(np.where(sampled, training, 0.0), LEVELS, axis=0)[:, None]
    averages = {"river": river, "station": station, "seasonal": normal_quantiles(*climatology(training, month))}
    shape = (len(LEVELS), *training.shape)
    return {name: np.broadcast_to(np.where(sampled, quantiles, river), shape) for name, quantiles in averages.items()}


def climatology(logs: Floats, month: Integers, known: int | None = None) -> tuple[Floats, Floats]:
    """Mean and standard deviation: the station's mean for the calendar month, and its scatter about those means.

    Monthly means of a few values are mostly noise, which any smooth forecast would beat. They are therefore partially
    pooled towards the station's overall mean, by the share of their variance that is noise in the group.
    """
    past, past_month = logs[:known], month[:known]
    monthly = np.array([mean_over_time(past[past_month == number]) for number in range(1, 13)])
    counts = np.array([np.isfinite(past[past_month == number]).sum(axis=0) for number in range(1, 13)])
    freedom, total = np.maximum(counts - 1, 0).sum(axis=0), np.maximum(counts.sum(axis=0), 2)
    within = np.nansum((past - monthly[past_month - 1]) ** 2, axis=0) / np.maximum(freedom, 1)
    overall = mean_over_time(past)
    between = np.nansum((past - overall) ** 2, axis=0) / (total - 1)
    unexplained, whole = ((part * (freedom >= _FEWEST)).sum(axis=1, keepdims=True) for part in (within, between))
    share = np.maximum(whole - unexplained, 0) / np.maximum(whole, 1e-300)
    weight = share * counts / np.maximum(share * counts + 1 - share, 1e-300)
    scatter = np.where(freedom >= _FEWEST, within, between * (1 - share))
    variance = scatter * (1 + 1 / total) + share * between * (1 - weight)
    return (overall + weight * (monthly - overall))[month - 1], np.sqrt(variance)[month - 1]


def last_seen(logs: Floats, lead: int = 1, blind_from: int | None = None) -> tuple[Floats, Integers]:
    """The latest value that is at least `lead` steps old, or NaN; and its age. None from `blind_from` on is seen."""
    steps = np.arange(len(logs)).reshape(-1, 1, 1)
    seen = np.isfinite(logs)
    if blind_from is not None:
        seen &= (steps < blind_from) | (seen.cumsum(axis=0) == 1)
    latest = np.maximum.accumulate(np.where(seen, steps, -1))
    latest = np.concatenate([np.full_like(latest[:lead], -1), latest[:-lead]])
    return np.where(latest >= 0, np.take_along_axis(logs, latest, axis=0), np.nan), steps - latest


def persistence(logs: Floats, known: int, blind_from: int | None = None, lead: int = 1) -> tuple[Floats, Floats]:
    """Mean and standard deviation: the value `last_seen`, and the typical change over as many steps as it is old."""
    mean, age = last_seen(logs, lead, blind_from)
    past = logs[:known]
    unrelated = 2 * mean_over_time((past - mean_over_time(past)) ** 2)
    change = np.empty((known // 2 + 2, *logs.shape[1:]))
    change[:] = unrelated
    for lag in range(1, known // 2 + 1):
        squares = (past[lag:] - past[:-lag]) ** 2
        change[lag] = np.where(np.isfinite(squares).sum(axis=0) >= _FEWEST, mean_over_time(squares), unrelated)
    return mean, np.sqrt(np.take_along_axis(change, np.minimum(age, len(change) - 1), axis=0))


_FOREST = {"n_estimators": 200, "min_samples_leaf": 5}
_SAMPLES_PER_TREE = 5000
_FEWEST_TRIED = 4
"""Each split tries a third of the features, but no fewer than this: with one or two, most splits would be on noise."""
_FEWEST_OBSERVATIONS = 5
_FOLDS, _TREES_PER_FOLD = 4, 30


def forest_quantiles(
    panel: Panel,
    scores: Floats,
    held_out: Flags,
    station_features: Floats,
    rng: np.random.Generator,
    lead: int = 1,
    drivers_known: bool = True,
) -> Floats:
    """(`LEVELS`, steps, groups, stations), from a random forest per group (Breiman 2001, doi:10.1023/A:1010933404324).

    Its predictive distribution, `lead` steps ahead, is its prediction plus the quantiles of its errors on what it did
    not learn from: out-of-bag errors when dates are held out, and errors cross-validated by station when stations are.

    `scores` holds the observations on the scoring scale, as (steps, groups, stations) with NaN for gaps. `held_out`
    marks all steps from some date on, or whole stations. The forest sees earlier observations, except those of
    held-out stations; the season; the step's drivers if they are known, or else those of the step before; and
    `station_features`, which is (features, stations).
    The result is NaN outside `held_out`, and for a group with too few observations to learn from.
    """
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.model_selection import GroupKFold, cross_val_predict

    steps, groups, stations = scores.shape
    by_station, known = held_out[0].any(), int((~held_out).any(axis=(1, 2)).sum())
    quantiles = np.full((len(LEVELS), *scores.shape), np.nan)
    if not known:
        return quantiles
    training, month = np.where(held_out, np.nan, scores), panel.dates.month.to_numpy()
    drivers = fill_drivers(panel, driver_norms(panel.first(known)), hindsight=drivers_known)
    drivers = drivers if drivers_known else np.concatenate([drivers[:1], drivers[:-1]])
    angle = 2 * np.pi * month[:, None, None] / 12
    shared = [np.sin(angle), np.cos(angle), station_features[None]]
    level = np.tile(mean_over_time(training.swapaxes(1, 2).reshape(-1, groups))[:, None], stations)
    if by_station:
        shared.append(drivers)
        by_group: list[np.ndarray] = [_elsewhere(training, lead)]
    else:
        level = np.where(np.isfinite(training).any(axis=0), mean_over_time(training), level)
        seasonal = climatology(training, month, known)[0] - mean_over_time(training)
        anomaly, age = last_seen(scores - level - seasonal, lead)
        anomaly = np.nan_to_num(anomaly)
        shared += [drivers - drivers[:known].mean(axis=0), anomaly]
        by_group = [anomaly.mean(axis=2, keepdims=True), age, seasonal, level[None]]
    seeds = [int(rng.integers(2**32)) for _ in range(groups)]

    def predict(group: int) -> None:
        measured, wanted = np.isfinite(training[:, group]), held_out[:, group]
        if measured.sum() < _FEWEST_OBSERVATIONS or not wanted.any():
            return
        parts = [*shared, *(part[:, [group]] for part in by_group)]
        features = np.hstack([np.broadcast_to(part, (steps, part.shape[1], stations)) for part in parts]).swapaxes(1, 2)
        x, y, station = features[measured], (training[:, group] - level[group])[measured], np.nonzero(measured)[1]
        samples = _SAMPLES_PER_TREE / len(y) if len(y) > _SAMPLES_PER_TREE else None
        tried = min(max(x.shape[1] // 3, _FEWEST_TRIED), x.shape[1])
        forest = RandomForestRegressor(**_FOREST, max_features=tried, max_samples=samples, random_state=seeds[group])
        if by_station and (folds := min(len(np.unique(station)), _FOLDS)) > 1:
            forest.set_params(n_estimators=_TREES_PER_FOLD)
            errors = y - cross_val_predict(forest, x, y, groups=station, cv=GroupKFold(folds))
            forest.set_params(**_FOREST).fit(x, y)
        else:
            errors = y - forest.set_params(oob_score=True).fit(x, y).oob_prediction_
        centre = forest.predict(features[wanted]) + level[group, np.nonzero(wanted)[1]]
        quantiles[:, :, group][:, wanted] = np.add.outer(np.quantile(errors, LEVELS, method="weibull"), centre)

    in_parallel(predict, range(groups))
    return quantiles


def _elsewhere(training: Floats, lead: int) -> Floats:
    """(steps, groups, stations): the mean of the latest anomalies at the other stations, or 0 where there are none."""
    anomaly, _ = last_seen(training - mean_over_time(training), lead)
    seen, anomaly = np.isfinite(anomaly), np.nan_to_num(anomaly)
    return (anomaly.sum(axis=2, keepdims=True) - anomaly) / np.maximum(seen.sum(axis=2, keepdims=True) - seen, 1)
