"""The whole of ingestion: files in, checked records out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import pandas as pd

from riverfit.data_schemas.cleaning.observations import read_observations
from riverfit.data_schemas.cleaning.plausibility import warn_of_implausible, warn_of_long_gap
from riverfit.data_schemas.files.tables import Table
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import MAP_ENDINGS, OF_SURVEYS, ReadOptions, Uses
from riverfit.data_schemas.panel.aggregation import assemble, by_day
from riverfit.data_schemas.panel.flow_regime import DailyFlow, gauged_days, spell_bounds
from riverfit.data_schemas.panel.gaps import log_gaps
from riverfit.data_schemas.panel.grid import STEPS, Panel, first_held_out, to_panel
from riverfit.data_schemas.panel.sparseness import are_surveys, without_indices
from riverfit.data_schemas.panel.sufficiency import coverage, log_left_out, shortfall
from riverfit.data_schemas.stations.attributes import attributes_of, with_side_tables
from riverfit.data_schemas.stations.gauges import driver_sources
from riverfit.data_schemas.stations.links import linked_stations, with_links
from riverfit.data_schemas.stations.river_map import station_map
from riverfit.data_schemas.stations.stations_file import no_stations, respelt, stations_in, stations_table
from riverfit.data_schemas.variables.kinds import Ecology, assign_kinds
from riverfit.data_schemas.variables.roles import Variable
from riverfit.errors import InputError, require_known

STATIONS_FILES = ("stations.csv", "stations.xlsx")


@dataclass(frozen=True)
class Records:
    """What was understood from the files, and what was done to it. `riverfit.read` returns one.

    Attributes
    ----------
    files : list of Path
        The files of records.
    stations_file : Path or None
        The table of stations that was used.
    network_file : Path or None
        The map that was used.
    formats : dict
        What each file or sheet was recognised as.
    variables : list of Variable
        The `name`, `unit` and `role` of each, and the `reason` for the role.
    observations : DataFrame
        A row per result, in its variable's unit: station, date, variable, role, value, unit, censored, file and row.
    aggregated : DataFrame
        The mean per station, step and variable, with the number of samples, censored ones and non-detects.
    stations : DataFrame
        Each station, the one downstream, the distance to it and the habitat size.
    gauges : DataFrame
        Which station takes its drivers from which other, the `lender`.
    spells : DataFrame
        The flows that bound low and high spells, where there are daily records.
    panel : Panel
        The means as arrays of (steps, variables, stations), with NaN where nothing was measured.
    coverage : DataFrame
        Per group and station: the steps measured, the zeros, and whether the MDM can model it there.
    log : DataLog
        `log.table()` has every change to the data, and `log.warnings` what a reader must not miss.
    daily_flow : DailyFlow
        The daily discharges behind the flow regime.
    river_map : DataFrame
        The stations and the river's lines on a plane, for drawing. Empty without coordinates.
    ecology : Ecology
        The `guilds` of the groups, and the `kinds` of the drivers for each. `ecology.table()` has the reasons too.
    surveys : DataFrame
        Each survey that took place: station, date, gear, the number of replicate samples, and their effort.
    unmeasured : DataFrame
        The taxa that a survey has without an amount, and that so are not zero.
    species : DataFrame
        By taxon, what the table of species says of it.
    attributes : DataFrame
        By station, the facts that have no date, such as its altitude.
    are_surveys : bool
        Whether `fit` gives them to the survey model.

    Examples
    --------
    >>> records = riverfit.read("examples/station_data.csv")
    >>> records.panel.groups[0].name, records.panel.step.name
    ('fish', 'month')
    >>> len(records.stations)
    6
    >>> records.require_enough()
    """

    files: list[Path]
    stations_file: Path | None
    network_file: Path | None
    formats: dict[str, str]
    variables: list[Variable]
    observations: pd.DataFrame
    aggregated: pd.DataFrame
    stations: pd.DataFrame
    gauges: pd.DataFrame
    spells: pd.DataFrame
    panel: Panel
    coverage: pd.DataFrame
    log: DataLog
    daily_flow: DailyFlow
    river_map: pd.DataFrame
    ecology: Ecology = field(default_factory=lambda: assign_kinds([], []))
    surveys: pd.DataFrame = field(default_factory=pd.DataFrame)
    unmeasured: pd.DataFrame = field(default_factory=pd.DataFrame)
    species: pd.DataFrame = field(default_factory=pd.DataFrame)
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)
    are_surveys: bool = False

    def require_enough(self) -> None:
        """Raise `InputError` unless there is something to fit."""
        if (problem := shortfall(self.panel)) and not (self.are_surveys and self.panel.groups):
            raise InputError(", ".join(path.name for path in self.files), *problem)


def read_records(paths: Sequence[Path], options: ReadOptions | None = None, uses: Uses | None = None) -> Records:
    """Unless the options name one, a stations.csv among the files or beside one of them is used."""
    options, uses, log = options or ReadOptions(), uses or Uses(), DataLog()
    network = options.network if uses.station_links else None
    files, stations_file = split_input_files(paths, options)
    given, tables = _given_stations(stations_file, options, log)
    observed = read_observations(files, options, given.index, log)
    if uses.or_surveys and are_surveys(observed.observations, observed.variables, observed.surveys.table, options):
        uses = OF_SURVEYS
    of_surveys = uses == OF_SURVEYS
    warn_of_implausible(observed.observations, "year" if of_surveys else options.step, log)

    rows, file = observed.observations, stations_file.name if stations_file else "stations.csv"
    all_stations = rows["station"].unique().tolist()
    sites = rows["station"][rows["role"] == "biomass"].unique().tolist()
    given = respelt(with_side_tables(given, observed.station_tables, all_stations, sites, log), all_stations, file)
    if network:
        from riverfit.data_schemas.networks.placing import with_network

        given, drawn = with_network(given, sites or all_stations, stations_file, network, options, log)
    else:
        drawn = station_map(given, sites or all_stations)
    given = with_links(given, options.links, all_stations, log)
    stations = linked_stations(given, sites or all_stations, "The list of links" if options.links else file, uses, log)
    gauges = driver_sources(given, sites or all_stations, all_stations, observed.stand_ins, file, log)

    step, days = STEPS[options.step], by_day(rows, log)
    sampled = step.start_of(rows["date"][rows["role"] == "biomass"].drop_duplicates()).drop_duplicates().sort_values()
    dates = step.between(sampled.min(), sampled.max()) if sites else pd.DatetimeIndex([], dtype="datetime64[s]")
    daily = [*sites, *gauges["lender"]] if sites and options.flow_regime else []
    held_out = sampled.iloc[first_held_out(len(sampled))] if sites else pd.NaT
    spells = spell_bounds(days, observed.variables, daily, held_out, log)
    aggregated, variables = assemble(days, observed.variables, dates, gauges, spells, options, log)
    flows = DailyFlow(gauged_days(days, spells), spells, gauges, options.antecedent_months)
    del days

    warn_of_long_gap(sampled, log)
    fitted = variables if of_surveys else without_indices(variables, log)
    panel = to_panel(aggregated, fitted, stations["station"].tolist()[: len(sites)], dates, step, log)
    covered = coverage(panel)
    if uses.drivers:
        log_left_out(covered, log)
        log_gaps(panel, log)
    parts = (observed.formats, variables, rows, aggregated, stations, gauges, spells, panel, covered, log)
    unused = [variable.name for variable in variables if variable.role == "ignored"]
    ecology = assign_kinds(panel.groups, panel.drivers, options.guilds, options.kinds, unused)
    attributes = attributes_of(tables + observed.station_tables, sites or all_stations)
    surveyed = observed.surveys.table, observed.surveys.unmeasured, observed.species, attributes, of_surveys
    return Records(files, stations_file, network, *parts, flows, drawn, ecology, *surveyed)


def split_input_files(paths: Sequence[Path], options: ReadOptions) -> tuple[list[Path], Path | None]:
    """The files of records, each once, and the file of stations."""
    nearby = (path.parent / name for path in paths for name in STATIONS_FILES)
    beside = (path for path in nearby if path.is_file() and path not in paths)
    among = (path for path in paths if path.name.lower() in STATIONS_FILES and len(paths) > 1)
    stations = options.stations or next(chain(among, beside), None)
    distinct = {path.resolve(): path for path in paths}
    others = [path.resolve() for path in (stations, options.taxa) if path]
    files = [path for whole, path in distinct.items() if whole not in others] or list(paths)
    names = [path.name for path in [*files, *filter(None, [stations, options.taxa])]]
    for name in options.per_file:
        require_known(name, names, "setting per_file", "among the files given")
    return files, stations


def _given_stations(
    path: Path | None, options: ReadOptions, log: DataLog
) -> tuple[pd.DataFrame, list[tuple[Table, str]]]:
    """And the table that they are from, with its column of stations."""
    if path and path.suffix.lower() in MAP_ENDINGS:
        from riverfit.data_schemas.networks.maps import read_points

        return read_points(path, options), []
    tables = [stations_table(path, options.of_file(path), log)] if path else []
    return stations_in(*tables[0]) if tables else no_stations(), tables
