"""The extended Kalman filter's prediction, with its adjoint. The model's own step gives the means.

The 2 x 2 covariance of ln N and the drift goes to F P F' + Q, where F = [[slope, 1 - slope], [0, persistence]] is
the Jacobian of growth and Q the process noise. The shock that a group's stations share is left to the update.
"""

import numpy as np

from riverfit.models.arrays import Floats
from riverfit.models.compiled import inner
from riverfit.models.lanes import add, load, store
from riverfit.models.mdm import layout as at
from riverfit.models.mdm.layout import Adjoints, Packed
from riverfit.models.mdm.step import advance, advance_adjoint, expect_biomass, expect_biomass_adjoint


@inner
def predict(model: Packed, now: Floats, forcing: Floats, t: int) -> None:
    expect_biomass(model, now)
    advance(model, now, forcing, t, now, now, np.int64(at.BIOMASS))
    rho = model.drift_persistence
    for b in range(len(model.cell)):
        slope, drift_variance = load(now, at.SLOPE, b), load(now, at.DRIFT_VARIANCE, b)
        covariance = load(now, at.RESIDENT, b) * load(now, at.COVARIANCE, b)
        local, drift = load(model.constants, at.LOCAL_SD, b), load(model.constants, at.DRIFT_SD, b)
        with_log = slope * load(now, at.DISPERSED_VARIANCE, b) + (1.0 - slope) * covariance
        with_drift = slope * covariance + (1.0 - slope) * drift_variance
        store(now, at.PREDICTED + at.VARIANCE, b, slope * with_log + (1.0 - slope) * with_drift + local * local)
        store(now, at.PREDICTED + at.COVARIANCE, b, rho * with_drift)
        store(now, at.PREDICTED + at.DRIFT_VARIANCE, b, rho**2 * drift_variance + (1.0 - rho**2) * drift * drift)


@inner
def predict_adjoint(model: Packed, now: Floats, t: int, d: Adjoints) -> None:
    rho = model.drift_persistence
    for b in range(len(model.cell)):
        slope, resident = load(now, at.SLOPE, b), load(now, at.RESIDENT, b)
        variance, drift_variance = load(now, at.DISPERSED_VARIANCE, b), load(now, at.DRIFT_VARIANCE, b)
        covariance = resident * load(now, at.COVARIANCE, b)
        d_variance, d_with_drift = load(d.now, at.VARIANCE, b), rho * load(d.now, at.COVARIANCE, b)
        d_drift_variance, rest = load(d.now, at.DRIFT_VARIANCE, b), 1.0 - slope

        by_slope = slope * (variance - covariance) + rest * (covariance - drift_variance)
        d_covariance = slope * (2.0 * d_variance * rest + d_with_drift)
        store(d.now, at.SLOPE, b, 2.0 * d_variance * by_slope + d_with_drift * (covariance - drift_variance))
        store(d.now, at.DISPERSED_VARIANCE, b, d_variance * slope * slope)
        store(d.now, at.RESIDENT, b, d_covariance * load(now, at.COVARIANCE, b))
        store(d.now, at.COVARIANCE, b, d_covariance * resident)
        store(d.now, at.DRIFT_VARIANCE, b, rho**2 * d_drift_variance + rest * (d_variance * rest + d_with_drift))
        add(d.constants, at.LOCAL_SD, b, 2.0 * load(model.constants, at.LOCAL_SD, b) * d_variance)
        drift = load(model.constants, at.DRIFT_SD, b)
        add(d.constants, at.DRIFT_SD, b, 2.0 * (1.0 - rho**2) * drift * d_drift_variance)
    advance_adjoint(model, now, t, d)
    expect_biomass_adjoint(model, now, d)
