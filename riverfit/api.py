"""Read, fit, predict and report. The commands call these same functions."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from data_schemas.errors import InputError
from data_schemas.records import Records, read_records
from riverfit.settings import Settings, resolve_settings

if TYPE_CHECKING:
    from riverfit.forecasts import Forecast
    from riverfit.saved_fit import Fit

File = str | PathLike[str]


def read(files: File | Sequence[File], *, config: File | None = None, **options: Any) -> Records:
    """Read and check files. `options` are settings, such as `step="week"`, and override those in `config`."""
    return _read(files, resolve_settings(Path(config) if config else None, options))


def fit(
    files: File | Sequence[File],
    out: File | None = None,
    *,
    config: File | None = None,
    progress: bool = False,
    **options: Any,
) -> "Fit":
    """Fit the model and save it in `out`, by default NAME_fit. An earlier fit there is replaced only by a whole one."""
    from fitting.analysis import analyse
    from fitting.calibration.nuts import FULL
    from reporting.report import render_report
    from riverfit import saved_fit, summary
    from riverfit.folder import check_destination, replacing
    from riverfit.stages import Stopwatch, display

    settings = resolve_settings(Path(config) if config else None, options)
    plan = replace(FULL, tune=settings.draws // 2, draws=(settings.draws,)) if settings.draws else FULL
    with display(progress) as shown:
        stage = Stopwatch(shown)
        stage("reading")
        records = _read(files, settings)
        records.require_enough()
        inputs = summary.fingerprints(*records.files, records.stations_file, records.network_file)
        folder = Path(out or f"{records.files[0].stem}_fit")
        check_destination(folder)

        analysis = analyse(records, settings.structure, None if settings.quick else plan, settings.seed, stage)

        drawing = stage("report")
        tables = summary.all_tables(records, analysis)
        facts = summary.build_summary(records, analysis, settings, tables, inputs)
        with replacing(folder) as new:
            saved = saved_fit.write_tables(new, tables)
            saved_fit.write_posterior(new, analysis.model.posterior, analysis.model.diverged, facts["verdict"])
            (new / saved_fit.REPORT).write_text(render_report(facts, saved, drawing), encoding="utf-8")
            saved_fit.write_summary(new, facts | {"timings": stage.seconds()})
    return saved_fit.load(folder)


def predict(
    folder: File,
    data: File | Sequence[File] = (),
    out: File | None = None,
    *,
    lead: int | None = None,
    horizon: int | None = None,
    config: File | None = None,
    **options: Any,
) -> "Forecast":
    """Forecast the dates in `data` from their drivers, and `horizon` more steps from drivers like those of past years.

    With a `lead`, each date also sees the biomass that is at least so many steps older.
    """
    from riverfit.forecasts import forecast
    from riverfit.saved_fit import load

    fitted, paths = load(Path(folder)), _paths(data)
    if out and Path(out).resolve() in {path.resolve() for path in [*paths, *fitted.files]}:
        raise InputError(out, "this is one of the files that the forecast is made from", "Choose another --out.")
    found = forecast(fitted, paths, lead, horizon, Path(config) if config else None, options)
    if out:
        found.write(Path(out))
    return found


def report(folder: File) -> "Fit":
    """Draw the report of a saved fit again."""
    from reporting.report import render_report
    from riverfit.saved_fit import load

    saved = load(Path(folder))
    page, draft = render_report(saved.summary, saved.tables), saved.report.with_suffix(".unfinished")
    try:
        draft.write_text(page, encoding="utf-8")
        draft.replace(saved.report)
    except OSError as error:
        remedy = "Copy the fit to a folder that you can write to."
        raise InputError(saved.report, f"the report cannot be written ({error.strerror})", remedy) from error
    return saved


def _paths(files: File | Sequence[File]) -> list[Path]:
    if not isinstance(files, str | PathLike | Sequence):
        raise TypeError(f"files must be a path or a list of paths, not {type(files).__name__}; save a table first")
    return [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]


def _read(files: File | Sequence[File], settings: Settings) -> Records:
    if not (paths := _paths(files)):
        raise InputError("files", "none was given", "Name at least one file.")
    return read_records(paths, settings)
