"""Records that follow those of a fit, brought to its stations, variables, units and steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from data_schemas.aggregation import by_day
from data_schemas.assembly import assemble
from data_schemas.errors import InputError, counted, listed
from data_schemas.flow_regime import derived_names
from data_schemas.log import DataLog
from data_schemas.observations import Observed, read_observations
from data_schemas.oddities import warn_of_oddities
from data_schemas.options import ReadOptions
from data_schemas.panel import Panel, to_panel
from data_schemas.schema import categorical, in_order
from data_schemas.station_names import ONE_STATION, station_key
from data_schemas.taxa import members_of
from data_schemas.variables import Variable


@dataclass(frozen=True)
class Earlier:
    """What a fit recorded of its own reading."""

    panel: Panel
    variables: list[Variable]
    gauges: pd.DataFrame
    spells: pd.DataFrame


def read_later(
    paths: Sequence[Path], earlier: Earlier, options: ReadOptions, log: DataLog
) -> tuple[Panel, pd.DatetimeIndex]:
    """The earlier panel continued to the last step in the files; and the later steps for which they hold a record."""
    past, files = earlier.panel, ", ".join(path.name for path in paths)
    made = {*options.groups, *derived_names(earlier.spells["variable"].unique(), options.antecedent_months)}
    read = [variable for variable in earlier.variables if variable.name not in made]
    options = options.model_copy(update={"roles": {variable.name: variable.role for variable in earlier.variables}})
    observed = read_observations(paths, options, past.stations, log, read)
    seen, gauges = _at_known_stations(observed, earlier, files, log)
    if unknown := [own.name for own in observed.variables if own.name not in options.roles and own.role != "ignored"]:
        log.warn("variable not used", f"The fit does not know {listed(unknown)}, so their values are not used.")
    present = set(seen["variable"].unique())
    for group, members in members_of(options.groups, [variable.name for variable in read]).items():
        if group in present and (absent := [name for name in members if name not in present]):
            log.warn("taxa absent", f'The later sums of "{group}" lack {listed(absent)}, which the files do not hold.')
    warn_of_oddities(seen, options.step, log)

    starts = past.step.start_of(seen["date"])
    if not (later := starts > past.dates[-1]).any():
        cause = f"there is no record after the fit's last {past.step.name}, which began on {past.dates[-1]:%Y-%m-%d}"
        raise InputError(
            files, cause, "Give later records. Forecasts for the fit's own dates are in tables/fitted.csv."
        )
    if not later.all():
        log.warnings.append(f"{counted((~later).sum(), 'value')} from the fit's own period or before are not used.")
    dates = past.step.between(past.dates[-1], starts.max())[1:]
    steps, _ = assemble(by_day(seen, log), observed.variables, dates, gauges, earlier.spells, options, log)
    new = to_panel(
        steps[steps["date"].isin(dates)], [*past.groups, *past.drivers], past.stations, dates, past.step, log
    )
    biomass, drivers = (
        np.concatenate([past.biomass, new.biomass]),
        np.concatenate([past.driver_values, new.driver_values]),
    )
    whole = replace(past, dates=past.dates.append(dates), biomass=biomass, driver_values=drivers)
    return whole, dates[dates.isin(starts)]


def _at_known_stations(
    observed: Observed, earlier: Earlier, files: str, log: DataLog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The observations under the fit's names for the stations, and its gauges with any table that names no station."""
    seen, sites, gauges = observed.observations, earlier.panel.stations, earlier.gauges
    known = {station_key(name): name for name in [*gauges["lender"], *sites]}
    if len(sites) == 1:
        known.setdefault(ONE_STATION, sites[0])
    names = [known.get(station_key(name), name) for name in seen["station"].cat.categories]
    shared = sorted({*observed.stand_ins, ONE_STATION}.intersection(names) - set(known.values()))
    if unknown := [name for name in names if name not in [*known.values(), *shared]]:
        if len(unknown) == len(names):
            raise InputError(
                files, f"the fit knows none of the stations {listed(unknown)}", f"It has {listed(sites, 30)}."
            )
        log.warn("station not used", f"The fit does not know {listed(unknown)}, so their values are not used.")
    seen = seen.assign(station=categorical(names, seen["station"].cat.codes.to_numpy()))
    everywhere = pd.DataFrame([(site, lender, "") for lender in shared for site in sites], columns=gauges.columns)
    return in_order(seen[~seen["station"].isin(unknown)].copy()), pd.concat([gauges, everywhere], ignore_index=True)
