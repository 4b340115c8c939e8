"""Records that follow or replace those of a fit, brought to its stations, variables, units and steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from riverfit.data_schemas.cleaning.observations import Observed, read_observations
from riverfit.data_schemas.cleaning.plausibility import warn_of_implausible
from riverfit.data_schemas.cleaning.schema import categorical, sorted_by_sample
from riverfit.data_schemas.cleaning.station_names import ONE_STATION, station_key
from riverfit.data_schemas.cleaning.taxa import members_of
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.panel.aggregation import assemble, by_day
from riverfit.data_schemas.panel.flow_regime import Floats
from riverfit.data_schemas.panel.grid import Panel, to_panel
from riverfit.data_schemas.variables.roles import Variable
from riverfit.data_schemas.variables.vocabulary import derived_names
from riverfit.errors import InputError, counted, listed


@dataclass(frozen=True)
class FittedRecords:
    """What a fit recorded of its own reading."""

    panel: Panel
    variables: list[Variable]
    gauges: pd.DataFrame
    spells: pd.DataFrame


def read_later(
    paths: Sequence[Path], earlier: FittedRecords, options: ReadOptions, log: DataLog
) -> tuple[Panel, pd.DatetimeIndex]:
    """The earlier panel continued to the last step in the files; and the later steps for which they hold a record."""
    past, files = earlier.panel, ", ".join(path.name for path in paths)
    starts, on_steps = _read_as_earlier(paths, earlier, options, log)
    if not (later := starts > past.dates[-1]).any():
        cause = f"there is no record after the fit's last {past.step.name}, which began on {past.dates[-1]:%Y-%m-%d}"
        remedy = "Give later records. Forecasts for the fit's own dates are in tables/fitted.csv."
        raise InputError(files, cause, remedy)
    if not later.all():
        log.warnings.append(f"{counted((~later).sum(), 'value')} from the fit's own period or before are not used.")
    dates = past.step.between(past.dates[-1], starts.max())[1:]
    return past.followed_by(on_steps(dates)), dates[dates.isin(starts)]


def read_replacement(paths: Sequence[Path], earlier: FittedRecords, options: ReadOptions, log: DataLog) -> Floats:
    """As the earlier panel's `driver_values`: those in the files, and NaN where they have none."""
    past, files = earlier.panel, ", ".join(path.name for path in paths)
    starts, on_steps = _read_as_earlier(paths, earlier, options, log)
    values = on_steps(past.dates).driver_values
    if np.isnan(values).all():
        cause = f"there are no values of the fit's drivers from {past.dates[0]:%Y-%m-%d} to {past.dates[-1]:%Y-%m-%d}"
        raise InputError(files, cause, "A scenario runs the fit's own dates again. For later ones, use predict --data.")
    if unused := (~starts.isin(past.dates)).sum():
        log.warnings.append(f"{files}: {counted(unused, 'value')} from outside the fit's dates are not used.")
    for driver, share in zip(past.drivers, np.isfinite(values).mean(axis=(0, 2)), strict=True):
        if 0 < share < 0.9:
            log.warnings.append(f'{files} replaces {share:.0%} of "{driver.name}". The rest stays as it was recorded.')
    return values


def _read_as_earlier(
    paths: Sequence[Path], earlier: FittedRecords, options: ReadOptions, log: DataLog
) -> tuple[pd.Series, Callable[[pd.DatetimeIndex], Panel]]:
    """The step of each observation at a known station, and a function that gives their panel on chosen steps."""
    past, (seen, variables, gauges) = earlier.panel, later_observations(paths, earlier, options, log)

    def on_steps(dates: pd.DatetimeIndex) -> Panel:
        steps, _ = assemble(by_day(seen, log), variables, dates, gauges, earlier.spells, options, log)
        chosen = [*past.groups, *past.drivers]
        return to_panel(steps[steps["date"].isin(dates)], chosen, past.stations, dates, past.step, log)

    return past.step.start_of(seen["date"]), on_steps


def later_observations(
    paths: Sequence[Path], earlier: FittedRecords, options: ReadOptions, log: DataLog
) -> tuple[pd.DataFrame, list[Variable], pd.DataFrame]:
    """Those at known stations, in the fit's names and units; their variables; and who lends drivers to whom."""
    past, files = earlier.panel, ", ".join(path.name for path in paths)
    made = {*options.groups, *derived_names(earlier.spells["variable"].unique(), options.antecedent_months)}
    read = [variable for variable in earlier.variables if variable.name not in made]
    options = options.model_copy(update={"roles": {variable.name: variable.role for variable in earlier.variables}})
    observed = read_observations(paths, options, past.stations, log, read)
    seen, gauges = _at_known_stations(observed, earlier, files, log)
    if unknown := [new.name for new in observed.variables if new.name not in options.roles and new.role != "ignored"]:
        log.warn("variable not used", f"The fit does not know {listed(unknown)}, so their values are not used.")
    present = set(seen["variable"].unique())
    for group, members in members_of(options.groups, [variable.name for variable in read]).items():
        if group in present and (absent := [name for name in members if name not in present]):
            log.warn("taxa absent", f'The later sums of "{group}" lack {listed(absent)}, which the files do not hold.')
    warn_of_implausible(seen, options.step, log)
    return seen, observed.variables, gauges


def _at_known_stations(
    observed: Observed, earlier: FittedRecords, files: str, log: DataLog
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
            cause = f"the fit knows none of the stations {listed(unknown)}"
            raise InputError(files, cause, f"It has {listed(sites, 30)}.")
        log.warn("station not used", f"The fit does not know {listed(unknown)}, so their values are not used.")
    seen = seen.assign(station=categorical(names, seen["station"].cat.codes.to_numpy()))
    if shared and len(sites) > 1:
        log.warn("drivers shared", f"The values of {listed(shared)} are used at every station that lacks its own.")
    everywhere = pd.DataFrame([(site, lender, "") for lender in shared for site in sites], columns=gauges.columns)
    gauges = pd.concat([gauges, everywhere], ignore_index=True)
    return sorted_by_sample(seen[~seen["station"].isin(unknown)].copy()), gauges
