"""How well the facts of a station foretell its level, at stations that were left out; beside a random forest."""

import numpy as np
import pandas as pd

from riverfit.models.compiled import Floats

ERRORS = ["stations", "error", "error_of_forest", "error_of_mean"]
_FOLDS, _FEWEST, _LANDMARKS, _TREES = 5, 25, 300, 100


def site_skill(
    values: pd.DataFrame, classes: pd.DataFrame, level: Floats, rng: np.random.Generator
) -> dict[str, float]:
    """Root mean square errors in five folds, by ridge regression on the facts and on a radial basis of them."""
    from sklearn.compose import ColumnTransformer
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.impute import SimpleImputer
    from sklearn.kernel_approximation import Nystroem
    from sklearn.linear_model import RidgeCV
    from sklearn.model_selection import KFold, cross_val_predict
    from sklearn.pipeline import make_pipeline, make_union
    from sklearn.preprocessing import FunctionTransformer, QuantileTransformer, StandardScaler

    if len(level) < _FEWEST:
        return {}
    dummies = [pd.get_dummies(column, dtype=float) for _, column in classes.items()]
    x, seed = np.hstack([values.dropna(axis=1, how="all"), *dummies]), int(rng.integers(2**31))
    numbers, folds = x.shape[1] - sum(each.shape[1] for each in dummies), KFold(_FOLDS, shuffle=True, random_state=seed)
    ranked = make_pipeline(
        QuantileTransformer(n_quantiles=_FEWEST // 2), StandardScaler(), SimpleImputer(keep_empty_features=True)
    )
    basis = Nystroem(gamma=0.5 / max(numbers, 2), n_components=min(_LANDMARKS, len(level) // 2), random_state=seed)
    smooth = make_pipeline(
        ColumnTransformer([("numbers", ranked, slice(numbers))], remainder="passthrough"),
        make_union(FunctionTransformer(lambda facts: 0.3 * facts), basis),
        RidgeCV(np.logspace(-2, 3, 16)),
    )
    forest = RandomForestRegressor(_TREES, min_samples_leaf=3, max_features=0.4, random_state=seed)
    ours, theirs = (
        float(np.sqrt(np.mean((cross_val_predict(each, x, level, cv=folds) - level) ** 2))) for each in (smooth, forest)
    )
    return dict(zip(ERRORS, [len(level), ours, theirs, float(level.std(ddof=1))], strict=True))
