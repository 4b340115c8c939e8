"""Reading a job's files as `check` does, to show what was understood and what stands in the way of a fit."""

import os
from contextlib import suppress
from pathlib import Path

from riverfit.api.reading import read_for
from riverfit.data_schemas.formats.recognition import first_rows
from riverfit.data_schemas.log import summarise
from riverfit.data_schemas.panel.sufficiency import to_collect, verdicts
from riverfit.data_schemas.records import Records
from riverfit.data_schemas.variables.roles import is_doubtful
from riverfit.errors import InputError, option_references
from riverfit.reporting.checking import alike_groups, enough_sentence, extents, obstacle, overview, station_links
from riverfit.service.jobs.schemas import (
    ChangeRow,
    Choices,
    KindsColumn,
    Preview,
    StationRow,
    Understanding,
    VariableRow,
)
from riverfit.service.jobs.uploads import inputs
from riverfit.settings import Settings

_LONGEST_CELL = 60


def check_files(choices: Choices, folder: Path, before: Understanding) -> Understanding:
    paths: list[Path] = []
    try:
        paths, settings = inputs(choices, folder)
        records = read_for(paths, settings)
        settings = settings.for_records(records)
    except InputError as error:
        problem = _problem(error, folder)
        references = before.option_references | option_references([problem])
        update = {"problem": problem, "verdict": "", "warnings": [], "option_references": references}
        return before.model_copy(update=update | {"previews": _previews(paths, settings, {}) if paths else []})
    found, panel = obstacle(records, settings), records.panel
    problem = _problem(found, folder) if found else ""
    return Understanding(
        problem=problem,
        overview=overview(records),
        verdict=enough_sentence(records) if settings.uses.drivers and not problem else "",
        formats=records.formats,
        previews=_previews(paths, settings, records.log.columns),
        variables=_variables(records),
        guilds=records.ecology.guilds if settings.uses.drivers else {},
        kinds=[KindsColumn(groups=own, kinds=records.ecology.kinds[own[0]]) for own in alike_groups(records)],
        stations=[
            StationRow(name=name, downstream=below, distance_km=km and float(f"{km:.6g}"))
            for name, below, km in station_links(records)
        ],
        changes=[ChangeRow(**row) for row in summarise(records.log.table()).to_dict("records")],
        warnings=records.log.warnings,
        option_references=option_references([problem, *records.log.warnings, *records.log.details]),
        advice=to_collect(panel, verdicts(panel, records.coverage)) if settings.uses.drivers else [],
    )


def without_folder(message: str, folder: Path) -> str:
    return message.replace(f"{folder}{os.sep}", "")


def _problem(error: InputError, folder: Path) -> str:
    where, cause = without_folder(str(error.where), folder), without_folder(error.cause, folder)
    return InputError(where, cause, error.remedy).message


def _previews(paths: list[Path], settings: Settings, columns: dict[str, dict[str, str]]) -> list[Preview]:
    """Of the files that can be opened. Why another cannot is the problem that is shown."""
    previews = []
    for path in paths:
        with suppress(InputError):
            top = first_rows(path, settings.of_file(path))
            rows = top.map(lambda cell: cell[:_LONGEST_CELL]).to_numpy().tolist()
            previews.append(Preview(file=path.name, headings=list(top), rows=rows, columns=columns.get(path.name, {})))
    return previews


def _variables(records: Records) -> list[VariableRow]:
    rows, ranges, read = [], extents(records), set(records.observations["variable"].unique())
    for variable in records.variables:
        count, low, high = ranges.get(variable.name, (0, None, None))
        values = int(count) if variable.name in read else 0
        rows.append(VariableRow(**vars(variable), doubtful=is_doubtful(variable), values=values, low=low, high=high))
    return rows
