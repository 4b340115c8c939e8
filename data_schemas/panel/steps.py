"""The time steps that a fit can use."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riverfit.data_schemas.options import StepName
from riverfit.errors import option

STEP_OPTION = option("step", "--step")


@dataclass(frozen=True)
class Step:
    name: StepName
    period: str
    months: float

    def start_of(self, dates: pd.Series) -> pd.Series:
        """The first day of the step that holds each date. Weeks begin on Monday."""
        codes, days = pd.factorize(dates)
        return pd.Series(days.to_period(self.period).start_time.as_unit("s")[codes], index=dates.index)

    def between(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        return pd.period_range(first, last, freq=self.period).start_time.as_unit("s")

    def year_fraction(self, starts: pd.DatetimeIndex) -> NDArray[np.float64]:
        """How far through the year the middle of each step lies."""
        return ((starts.day_of_year.to_numpy() - 1) / 365.25 + self.months / 24) % 1


_DAY = 12 / 365.25
STEPS: dict[str, Step] = {
    "day": Step("day", "D", _DAY),
    "week": Step("week", "W-SUN", 7 * _DAY),
    "month": Step("month", "M", 1.0),
    "quarter": Step("quarter", "Q", 3.0),
    "year": Step("year", "Y", 12.0),
}
