"""The pages, from a job's state."""

from datetime import datetime
from functools import cache
from typing import Any, get_args

from fastapi.responses import HTMLResponse
from jinja2 import ChoiceLoader, Environment, PackageLoader

from riverfit.data_schemas.options import Guild, Kind
from riverfit.data_schemas.variables.roles import is_discharge
from riverfit.errors import listed
from riverfit.fitting.registry import DEFAULT, MODELS
from riverfit.reporting import templating
from riverfit.reporting.findings import ASSOCIATION, findings, headlines
from riverfit.reporting.formats import MONTHS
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
    jinja.globals |= {"models": MODELS, "default_model": DEFAULT, "corrections": forms.CORRECTIONS}
    jinja.globals |= {"guilds": get_args(Guild), "kinds": get_args(Kind), "listed": listed, "purposes": forms.COLUMNS}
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
    if own_page := fit.summary["page"]:
        return {"answers": {"What was found?": "\n".join(own_page["answers"])}, "doubts": {}}
    by_group = findings(fit.summary, fit.tables)
    doubts = {finding.group: finding.doubt for finding in by_group if finding.doubt}
    return {"answers": headlines(fit.summary, fit.tables, by_group), "doubts": doubts}


def _controls(fit: Fit) -> dict[str, Any]:
    """What the model lets a scenario change."""
    from riverfit.fitting.scenarios.loads import UNIT, loads
    from riverfit.store.restore import restore

    model, links = restore(fit), fit.tables["stations"].query("downstream_station != ''")
    panel, rates = model.panel, {rate.name: rate.meaning for rate in model.rates}
    return {
        "has_drivers": not rates,
        "links": dict(links[["station", "downstream_station"]].to_numpy())
        if model.dynamic and not model.by_day
        else {},
        "drivers": {driver.name: driver.unit for driver in panel.drivers}
        | dict.fromkeys({} if model.by_day else loads(panel), UNIT)
        | rates,
        "groups": {group.name: group.unit for group in panel.groups},
        "stations": model.cells.labels(panel)["station"].unique().tolist(),
        "operations": list(forms.OPERATIONS)[: 2 if rates else None],
        "has_discharge": any(map(is_discharge, panel.drivers)) and not model.by_day,
    }
