"""The routes of the pages. A form that succeeds leads to a page that can be loaded again."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import FormData, UploadFile

from riverfit.data_schemas.errors import InputError
from riverfit.service import forms
from riverfit.service.guard import COOKIE, LOGIN
from riverfit.service.routing import IN_TURN, TheDesk, uploads
from riverfit.service.schemas import Job, Start
from riverfit.service.understanding import without_folder
from riverfit.service.views import environment, job_page, page

router = APIRouter(include_in_schema=False)
_MOST_FIELDS = 50_000


async def _form(request: Request) -> FormData:
    return await request.form(max_fields=_MOST_FIELDS)


TheForm = Annotated[FormData, Depends(_form)]
_READ_IN_TURN = [Depends(_form), *IN_TURN]
"""A slow upload must not hold the turn."""


@router.get("/")
def home(desk: TheDesk) -> Response:
    return page("home.html", jobs=desk.store.statuses(), upload_mb=desk.upload_mb)


@router.post("/fits", dependencies=_READ_IN_TURN)
def upload(desk: TheDesk, form: TheForm) -> Response:
    return _to(desk.create(uploads(_files(form))))


@router.post("/example", dependencies=IN_TURN)
def example(desk: TheDesk) -> Response:
    return _to(desk.example())


@router.get("/fits/{key}")
def show(desk: TheDesk, key: str) -> Response:
    return job_page(desk, desk.store.get(key))


@router.post("/fits/{key}", dependencies=_READ_IN_TURN)
def correct(desk: TheDesk, key: str, form: TheForm) -> Response:
    """Every button sends the corrections, so none is lost. New files are shown before a fit can start."""
    changes, problems = forms.corrections(form, desk.store.get(key))
    job = desk.correct(key, changes)
    try:
        if more := uploads(_files(form)):
            desk.add_files(key, more)
        elif "start" in form and not (problems or job.understood.problem):
            desk.start(key, Start(quick=form["start"] == "quick"))
    except InputError as error:
        problems.append(without_folder(str(error), desk.store.folder(key)))
    if problems:
        message = " ".join([*problems, "Your other corrections were kept."])
        return job_page(desk, desk.store.get(key), HTTPStatus.UNPROCESSABLE_ENTITY, message)
    return _to(job)


@router.post("/fits/{key}/cancel")
def cancel(desk: TheDesk, key: str) -> Response:
    return _to(desk.cancel(key))


@router.post("/fits/{key}/copy", dependencies=IN_TURN)
def copy(desk: TheDesk, key: str) -> Response:
    return _to(desk.copy(key))


@router.post("/fits/{key}/delete", dependencies=IN_TURN)
def delete(desk: TheDesk, key: str) -> Response:
    desk.delete(key)
    return RedirectResponse("/", HTTPStatus.SEE_OTHER)


@router.post("/fits/{key}/scenarios", dependencies=_READ_IN_TURN)
def scenario(desk: TheDesk, key: str, form: TheForm) -> Response:
    try:
        reply = desk.scenario(key, forms.question(form))
    except InputError as error:
        message = without_folder(str(error), desk.store.folder(key))
        return job_page(desk, desk.store.get(key), HTTPStatus.UNPROCESSABLE_ENTITY, message, dict(form))
    return RedirectResponse(f"/fits/{key}#scenario-{reply.id}", HTTPStatus.SEE_OTHER)


@router.post(LOGIN)
def log_in(request: Request, token: Annotated[str, Form()] = "") -> Response:
    if not (access := request.app.state.access).accepts(token.strip()):
        return page("login.html", HTTPStatus.UNAUTHORIZED, error="That is not the access token.")
    response = RedirectResponse("/", HTTPStatus.SEE_OTHER)
    response.set_cookie(COOKIE, access.cookie, httponly=True, samesite="strict", secure=request.url.scheme == "https")
    return response


@router.get("/static/service.css")
def style() -> Response:
    return Response(environment().get_template("service.css").render(), media_type="text/css")


@router.get("/static/service.js")
def script() -> Response:
    return Response(environment().get_template("service.js").render(), media_type="text/javascript")


def _files(form: FormData) -> list[UploadFile]:
    return [own for own in form.getlist("files") if isinstance(own, UploadFile)]


def _to(job: Job) -> Response:
    return RedirectResponse(f"/fits/{job.id}", HTTPStatus.SEE_OTHER)
