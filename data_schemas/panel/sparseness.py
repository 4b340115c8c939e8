"""Whether records are surveys, and the step that their spacing calls for."""

from collections.abc import Sequence

import pandas as pd

from riverfit.data_schemas.options import ReadOptions, StepName
from riverfit.data_schemas.variables.roles import Variable

_YEARLY_DAYS, _QUARTERLY_DAYS = 270, 75
_MOST_RIVALS = 25


def natural_step(observations: pd.DataFrame) -> StepName:
    """From the median time between a station's sampled months."""
    living = observations[observations["role"] == "biomass"][["station", "date"]].drop_duplicates()
    months = living.assign(date=living["date"].dt.to_period("M").dt.start_time).drop_duplicates().sort_values("date")
    days = months.groupby("station", observed=True)["date"].diff().dt.days.median()
    return "month" if days < _QUARTERLY_DAYS else "quarter" if days < _YEARLY_DAYS else "year"


def are_surveys(
    observations: pd.DataFrame, variables: Sequence[Variable], surveys: pd.DataFrame, options: ReadOptions
) -> bool:
    """They hold indices, presence, catches or many taxa; or amounts too sparse for the months that they would get."""
    living = [variable for variable in variables if variable.role == "biomass"]
    kinds = {variable.observation for variable in living}
    efforts = "count" in kinds and (surveys["effort"].notna().any() or surveys["gear"].nunique() > 1)
    if efforts or kinds & {"index", "presence"} or (len(living) > _MOST_RIVALS and not options.groups):
        return True
    return bool(living) and options.step == "month" and natural_step(observations) != "month"
