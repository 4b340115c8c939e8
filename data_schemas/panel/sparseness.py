"""Whether records are surveys, and the step that their spacing calls for."""

from collections.abc import Sequence

import pandas as pd

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions, StepName
from riverfit.data_schemas.variables.roles import AS_INDEX, Variable
from riverfit.errors import listed, option

_YEARLY_DAYS, _QUARTERLY_DAYS = 270, 75
_MOST_RIVALS, _FEWEST_VISITS = 25, 8


def natural_step(observations: pd.DataFrame) -> StepName:
    """From the median time between a station's sampled months."""
    living = observations[observations["role"] == "biomass"][["station", "date"]].drop_duplicates()
    months = living.assign(date=living["date"].dt.to_period("M").dt.start_time).drop_duplicates().sort_values("date")
    days = months.groupby("station", observed=True)["date"].diff().dt.days.median()
    return "month" if days < _QUARTERLY_DAYS else "quarter" if days < _YEARLY_DAYS else "year"


def are_surveys(
    observations: pd.DataFrame, variables: Sequence[Variable], surveys: pd.DataFrame, options: ReadOptions
) -> bool:
    """They hold presence, catches, many taxa or indices alone; or are too sparse for the months that they would get."""
    living = [variable for variable in variables if variable.role == "biomass"]
    kinds = {variable.observation for variable in living}
    efforts = "count" in kinds and (surveys["effort"].notna().any() or surveys["gear"].nunique() > 1)
    if efforts or "presence" in kinds or kinds == {"index"} or (len(living) > _MOST_RIVALS and not options.groups):
        return True
    if (options.step != "month" and "index" not in kinds) or natural_step(observations) == "month":
        return False
    return len(observations[observations["role"] == "biomass"].drop_duplicates(["station", "date"])) >= _FEWEST_VISITS


def without_indices(variables: Sequence[Variable], log: DataLog) -> list[Variable]:
    """An index is no population, so a dynamic model takes only those that the user has called biomass."""
    if indices := [each.name for each in variables if each.observation == "index" and each.reason == AS_INDEX]:
        remedy = option("model=survey", "add --model survey")
        log.warn(
            "index not used",
            f"This model follows populations, and leaves out {listed(indices)}. To fit indices, " + remedy + ".",
        )
    return [variable for variable in variables if variable.name not in indices]
