"""A synthetic river with known answers, which shares no code and no equations with riverfit.

Three algae grow on internal stores of phosphorus and nitrogen (Droop), and diatoms on silicon too. They shade
themselves, sink, and are eaten by a grazer, in reaches that flush with the flow. Oxygen, pH, organic carbon and part of
the solids are their by-products. One noisy sample is taken a month. The truth of an action is a second run.
"""

import math
from dataclasses import dataclass, field

import numba
import numpy as np
import pandas as pd
from scipy.signal import lfilter

REACHES, YEARS, _SPIN_UP, _SUBSTEPS = 4, 10, 365, 12
ALGAE = ["diatoms", "green algae", "cyanobacteria"]
SURVEYS = {"two": {"diatoms": [0], "other algae": [1, 2]}, "three": {name: [n] for n, name in enumerate(ALGAE)}}
"""How many kinds of algae the records tell apart, and which of `ALGAE` each holds."""
REGIMES = {
    "rich": (220.0, 3000.0, 3500.0),
    "middling": (60.0, 1800.0, 2000.0),
    "poor in phosphorus": (22.0, 1500.0, 4000.0),
    "poor in nitrogen": (150.0, 380.0, 3000.0),
    "poor in silicon": (120.0, 2200.0, 700.0),
}
"""The inflow's phosphorus, nitrogen and silicon, in ug/L."""
ACTIONS = {
    "phosphorus": ["phosphate * 0.5"],
    "nitrogen": ["nitrate * 0.5", "ammonium * 0.5"],
    "silicon": ["silicon * 0.5"],
    "sediment": ["suspended solids * 0.5"],
    "flow": ["discharge * 0.7"],
    "warming": ["water temperature + 2"],
}
_P, _N, _SI, _DETRITUS_P, _DETRITUS_N, _GRAZER, _CHLOROPHYLL = range(7)
_STORED_P, _STORED_N, _STATES = _CHLOROPHYLL + 3, _CHLOROPHYLL + 6, _CHLOROPHYLL + 9


