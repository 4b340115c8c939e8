"""Synthetic records for the network models, from known rates.

The two models in time are written out again here and integrated by scipy, so they also check riverfit's own equations.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.special import expit, logit

from riverfit.fitting.network.sites import numbered
from riverfit.models.compiled import Floats
from riverfit.models.meta_ecosystem.dynamics import ecosystem
from riverfit.models.meta_ecosystem.equilibrium import equilibrium
from riverfit.models.meta_ecosystem.landscape import landscape
from riverfit.models.meta_ecosystem.parameters import LIVING, Rates
from riverfit.models.networks.river import river
from riverfit.models.networks.shapes import random_river

_BELOW = np.array([-1, 0, 0, 1, 1, 2, 2])
_NAMES = np.array(["Mouth", "East", "West", "Alder", "Birch", "Hazel", "Rowan"])
_ABOVE = 1.0 * (np.arange(7)[:, None] == _BELOW)
"""[i, j] is 1 where j flows into i."""


class Synthetic(NamedTuple):
    truth: dict[str, float]
    files: dict[str, pd.DataFrame]


def metapopulation(rng: np.random.Generator, months: int = 60) -> Synthetic:
    """A species that spreads from the mouth. Twenty samples a month are taken at each station, one a day."""
    truth = _around(rng, colonisation=0.45, extinction=0.15, dispersal=0.3, downstream_share=0.4, noise=0.15)
    size = rng.uniform(0.6, 1.6, 7).round(2)
    down, up = truth["dispersal"] * np.array([truth["downstream_share"], 1 - truth["downstream_share"]])
    moving = down * _ABOVE + up * _ABOVE.T / 2
    settling = truth["colonisation"] * (np.diag(1 - moving.sum(axis=0)) + moving) * size / size.mean()
    share, rows = np.where(_BELOW < 0, 0.5, 0.02), []
    for month in pd.date_range("2018-01-01", periods=months, freq="MS"):
        found = rng.random((20, 7)) < share
        rows += [
            (name, month + pd.Timedelta(days=day), int(found[day, n]))
            for n, name in enumerate(_NAMES)
            for day in range(20)
        ]
        share = _month(lambda q: settling @ q * (1 - q) - truth["extinction"] * q, share)
        share = expit(logit(share) + rng.normal(0, truth["noise"], 7))
    records = pd.DataFrame(rows, columns=["station", "date", "mussel presence"])
    return Synthetic(truth, {"station_data": records, "stations": _stations().assign(size=size)})


def consumer_resource(rng: np.random.Generator, months: int = 60) -> Synthetic:
    truth = _around(rng, growth=0.8, capacity=60, grazing=3, half_saturation=22, consumer_growth=1.3, mortality=0.5)
    truth |= _around(rng, dispersal=0.04, noise=0.1, error=0.15)
    r, capacity, a, b, gain, m, spread = list(truth.values())[:7]
    links = _ABOVE + _ABOVE.T - np.diag((_ABOVE + _ABOVE.T).sum(axis=0))

    def rates(state: Floats) -> Floats:
        food, eaters = state.reshape(2, 7)
        meals = eaters * food / (b + food)
        local = [r * food * (1 - food / capacity) - a * meals, gain * meals - m * eaters]
        return (local + spread * state.reshape(2, 7) @ links).ravel()

    state, rows = np.repeat([20.0, 7.0], 7) * rng.lognormal(0, 0.7, 14), []
    for month in pd.date_range("2018-01-01", periods=months, freq="MS"):
        seen = (state * rng.lognormal(0, truth["error"], 14)).reshape(2, 7)
        rows += [(name, month, *seen[:, n]) for n, name in enumerate(_NAMES)]
        state = _month(rates, state) * rng.lognormal(0, truth["noise"], 14)
    records = pd.DataFrame(rows, columns=["station", "date", "algae (g/m2)", "grazers (g/m2)"])
    return Synthetic(truth, {"station_data": records, "stations": _stations()})


def meta_ecosystem(rng: np.random.Generator, stations: int = 32) -> Synthetic:
    """Three surveys of a river of 61 reaches."""
    usual = Rates()
    truth = _around(
        rng,
        0.4,
        speed_CPOM=0.015,
        speed_FPOM=0.3,
        **{f"feeding_{own}": rate for own, rate in zip(LIVING, usual.feeding, strict=True)},
    )
    rates = usual.changed(truth)
    truth |= _around(rng, misfit=0.15, scale=1e6)
    given = {
        "length_m": rng.uniform(4e3, 16e3, 61).round(),
        "local_area_m2": (6e7 * rng.lognormal(0, 0.9, 61)).round(-4),
    }
    site = numbered("", river(random_river(61, 0.6, rng), given))
    reach = np.argsort(site.river.area_end)[np.linspace(0, 60, stations).round().astype(int)]
    level = truth["scale"] * equilibrium(ecosystem(landscape(site.river, rates), rates))[reach, : len(LIVING)]
    level *= rng.lognormal(0, truth["misfit"], level.shape)
    names = [f"S{number + 1:02}" for number in range(stations)]
    surveys = [
        pd.DataFrame(
            level * rng.lognormal(0, 0.25, level.shape), columns=[f"{name} (g/m3)" for name in LIVING.values()]
        ).assign(station=names, date=f"{year}-06-15")
        for year in (2021, 2022, 2023)
    ]
    records = pd.concat(surveys).set_index(["station", "date"]).reset_index()
    placed = pd.DataFrame({"station": names, "reach": reach + 1})
    return Synthetic(
        truth, {"station_data": records, "stations": placed, "network": site.table().drop(columns="area_top_m2")}
    )


SYNTHETIC: dict[str, Callable[..., Synthetic]] = {
    "metapopulation": metapopulation,
    "consumer-resource": consumer_resource,
    "meta-ecosystem": meta_ecosystem,
}


def _around(rng: np.random.Generator, spread: float = 0.15, **medians: float) -> dict[str, float]:
    return {name: float(f"{median * rng.lognormal(0, spread):.3g}") for name, median in medians.items()}


def _month(rates: Callable[[Floats], Floats], state: Floats) -> Floats:
    return solve_ivp(lambda _, own: rates(own), (0, 1), state, rtol=1e-6, atol=1e-10).y[:, -1]


def _stations() -> pd.DataFrame:
    return pd.DataFrame({"station": _NAMES, "downstream_station": np.append(_NAMES, "")[_BELOW]})
