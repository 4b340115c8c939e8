"""The means by step, with the flow regime and with what each site takes from its gauge."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riverfit.data_schemas.cleaning.schema import categorical, joined, sample_keys
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.panel.aggregation import by_step
from riverfit.data_schemas.panel.flow_regime import flow_regime
from riverfit.data_schemas.panel.steps import STEPS
from riverfit.data_schemas.stations.gauges import lent
from riverfit.data_schemas.variables.roles import Variable
from riverfit.data_schemas.words import matching


def assemble(
    days: pd.DataFrame,
    variables: list[Variable],
    starts: pd.DatetimeIndex,
    gauges: pd.DataFrame,
    spells: pd.DataFrame,
    options: ReadOptions,
    log: DataLog,
) -> tuple[pd.DataFrame, list[Variable]]:
    """The regime is derived for the steps that begin at `starts`, at the stations that have `spells`."""
    steps = by_step(days, STEPS[options.step], log)
    if len(spells):
        rows, derived = flow_regime(days, variables, spells, starts, options)
        names = [variable.name for variable in derived]
        chosen = {name: role for given, role in options.roles.items() for name in matching(given, names)}
        variables = [*variables, *(replace(own, role=chosen.get(own.name, own.role)) for own in derived)]
        steps = joined([steps, rows[~rows["variable"].isin([name for name in chosen if chosen[name] == "ignored"])]])
    if len(gauges):
        taken = lent(steps, gauges, variables, log)
        first = taken.pop("first")
        steps = joined([taken[first], steps, taken[~first]])
    steps = steps.iloc[np.unique(sample_keys(steps), return_index=True)[1]].reset_index(drop=True)
    by_name, codes = {variable.name: variable for variable in variables}, steps["variable"].cat.codes.to_numpy()
    for place, name in ((3, "role"), (5, "unit")):
        texts = [getattr(by_name[variable], name) for variable in steps["variable"].cat.categories]
        steps.insert(place, name, categorical(texts, codes))
    return steps, variables
