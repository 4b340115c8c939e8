"""The whole of ingestion: files in, checked records out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from data_schemas.dates import DateOrder
from data_schemas.errors import InputError
from data_schemas.gaps import log_gaps
from data_schemas.log import DataLog
from data_schemas.observations import read_observations
from data_schemas.oddities import warn_of_oddities
from data_schemas.panel import Panel, aggregate, to_panel
from data_schemas.stations import read_stations
from data_schemas.steps import STEPS, StepName
from data_schemas.sufficiency import coverage, log_left_out, obstacle
from data_schemas.variables import Role, Variable


@dataclass(frozen=True)
class Records:
    """What was understood from the files, and what was done to it."""

    files: list[Path]
    stations_file: Path | None
    variables: list[Variable]
    observations: pd.DataFrame
    """As read, before aggregation."""
    aggregated: pd.DataFrame
    stations: pd.DataFrame
    panel: Panel
    coverage: pd.DataFrame
    log: DataLog

    def require_enough(self) -> None:
        """Raise `InputError` unless there is something to fit."""
        if found := obstacle(self.panel):
            raise InputError(", ".join(path.name for path in self.files), *found)


def read_records(
    files: Sequence[Path],
    stations_file: Path | None = None,
    step: StepName = "month",
    roles: Mapping[str, Role] | None = None,
    date_order: DateOrder | None = None,
) -> Records:
    """Without `stations_file`, a stations.csv beside the first file is used if there is one."""
    log = DataLog()
    if stations_file is None and (beside := files[0].parent / "stations.csv").is_file() and beside not in files:
        stations_file = beside
    observations, variables = read_observations(files, roles or {}, date_order, log)
    warn_of_oddities(observations, step, log)
    aggregated = aggregate(observations, STEPS[step], log)
    measured = aggregated["station"].unique().tolist()
    stations = read_stations(stations_file, measured or observations["station"].unique().tolist(), log)
    panel = to_panel(aggregated, variables, stations["station"].tolist()[: len(measured)], STEPS[step], log)
    covered = coverage(panel)
    log_left_out(covered, log)
    log_gaps(panel, log)
    for role, name in (("flow", "flow"), ("quality", "water-quality")):
        if not any(driver.role == role for driver in panel.drivers):
            log.warnings.append(f"There is no {name} variable, so the fit can say nothing about its effect.")
    return Records(list(files), stations_file, variables, observations, aggregated, stations, panel, covered, log)
