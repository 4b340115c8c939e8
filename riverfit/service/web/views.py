"""The pages, from a job's state."""

from datetime import datetime
from functools import cache
from typing import Any

from fastapi.responses import HTMLResponse
from jinja2 import ChoiceLoader, Environment, PackageLoader

from riverfit.data_schemas.variables.roles import Variable, is_discharge
from riverfit.reporting import templating
from riverfit.reporting.findings import ASSOCIATION, findings
from riverfit.reporting.formats import MONTHS
from riverfit.reporting.headlines import headlines
from riverfit.service.jobs.manager import JobManager
from riverfit.service.jobs.schemas import ACTIVE, Job
from riverfit.service.web import forms
from riverfit.service.web.wording import for_the_page
from riverfit.stages import TITLES
from riverfit.store.saved_fit import Fit


@cache
def environment() -> Environment:
    jinja = templating.environment()
    jinja.loader = ChoiceLoader([PackageLoader("riverfit.service"), PackageLoader("riverfit.reporting")])
    jinja.filters |= {
        "for_the_page": for_the_page,
        "local": lambda when: f"{datetime.fromisoformat(when).astimezone():%Y-%m-%d %H:%M}",
    }
    jinja.globals |= {"titles": TITLES, "months": MONTHS, "shown_link": forms.shown_link, "association": ASSOCIATION}
    return jinja


def page(template: str, status: int = 200, **values: Any) -> HTMLResponse:
    return HTMLResponse(environment().get_template(template).render({"error": ""} | values), status)


def job_page(
    manager: JobManager, job: Job, status: int = 200, error: str = "", sent: dict[str, Any] | None = None
) -> HTMLResponse:
    """`sent` is what the scenario's form held."""
    if job.state in ACTIVE:
        queue = [active.id for active in manager.store.statuses(*ACTIVE)]
        ahead = queue.index(job.id) if job.id in queue else 0
        return page("progress.html", status, job=job, ahead=ahead, error=error)
    if job.state != "finished":
        return page("check.html", status, job=job, error=error)
    fit = manager.fit(job.id)
    given = {"job": job, "summary": fit.summary, "replies": manager.replies(job.id), "error": error, "sent": sent or {}}
    return page("results.html", status, **given, **_answers(fit), **_controls(fit))


def _answers(fit: Fit) -> dict[str, Any]:
    if fit.model != "mdm":
        return {"answers": {"What was found?": "\n".join(fit.summary["page"]["answers"])}, "doubts": {}}
    by_group = findings(fit.summary, fit.tables)
    doubts = {finding.group: finding.doubt for finding in by_group if finding.doubt}
    return {"answers": headlines(fit.summary, fit.tables, by_group), "doubts": doubts}


def _controls(fit: Fit) -> dict[str, Any]:
    stations, variables = fit.tables["stations"], fit.tables["variables"].set_index("variable", drop=False)
    links = stations[stations["downstream_station"] != ""]
    controls = {"mdm": fit.model == "mdm", "links": dict(links[["station", "downstream_station"]].to_numpy())}
    if fit.model != "mdm":
        from riverfit.api.network_fits import restore_network
        from riverfit.fitting.network.questions import levers_of

        model = restore_network(fit)[0]
        meanings = {unknown.name: unknown.meaning for unknown in model.model.unknowns}
        levers = {
            "drivers": {name: meanings.get(name, "") for name in levers_of(model)},
            "operations": list(forms.OPERATIONS)[:2],
        }
        return controls | levers | ({} if model.model.in_time else {"links": {}})
    drivers, groups = (
        variables.loc[fit.tables[table][name].unique()] for table, name in (("drivers", "driver"), ("trends", "group"))
    )
    return controls | {
        "drivers": drivers["unit"].to_dict(),
        "groups": groups["unit"].to_dict(),
        "stations": fit.tables["fitted"]["station"].unique().tolist(),
        "operations": list(forms.OPERATIONS),
        "has_discharge": any(
            is_discharge(Variable(row.variable, row.unit, row.role, "")) for row in drivers.itertuples()
        ),
    }