@dataclass(frozen=True)
class River:
    regime: str
    seed: int
    kinds: str = "two"
    days: pd.DatetimeIndex = field(default_factory=lambda: pd.date_range("2004", periods=_SPIN_UP + 365 * YEARS))

    @property
    def groups(self) -> list[str]:
        return ["chlorophyll a", *SURVEYS[self.kinds], "zooplankton"]

    def daily(self, action: str = "") -> dict[str, np.ndarray]:
        """By column of the records: (days, reaches), without sampling error."""
        rng, count = np.random.default_rng([self.seed, list(REGIMES).index(self.regime)]), len(self.days)
        season = -np.cos(2 * np.pi * (self.days.day_of_year.to_numpy() - 15) / 365.25)

        def weather(days: float) -> np.ndarray:
            memory = math.exp(-1 / days)
            return lfilter([math.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(count))

        def cut(name: str, factor: float = 0.5) -> float:
            return factor if action == name else 1.0

        flow = np.exp(-0.5 * season + 0.4 * weather(45)) * cut("flow", 0.7)
        warmth = np.maximum(12 + 8 * season + 1.5 * weather(25), 0.5) + 2 * (action == "warming")
        sun = (0.6 + 0.4 * np.roll(season, -22)) * np.exp(0.2 * weather(4))
        silt = rng.uniform(8, 30) * flow**0.5 * np.exp(0.4 * weather(20)) * cut("sediment")
        shares = [cut(name) * np.exp(0.18 * weather(60)) for name in ("phosphorus", "nitrogen", "silicon")]
        inflow = np.array(REGIMES[self.regime]) * np.transpose(shares) * flow[:, None] ** [-0.25, 0.1, 0.0]
        traits = rng.lognormal(0, 0.25, 5)
        state = _run(flow / rng.uniform(2.5, 5), warmth, sun, silt, inflow, traits)

        algae, ones = state[..., _CHLOROPHYLL:_STORED_P], np.ones(REACHES)
        total, producing = algae.sum(axis=2), algae.sum(axis=2) * sun[:, None]
        columns = {
            "discharge (m3/s)": np.outer(20 * flow, 1 + 0.1 * np.arange(REACHES)),
            "water temperature (degC)": np.outer(warmth, ones),
            "suspended solids (mg/L)": silt[:, None] + 0.1 * total,
            "phosphate (ug P/L)": state[..., _P],
            "total phosphorus (ug P/L)": state[..., [_P, _DETRITUS_P, *range(_STORED_P, _STORED_N)]].sum(axis=2),
            "nitrate (ug N/L)": 0.9 * state[..., _N],
            "ammonium (ug N/L)": 0.1 * state[..., _N],
            "silicon (ug Si/L)": state[..., _SI],
            "dissolved oxygen (mg/L)": 14 - 0.26 * warmth[:, None] + 0.05 * producing,
            "pH (-)": 7.6 + 0.25 * np.log1p(producing / 5),
            "dissolved organic carbon (mg/L)": 3 + 0.02 * total + 0.04 * state[..., _DETRITUS_P],
            "chlorophyll a (ug/L)": total,
            **{f"{name} (ug/L)": algae[..., held].sum(axis=2) for name, held in SURVEYS[self.kinds].items()},
            "zooplankton (mg C/m3)": 40 * state[..., _GRAZER],
        }
        return {name: values[_SPIN_UP:] for name, values in columns.items()}

    def records(self) -> pd.DataFrame:
        days, rng, table = self.days[_SPIN_UP:], np.random.default_rng(self.seed), {}
        for name, values in self.daily().items():
            error = 0.25 if name.startswith(tuple(self.groups)) else 0.01 if name.startswith(("pH", "water")) else 0.08
            table[name] = (values[days.day == 15] * rng.lognormal(0, error, (12 * YEARS, REACHES))).ravel()
        rows = pd.MultiIndex.from_product([days[days.day == 15], self.stations()["station"]], names=["date", "station"])
        return pd.DataFrame(table, rows).reset_index()

    def stations(self) -> pd.DataFrame:
        names = [f"Synthetic {number + 1}" for number in range(REACHES)]
        return pd.DataFrame({"station": names, "downstream_station": [*names[1:], ""], "distance_km": 30})

    def truth(self, action: str) -> dict[str, float]:
        """By group: the change in its mean biomass, in percent."""
        before, after = (
            {name.split(" (")[0]: run[name].mean() for name in run} for run in map(self.daily, ("", action))
        )
        return {group: 100 * (after[group] / before[group] - 1) for group in self.groups}


@numba.njit
def _run(
    flushing: np.ndarray, warmth: np.ndarray, sun: np.ndarray, silt: np.ndarray, inflow: np.ndarray, traits: np.ndarray
) -> np.ndarray:
    """Euler steps. Algae and the grazer are in ug/L of chlorophyll, and the stores in ug/L of their element."""
    fastest, best_warmth = np.array([2.3, 2.2, 1.6]) * traits[0] ** 0.5, np.array([14.0, 21.0, 26.0])
    edible, sinking = np.array([0.8, 1.0, 0.2]), np.array([0.12, 0.08, 0.04])
    least = np.array([0.4 * traits[1], 3.5 * traits[2]])
    half_uptake, silicon_quota = np.array([8.0, 40.0]) * traits[3], 22 * traits[4]
    state, course = np.full((REACHES, _STATES), 1.0), np.empty((len(sun), REACHES, _STATES))
    source, dt = np.zeros(_STATES), 1 / _SUBSTEPS
    for day in range(len(sun)):
        source[:3], source[_GRAZER] = inflow[day], 0.02
        source[_CHLOROPHYLL:_STORED_P], source[_STORED_P:_STORED_N], source[_STORED_N:] = 0.4, 0.4, 3.0
        pace = 1.07 ** (warmth[day] - 20)
        for _ in range(_SUBSTEPS):
            for reach in range(REACHES):
                x = state[reach]
                x += dt * flushing[day] * ((state[reach - 1] if reach else source) - x)
                algae = x[_CHLOROPHYLL:_STORED_P]
                depth = 2.0 * (0.4 + 0.06 * silt[day] + 0.016 * algae.sum())
                light = math.tanh(2.6 * sun[day] * -math.expm1(-depth) / depth)
                grazing = 1.1 * pace * x[_GRAZER] / (14 + (edible * algae).sum())
                for kind in range(3):
                    nutrition = 1.0
                    for element in range(2):
                        store = _STORED_P + 3 * element + kind
                        quota, most = x[store] / algae[kind], 4 * least[element]
                        hunger = max(1 - quota / most, 0.0) * x[element] / (half_uptake[element] + x[element])
                        taken = min(dt * 3 * most * pace * hunger * algae[kind], 0.5 * x[element])
                        x[element], x[store] = x[element] - taken, x[store] + taken
                        nutrition = min(nutrition, max(1 - least[element] / quota, 0.0) / 0.75)
                    if kind == 0:
                        nutrition = min(nutrition, x[_SI] / (70 + x[_SI]))
                    comfort = math.exp(-(((warmth[day] - best_warmth[kind]) / 13) ** 2))
                    grown = dt * fastest[kind] * comfort * light * nutrition * algae[kind]
                    if kind == 0:
                        grown = min(grown, 0.5 * x[_SI] / silicon_quota)
                        x[_SI] -= silicon_quota * grown
                    eaten, dying = dt * grazing * edible[kind], dt * 0.1 * pace
                    x[_GRAZER] += 0.35 * eaten * algae[kind]
                    algae[kind] += grown - (eaten + dying + dt * sinking[kind]) * algae[kind]
                    for element in range(2):
                        store = _STORED_P + 3 * element + kind
                        x[_DETRITUS_P + element] += (0.7 * eaten + dying) * x[store]
                        x[store] *= 1 - eaten - dying - dt * sinking[kind]
                kept = 0.6 * dt * flushing[day]  # it resists the flow
                x[_GRAZER] *= 1 - dt * pace * (0.06 + 0.012 * x[_GRAZER]) + kept
                for element in range(2):
                    released = dt * 0.12 * pace * x[_DETRITUS_P + element]
                    x[element], x[_DETRITUS_P + element] = x[element] + released, x[_DETRITUS_P + element] - released
        course[day] = state
    return course
