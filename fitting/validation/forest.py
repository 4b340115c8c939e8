"""The machine-learning baseline: a random forest per group (Breiman 2001, doi:10.1023/A:1010933404324).

Its predictive distribution is its prediction plus the quantiles of its errors on observations that it did not learn
from: out-of-bag errors when dates are held out, and errors cross-validated by station when stations are.
"""

import numpy as np

from riverfit.data_schemas.panel.gaps import driver_norms, fill_drivers
from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.progress import in_parallel
from riverfit.fitting.structure import mean_over_time
from riverfit.fitting.validation.baselines import climatology, last_seen
from riverfit.models.arrays import Flags, Floats

_FOREST = {"n_estimators": 200, "min_samples_leaf": 5}
_SAMPLES_PER_TREE = 5000
_FEWEST_TRIED = 4
"""Each split tries a third of the features, but no fewer than this: with one or two, most splits would be on noise."""
_FEWEST_OBSERVATIONS = 5
_FOLDS = 4


def forest_quantiles(
    panel: Panel,
    scores: Floats,
    held_out: Flags,
    levels: Floats,
    rng: np.random.Generator,
    station_features: Floats | None = None,
    lead: int = 1,
) -> Floats:
    """Predictive quantiles `lead` steps ahead, as (levels, steps, groups, stations).

    `scores` holds the observations on the scoring scale, as (steps, groups, stations) with NaN for gaps. `held_out`
    marks all steps from some date on, or whole stations. The forest sees earlier observations, except those of
    held-out stations; the season; the step's drivers; and `station_features`, which is (features, stations).
    The result is NaN outside `held_out`, and for a group with too few observations to learn from.
    """
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.model_selection import GroupKFold, cross_val_predict

    steps, groups, stations = scores.shape
    by_station, known = held_out[0].any(), int((~held_out).any(axis=(1, 2)).sum())
    quantiles = np.full((len(levels), *scores.shape), np.nan)
    if not known:
        return quantiles
    training, month = np.where(held_out, np.nan, scores), panel.dates.month.to_numpy()
    drivers = fill_drivers(panel, driver_norms(panel.first(known)))
    angle = 2 * np.pi * month[:, None, None] / 12
    shared = [np.sin(angle), np.cos(angle), *([] if station_features is None else [station_features[None]])]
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
            errors = y - cross_val_predict(forest, x, y, groups=station, cv=GroupKFold(folds))
            forest.fit(x, y)
        else:
            errors = y - forest.set_params(oob_score=True).fit(x, y).oob_prediction_
        centre = forest.predict(features[wanted]) + level[group, np.nonzero(wanted)[1]]
        quantiles[:, :, group][:, wanted] = np.add.outer(np.quantile(errors, levels, method="weibull"), centre)

    in_parallel(predict, range(groups))
    return quantiles


def _elsewhere(training: Floats, lead: int) -> Floats:
    """(steps, groups, stations): the mean of the latest anomalies at the other stations, or 0 where there are none."""
    anomaly, _ = last_seen(training - mean_over_time(training), lead)
    seen, anomaly = np.isfinite(anomaly), np.nan_to_num(anomaly)
    return (anomaly.sum(axis=2, keepdims=True) - anomaly) / np.maximum(seen.sum(axis=2, keepdims=True) - seen, 1)
