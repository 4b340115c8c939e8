"""The forms that a response can take, and the choice between them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from fitting.quantile_regression import Regression, quantile_loss, regression
from models.arrays import Floats, Integers

NO_RESPONSE = "none"
COMPLEXITY = {NO_RESPONSE: 0, "linear": 1, "logarithmic": 1, "exponential": 1, "quadratic": 2}
DECILES = np.arange(1, 10) / 10
FOLDS = 5
_CLEAR = 0.995


@dataclass(frozen=True)
class Form:
    """One form, ready to be fitted to one set of observations."""

    name: str
    problem: Regression
    centre: float
    width: float

    def predict(self, coefficients: Floats, x: Floats) -> Floats:
        """(points, quantiles) on the scale of y, from (quantiles, columns). Crossing quantiles are sorted."""
        fitted = np.sort(_design(self.name, x, self.centre, self.width) @ coefficients.T, axis=1)
        return np.exp(np.minimum(fitted, 0.0)) if self.name == "exponential" else np.clip(fitted, 0.0, 1.0)


def candidate_forms(x: Floats, y: Floats) -> list[Form]:
    """The forms that suit these data, no response first. y lies in (0, 1); the logarithmic form needs x > 0."""
    centre, width = float(x.mean()), float(x.std())
    return [
        Form(name, regression(_design(name, x, centre, width), np.log(y) if name == "exponential" else y), centre, width)
        for name in COMPLEXITY
        if name != "logarithmic" or x.min() > 0
    ]


def held_out_loss(form: Form, x: Floats, y: Floats, block: Integers, blocks: int) -> Floats:
    """The quantile loss over the deciles in each block of time, from a fit that did not see the block."""
    fold = np.unique(block, return_inverse=True)[1] % FOLDS
    loss = np.zeros(len(y))
    for number in range(FOLDS):
        unseen = fold == number
        predicted = form.predict(form.problem.solve(DECILES, 1.0 - unseen), x[unseen])
        loss[unseen] = quantile_loss(y[unseen, None] - predicted, DECILES).mean(axis=1)
    return np.bincount(block, loss, blocks)


def choose(forms: list[Form], losses: Floats) -> int:
    """The simplest form within one standard error of the best. `losses` is (forms, blocks)."""
    total = losses.mean(axis=1)
    behind = losses - losses[total.argmin()]
    close = behind.mean(axis=1) <= _standard_error(behind) + 1e-9 * total
    return min(np.flatnonzero(close).tolist(), key=lambda index: (COMPLEXITY[forms[index].name], total[index]))


def evidence(chosen: int, losses: Floats) -> str:
    """`clear` where the chosen form beats no response across blocks by a one-sided t test at 0.5 %."""
    if chosen == 0:
        return "none"
    gain = losses[0] - losses[chosen]
    return "clear" if gain.mean() > stdtrit(len(gain) - 1, _CLEAR) * _standard_error(gain) else "weak"


def _standard_error(values: Floats) -> Floats:
    return values.std(axis=-1, ddof=1) / np.sqrt(values.shape[-1])


def _design(name: str, x: Floats, centre: float, width: float) -> Floats:
    regressor = np.log(x) if name == "logarithmic" else (x - centre) / width
    return np.vander(regressor, COMPLEXITY[name] + 1, increasing=True)
