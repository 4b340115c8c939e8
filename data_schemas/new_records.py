"""Records that follow or replace those of a fit, brought to its stations, variables, units and steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from riverfit.data_schemas.cleaning.observations import Observed, read_observations
from riverfit.data_schemas.cleaning.plausibility import warn_of_oddities
from riverfit.data_schemas.cleaning.schema import categorical, in_order
from riverfit.data_schemas.cleaning.station_names import ONE_STATION, station_key
from riverfit.data_schemas.cleaning.taxa import members_of
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.panel.aggregation import by_day
from riverfit.data_schemas.panel.assembly import assemble
from riverfit.data_schemas.panel.flow_regime import Floats, derived_names
from riverfit.data_schemas.panel.grid import Panel, to_panel
from riverfit.data_schemas.variables.roles import Variable
from riverfit.errors import InputError, counted, listed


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
    observed, gauges, options = _read_as_earlier(paths, earlier, options, log)
    seen = observed.observations
    starts = past.step.start_of(seen["date"])
    if not (later := starts > past.dates[-1]).any():
        cause = f"there is no record after the fit's last {past.step.name}, which began on {past.dates[-1]:%Y-%m-%d}"
        raise InputError(
            files, cause, "Give later records. Forecasts for the fit's own dates are in tables/fitted.csv."
        )
    if not later.all():
        log.warnings.append(f"{counted((~later).sum(), 'value')} from the fit's own period or before are not used.")
    dates = past.step.between(past.dates[-1], starts.max())[1:]
    return past.followed_by(_on_steps(observed, gauges, dates, earlier, options, log)), dates[dates.isin(starts)]


def read_replacement(paths: Sequence[Path], earlier: Earlier, options: ReadOptions, log: DataLog) -> Floats:
    """As the earlier panel's `driver_values`: those in the files, and NaN where they have none."""
    past, files = earlier.panel, ", ".join(path.name for path in paths)
    observed, gauges, options = _read_as_earlier(paths, earlier, options, log)
    values = _on_steps(observed, gauges, past.dates, earlier, options, log).driver_values
    if np.isnan(values).all():
        cause = f"there are no values of the fit's drivers from {past.dates[0]:%Y-%m-%d} to {past.dates[-1]:%Y-%m-%d}"
        raise InputError(files, cause, "A scenario runs the fit's own dates again. For later ones, use predict --data.")
    if unused := (~past.step.start_of(observed.observations["date"]).isin(past.dates)).sum():
        log.warnings.append(f"{files}: {counted(unused, 'value')} from outside the fit's dates are not used.")
    for driver, own in zip(past.drivers, np.isfinite(values).mean(axis=(0, 2)), strict=True):
        if 0 < own < 0.9:
            log.warnings.append(f'{files} replaces {own:.0%} of "{driver.name}". The rest stays as it was recorded.')
    return values


def _read_as_earlier(
    paths: Sequence[Path], earlier: Earlier, options: ReadOptions, log: DataLog
) -> tuple[Observed, pd.DataFrame, ReadOptions]:
    """What the files hold at the known stations, the gauges that serve those, and the options with the fit's roles."""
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
    return observed._replace(observations=seen), gauges, options


def _on_steps(
    observed: Observed,
    gauges: pd.DataFrame,
    dates: pd.DatetimeIndex,
    earlier: Earlier,
    options: ReadOptions,
    log: DataLog,
) -> Panel:
    past, days = earlier.panel, by_day(observed.observations, log)
    steps, _ = assemble(days, observed.variables, dates, gauges, earlier.spells, options, log)
    return to_panel(
        steps[steps["date"].isin(dates)], [*past.groups, *past.drivers], past.stations, dates, past.step, log
    )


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
    if shared and len(sites) > 1:
        log.warn("drivers shared", f"The values of {listed(shared)} are used at every station that lacks its own.")
    everywhere = pd.DataFrame([(site, lender, "") for lender in shared for site in sites], columns=gauges.columns)
    return in_order(seen[~seen["station"].isin(unknown)].copy()), pd.concat([gauges, everywhere], ignore_index=True)
