"""The columns of a group's regression, and their priors.

    level = intercept + trend + season + gear + drivers + occasion + station + the station's own wander

What all stations share in one quarter or year is an occasion. Without it, a wet year would count once for each station.
"""

from dataclasses import dataclass

import numpy as np

from riverfit.fitting.surveys.regression import Design, Prior
from riverfit.fitting.surveys.visits import Visits
from riverfit.models.compiled import Floats, Integers

INTERCEPT, TREND, SEASON, EFFORT, FIRST_GEAR = 0, 1, slice(2, 6), 6, 7
KNOTS = np.arange(-1.5, 0.8, 0.25)
"""The scores of flow below which its effect may steepen."""
OFF = 1e-9
_MOST_OCCASIONS, _MEMORY_YEARS, _KNOT_YEARS, _MOST_KNOTS, _PERSISTENCE = 90, 2.0, 3.0, 14, 0.6
_DAMPING_YEARS = 4.0
DRIVER_SD, _TREND_SD, _SEASON_SD, _GEAR_SD = 0.35, 0.7, 0.5, 1.0
"""In units of a group's scatter within stations. The trend is per decade."""


@dataclass(frozen=True)
class Calendar:
    """In years."""

    first: float
    last: float
    occasion: float
    knots: float

    @classmethod
    def of(cls, visits: Visits) -> "Calendar":
        first, last = float(visits.years.min()), float(visits.years.max())
        quarters = len(np.unique(visits.dates.to_period("Q"))) <= _MOST_OCCASIONS
        by_year = visits.dates.to_frame().groupby([visits.station, visits.dates.year]).size().median() <= 1
        return cls(
            first, last, 0.25 if quarters and not by_year else 1.0, max(_KNOT_YEARS, (last - first) / _MOST_KNOTS)
        )

    def decades(self, years: Floats, until: float) -> Floats:
        """Beyond `until`, a trend fades."""
        beyond = -_DAMPING_YEARS * np.expm1(-np.maximum(years - until, 0) / _DAMPING_YEARS)
        return (np.minimum(years, until) + beyond - (self.first + self.last) / 2) / 10

    def occasions(self, visits: Visits) -> Floats:
        """(visits, occasions): a root of their correlation, of which half fades over `_MEMORY_YEARS`.

        A year begins in the month with the fewest visits, so that it holds one season of them.
        """
        month = visits.dates.month.to_numpy() - 1
        counts = np.bincount(month[visits.years <= self.last], minlength=12)
        start = int(np.argmin(counts + np.roll(counts, 1))) if self.occasion == 1 else 0
        times, own = np.unique(
            (12 * visits.dates.year.to_numpy() + month - start) // round(12 * self.occasion), return_inverse=True
        )
        apart = np.abs(np.subtract.outer(times, times)) * self.occasion
        return np.linalg.cholesky(0.5 * np.exp(-apart / _MEMORY_YEARS) + 0.5 * np.eye(len(times)))[own]

    def wander(self, years: Floats) -> Floats:
        """(visits, knots): straight lines between knots whose values are a first-order autoregression."""
        place = np.maximum(years - self.first, 0) / self.knots
        knots = np.arange(int(place.max()) + 2)
        root = np.linalg.cholesky(_PERSISTENCE ** np.abs(np.subtract.outer(knots, knots)))
        return np.maximum(1 - np.abs(place[:, None] - knots), 0) @ root


@dataclass(frozen=True)
class Layout:
    """Where the columns of the drivers lie. The hinges are those of one window of flow."""

    gears: int
    windows: int

    @property
    def drivers(self) -> Integers:
        return FIRST_GEAR + self.gears - 1 + np.arange(self.windows)

    @property
    def hinges(self) -> Integers:
        return FIRST_GEAR + self.gears - 1 + self.windows + np.arange(len(KNOTS))

    @property
    def fixed(self) -> int:
        return int(self.hinges[-1]) + 1


def driver_columns(scores: Floats, hinged: int) -> Floats:
    """The scores, then the shortfall of one of them below each of the `KNOTS`."""
    flow = scores[:, [hinged]] if hinged >= 0 else np.zeros((len(scores), 1)) + KNOTS.max()
    return np.hstack([scores, np.minimum(flow - KNOTS, 0)])


def design_of(visits: Visits, calendar: Calendar, scores: Floats, hinged: int, effort: Floats, until: float) -> Design:
    """`effort` is the logarithm of that which is no offset."""
    years = visits.years
    waves = [wave(2 * np.pi * cycles * years) for cycles in (1, 2) for wave in (np.sin, np.cos)]
    fixed = [
        np.ones(len(visits)),
        calendar.decades(years, until),
        *waves,
        effort,
        np.eye(len(visits.gears))[visits.gear][:, 1:],
    ]
    occasions = calendar.occasions(visits)
    x = np.column_stack([*fixed, driver_columns(scores, hinged), occasions])
    return Design(x, visits.station, calendar.wander(years), np.arange(x.shape[1]) >= x.shape[1] - occasions.shape[1])


def base_prior(layout: Layout, centre: float, overall: float, within: float) -> Prior:
    """Of the fixed columns, with every driver left out."""
    mean, sd = np.zeros(layout.fixed), np.full(layout.fixed, OFF)
    mean[INTERCEPT], sd[INTERCEPT] = centre, 3 * overall
    sd[TREND], sd[SEASON], sd[EFFORT] = _TREND_SD * within, _SEASON_SD * within * np.array([1, 1, 0.4, 0.4]), within
    sd[FIRST_GEAR : FIRST_GEAR + layout.gears - 1] = _GEAR_SD * overall
    return Prior(mean, sd)


def with_occasions(prior: Prior, design: Design) -> Prior:
    """Whose columns follow the fixed ones."""
    count = int(design.occasions.sum())
    mean, sd = (
        np.pad(each, [(0, 0)] * (each.ndim - 1) + [(0, count)], constant_values=fill)
        for each, fill in ((prior.mean, 0.0), (prior.sd, 1.0))
    )
    return Prior(mean, sd)
