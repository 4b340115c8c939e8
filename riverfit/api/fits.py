"""From checked records to a fit folder."""

from dataclasses import replace
from pathlib import Path

from riverfit.data_schemas.records import Records
from riverfit.fitting.analysis import analyse
from riverfit.fitting.sampling.nuts import FULL
from riverfit.reporting.report import render_report
from riverfit.settings import Settings
from riverfit.stages import Stopwatch
from riverfit.store import saved_fit, summary
from riverfit.store.folder import check_destination, replacing
from riverfit.store.provenance import fingerprints
from riverfit.store.saved_fit import Fit


def fit_and_save(records: Records, settings: Settings, folder: Path, stage: Stopwatch, digest: str = "") -> Fit:
    """A `digest` of the inputs lets a batch see later that nothing has changed."""
    fixed = replace(FULL, tune=settings.draws // 2, draws=(settings.draws,)) if settings.draws else FULL
    plan = None if settings.quick else fixed
    if settings.model == "mdm":
        records.require_enough()
        inputs = fingerprints(*records.files, records.stations_file, records.network_file)
        check_destination(folder)
        analysis = analyse(records, settings.structure, plan, settings.seed, stage)
        tables = summary.all_tables(records, analysis)
        posterior = analysis.model.posterior
        diverged = analysis.model.diverged
        facts = summary.build_summary(records, analysis, settings, tables, inputs)
    else:
        from riverfit.api.network_fits import analyse_network
        from riverfit.api.surveys import survey_of
        from riverfit.reporting.network_report import render_network_report

        survey, network = survey_of(records, settings)
        check_destination(folder)
        fit, facts, tables = analyse_network(records, survey, network, settings, plan, stage)
        posterior, diverged = fit.posterior, fit.diverged

    facts["provenance"] |= {"digest": digest} if digest else {}
    drawing = stage("report")
    with replacing(folder) as new:
        saved = saved_fit.write_tables(new, tables)
        saved_fit.write_posterior(new, posterior, diverged, facts["verdict"])
        page = render_report(facts, saved, drawing) if settings.model == "mdm" else render_network_report(facts, saved)
        (new / saved_fit.REPORT).write_bytes(page.encode())
        saved_fit.write_summary(new, facts | {"timings": stage.seconds()})
    return saved_fit.load(folder)
