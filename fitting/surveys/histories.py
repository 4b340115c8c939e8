"""What each visit met: the drivers in the windows before its own date, standardised within its station."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.panel.aggregation import by_day
from riverfit.data_schemas.variables.roles import Variable, has_true_zero, is_discharge
from riverfit.fitting.plans import Change
from riverfit.fitting.surveys.visits import Visits
from riverfit.models.compiled import Floats, Integers

_SPAN = 1_000_000
"""More days than any record has, so that a source and a day make one sorted key."""
_OF_DAILY_FLOW = [(name, days, 0) for name in ("low", "high") for days in (90, 180, 365)]
_OF_SAMPLES = [("mean", 31, 0), ("mean", 92, 0), ("mean", 183, 92), ("mean", 365, 0)]
_QUANTILES = {"low": 0.05, "high": 0.9}
_STATISTICS = {"low": "low flow (Q95)", "high": "high flow (Q10)", "mean": "mean"}
_COMPLETE, _FEWEST_VISITS, _ALIKE = 0.8, 12, 0.98
_ROWS_AT_ONCE = 5000
_CHANCE_DIGITS = 4
"""Two stations may have the same value by chance, if it has no more digits."""
_WITH_SURVEYS, _YEARLY_DAYS = 0.8, 200


@dataclass(frozen=True)
class History:
    """One driver's daily values, in order of source and day."""

    driver: Variable
    sources: list[str]
    key: Integers
    value: Floats
    of_station: Integers
    """The source of each station, or -1."""

    def gathered(self, station: Integers, first: Integers, last: Integers) -> tuple[Floats, Integers]:
        """(visits, places): the values from the `first` to the `last` day, padded with NaN; and their days."""
        source = self.of_station[station] * _SPAN + _SPAN // 2
        start, stop = np.searchsorted(self.key, source + first), np.searchsorted(self.key, source + last, "right")
        places = start[:, None] + np.arange(max((stop - start).max(initial=0), 1))
        inside, places = places < stop[:, None], np.minimum(places, len(self.key) - 1)
        return np.where(inside, self.value[places], np.nan), self.key[places] % _SPAN - _SPAN // 2

    @property
    def days(self) -> np.ndarray:
        return (self.key % _SPAN - _SPAN // 2).astype("datetime64[D]")

    def medians(self) -> Floats:
        """Per station, over the whole record."""
        return pd.Series(self.value).groupby(self.key // _SPAN).median().reindex(self.of_station).to_numpy()

    def origins(self) -> Integers:
        """Per station: the same for all that share a gauge, or whose values are copies of one river's."""
        rows = pd.DataFrame(
            {"source": self.key // _SPAN, "year": self.days.astype("datetime64[Y]"), "value": self.value}
        )
        rows = rows.groupby(["source", "year"]).first().reset_index()
        rows = rows[[float(f"{value:.{_CHANCE_DIGITS}g}") != value for value in rows["value"]]]
        first, count = rows.groupby(["year", "value"])["source"].transform("first"), len(self.sources)
        copies = coo_array((np.ones(len(rows)), (rows["source"], first)), (count, count))
        return connected_components(copies, directed=False)[1][self.of_station]

    def continued(self, later: "History") -> "History":
        """With the days that it lacks, of the sources that it knows."""
        source = pd.Index(self.sources).get_indexer(later.sources)[later.key // _SPAN]
        if len(self.sources) == len(later.sources) == 1:
            source[:] = 0
        keys = np.append(self.key, (source * _SPAN + later.key % _SPAN)[source >= 0])
        keys, first = np.unique(keys, return_index=True)
        return replace(self, key=keys, value=np.append(self.value, later.value[source >= 0])[first])


def gather_histories(
    seen: pd.DataFrame, variables: Sequence[Variable], sites: list[str], gauges: pd.DataFrame
) -> list[History]:
    """Discharge first. A station takes its flow from its gauge, and anything else from where it has most of it."""
    found = []
    days = by_day(seen[seen["role"].isin(["flow", "quality"])], DataLog())
    by_variable = dict(iter(days.groupby("variable")))
    drivers = [variable for variable in variables if variable.name in by_variable]
    for driver in sorted(drivers, key=lambda driver: not is_discharge(driver)):
        rows = by_variable[driver.name]
        source, sources = pd.factorize(rows["station"].astype("str"))
        offers = pd.concat([pd.DataFrame({"station": sites, "lender": sites, "named": ""}), gauges])
        offers = offers.assign(source=sources.get_indexer(offers["lender"])).query("source >= 0")
        gauged = (offers["named"] == "gauge") & (driver.role == "flow")
        offers = offers.assign(gauged=gauged, days=np.bincount(source)[offers["source"]])
        best = offers.sort_values(["gauged", "days"], kind="stable").groupby("station")["source"].last()
        key = source * _SPAN + _SPAN // 2 + rows["date"].to_numpy().astype("datetime64[D]").astype(int)
        of_station = best.reindex(sites, fill_value=-1).to_numpy(int)
        found.append(History(driver, sources.tolist(), key, rows["value"].to_numpy(), of_station))
    return found


@dataclass(frozen=True)
class Window:
    """A statistic of a driver over the days from `since` to `until` before a visit."""

    driver: int
    name: str
    statistic: str
    since: int
    until: int
    knee: Floats
    """Per station: below this, the logarithm gives way to a line. Empty for a driver that counts as it is."""
    centre: Floats
    sd: Floats
    """Both per station."""
    reach: tuple[float, float] = (-np.inf, np.inf)
    """Its effect stays as it is beyond these scores."""

    def values(self, history: History, station: Integers, day: Integers, changes: Sequence[Change] = ()) -> Floats:
        """In the driver's unit, after the `changes` to each day; NaN where it is not known."""
        parts = np.array_split(np.arange(len(day)), len(day) // _ROWS_AT_ONCE + 1)
        return np.concatenate([self._values(history, station[part], day[part], changes) for part in parts])

    def _values(self, history: History, station: Integers, day: Integers, changes: Sequence[Change]) -> Floats:
        values, days = history.gathered(station, day - self.since, day - self.until)
        for change in changes:
            where = change.scope.at(station)[:, None]
            if change.scope.months:
                where = where & np.isin(
                    days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12 + 1, change.scope.months
                )
            least = np.minimum(values, 0) if has_true_zero(history.driver) else -np.inf
            values = np.where(where & np.isfinite(values), np.maximum(change.of(values), least), values)
        count = np.isfinite(values).sum(axis=1)
        if self.statistic == "mean":
            return np.nansum(values, axis=1) / np.where(count > 0, count, np.nan)
        place = np.round(_QUANTILES[self.statistic] * np.maximum(count - 1, 0)).astype(int)
        return np.where(count >= _COMPLETE * self.since, np.sort(values, axis=1)[np.arange(len(day)), place], np.nan)

    @property
    def span(self) -> str:
        days = f"{self.until} to {self.since} days" if self.until else f"in the {self.since} days"
        return f"{_STATISTICS[self.statistic]} {days} before a survey"

    def one_sd(self, unit: str) -> str:
        """In words, at a typical station."""
        sd = float(np.median(self.sd))
        return f"{100 * np.expm1(sd):.0f}% higher" if self.knee.size else f"{sd:.2g} {unit}".strip() + " higher"

    def scaled(self, values: Floats, station: Integers) -> Floats:
        return np.arcsinh(values / self.knee[station]) if self.knee.size else values

    def score(self, values: Floats, station: Integers) -> Floats:
        return np.clip((self.scaled(values, station) - self.centre[station]) / self.sd[station], *self.reach)

    def value_at(self, score: float) -> Floats:
        """Per station, in the driver's unit."""
        scaled = self.centre + score * self.sd
        return np.sinh(scaled) * self.knee if self.knee.size else scaled


def learn_windows(histories: Sequence[History], visits: Visits) -> list[Window]:
    """Those that enough visits have, and that are no copies of a shorter one."""
    windows: list[Window] = []
    for number, history in enumerate(histories):
        daily = (
            history.driver.role == "flow" and (np.diff(history.key) == 1).mean() > 0.5
            if len(history.key) > 90
            else False
        )
        kept: list[Floats] = []
        for statistic, since, until in _OF_DAILY_FLOW if daily else _of_samples(history, visits):
            when = f"{until} to {since} days before" if until else f"in the {since} days before"
            name = f"{history.driver.name}: {statistic} {when}" if kept or daily else history.driver.name
            window = _standardised(
                Window(number, name, statistic, since, until, *np.empty((3, 0))), history, visits, daily
            )
            scores = window.score(window.values(history, visits.station, visits.day), visits.station)
            if np.count_nonzero(np.abs(scores) > 1e-6) >= _FEWEST_VISITS and not any(
                _copies(scores, each) for each in kept
            ):
                windows.append(replace(window, reach=(float(np.nanmin(scores)) - 0.5, float(np.nanmax(scores)) + 0.5)))
                kept.append(scores)
    return windows


def _of_samples(history: History, visits: Visits) -> list[tuple[str, int, int]]:
    """A value for a whole year has one window, and so has one that comes once a year with the survey itself."""
    if (history.days.astype("datetime64[Y]") == history.days).all():
        return _OF_SAMPLES[-1:]
    with_surveys = np.isin(history.key, history.of_station[visits.station] * _SPAN + _SPAN // 2 + visits.day).mean()
    seldom = len(history.key) > 1 and np.median(np.diff(history.key)) > _YEARLY_DAYS
    return _OF_SAMPLES[:1] if with_surveys > _WITH_SURVEYS and seldom else _OF_SAMPLES


def _copies(scores: Floats, other: Floats) -> bool:
    return bool(np.corrcoef(np.nan_to_num(scores), np.nan_to_num(other))[0, 1] > _ALIKE)


def _standardised(window: Window, history: History, visits: Visits, by_station: bool) -> Window:
    """Daily flows have each river's own standard deviation, which is partly pooled; anything else has one for all."""
    values, stations = pd.Series(window.values(history, visits.station, visits.day)), range(len(visits.stations))
    if has_true_zero(history.driver) and not (history.value < 0).any():
        usual = values.groupby(visits.station).mean().reindex(stations).fillna(0).to_numpy()
        window = replace(window, knee=np.where(usual > 0, usual, 1.0) / (100 if (values.dropna() > 0).all() else 5))
    scaled = pd.Series(window.scaled(values.to_numpy(), visits.station)).groupby(visits.station)
    centre, variance, count = (
        scaled.agg(name).reindex(stations).fillna(0).to_numpy() for name in ("mean", "var", "count")
    )
    freedom = np.maximum(count - 1, 0)
    pooled = float(variance @ freedom / max(freedom.sum(), 1))
    variance = (variance * freedom + 2 * pooled) / (freedom + 2) if by_station else np.full(len(centre), pooled)
    return replace(window, centre=centre, sd=np.sqrt(np.maximum(variance, 1e-12)))


def scores_of(
    windows: Sequence[Window], histories: Sequence[History], visits: Visits, changes: Sequence[Change] = ()
) -> Floats:
    """(visits, windows), with NaN where one is not known."""
    columns = [
        window.score(
            window.values(
                histories[window.driver],
                visits.station,
                visits.day,
                [each for each in changes if each.driver == window.driver],
            ),
            visits.station,
        )
        for window in windows
    ]
    return np.column_stack(columns) if columns else np.empty((len(visits), 0))


def filled(scores: Floats, visits: Visits) -> Floats:
    """A gap takes the mean score of the other stations in that quarter, shrunk by how well such means foretell one."""
    table = pd.DataFrame(scores)
    groups = table.groupby(visits.dates.to_period("Q"))
    total, count = groups.transform("sum"), groups.transform("count")
    others = (total - table) / count.where(count > 1).sub(1)
    slope = ((others * table).sum() / (others**2).sum()).fillna(0).clip(0, 1)
    return table.fillna(slope * total / count.where(count > 0)).fillna(0).to_numpy()
