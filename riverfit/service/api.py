"""The JSON API."""

import json
from http import HTTPStatus
from typing import Any

from fastapi import APIRouter, Response, UploadFile
from fastapi.responses import HTMLResponse

from riverfit.data_schemas.errors import listed
from riverfit.service.refusals import Refusal
from riverfit.service.routing import IN_TURN, TheDesk, uploads
from riverfit.service.schemas import Changes, Job, Problem, Question, Reply, Start, Status

router = APIRouter(prefix="/api/fits", responses={"4XX": {"model": Problem, "description": "Why it was refused"}})


@router.get("")
def list_fits(desk: TheDesk) -> list[Status]:
    """The newest first."""
    return desk.store.statuses()


@router.post("", status_code=HTTPStatus.CREATED, dependencies=IN_TURN)
def upload(desk: TheDesk, files: list[UploadFile]) -> Job:
    """Make a draft from files, and show what was understood."""
    return desk.create(uploads(files))


@router.post("/example", status_code=HTTPStatus.CREATED, dependencies=IN_TURN)
def example(desk: TheDesk) -> Job:
    """Make a draft from the synthetic example."""
    return desk.example()


@router.get("/{key}")
def get_fit(desk: TheDesk, key: str) -> Job:
    return desk.store.get(key)


@router.patch("/{key}", dependencies=IN_TURN)
def correct(desk: TheDesk, key: str, changes: Changes) -> Job:
    """Change a draft's name, the purposes of its files or its settings, and read it again."""
    return desk.correct(key, changes)


@router.delete("/{key}", status_code=HTTPStatus.NO_CONTENT, dependencies=IN_TURN)
def delete(desk: TheDesk, key: str) -> None:
    desk.delete(key)


@router.post("/{key}/files", dependencies=IN_TURN)
def add_files(desk: TheDesk, key: str, files: list[UploadFile]) -> Job:
    """A file replaces an earlier one of its name."""
    return desk.add_files(key, uploads(files))


@router.post("/{key}/start", status_code=HTTPStatus.ACCEPTED)
def start(desk: TheDesk, key: str, how: Start | None = None) -> Job:
    """Put it in the queue. Ask for the fit now and then, until its state is neither queued nor running."""
    return desk.start(key, how or Start())


@router.post("/{key}/cancel")
def cancel(desk: TheDesk, key: str) -> Job:
    return desk.cancel(key)


@router.post("/{key}/copy", status_code=HTTPStatus.CREATED, dependencies=IN_TURN)
def copy(desk: TheDesk, key: str) -> Job:
    """A new draft with the same files and choices."""
    return desk.copy(key)


@router.get("/{key}/summary")
def summary(desk: TheDesk, key: str) -> dict[str, Any]:
    """The fit's summary.json."""
    return desk.fit(key).summary


@router.get("/{key}/tables/{name}")
def table(desk: TheDesk, key: str, name: str) -> list[dict[str, Any]]:
    """One of the fit's tables, a row to an object."""
    if name not in (tables := desk.fit(key).tables):
        raise Refusal(HTTPStatus.NOT_FOUND, f"There is no such table. The fit has {listed(tables, 40)}.")
    return json.loads(tables[name].to_json(orient="records", date_format="iso", date_unit="s", double_precision=15))


@router.get("/{key}/report", response_class=HTMLResponse)
def report(desk: TheDesk, key: str) -> bytes:
    return desk.report(key)


@router.get("/{key}/download", response_class=Response, responses={200: {"content": {"application/zip": {}}}})
def download(desk: TheDesk, key: str) -> Response:
    """The fit folder, its scenarios and the uploaded files."""
    headers = {"Content-Disposition": f'attachment; filename="riverfit-{desk.store.get(key).id}.zip"'}
    return Response(desk.download(key), media_type="application/zip", headers=headers)


@router.post("/{key}/scenarios", status_code=HTTPStatus.CREATED, dependencies=IN_TURN)
def run_scenario(desk: TheDesk, key: str, question: Question) -> Reply:
    return desk.scenario(key, question)


@router.get("/{key}/scenarios")
def list_scenarios(desk: TheDesk, key: str) -> list[Reply]:
    return desk.replies(key)


@router.get("/{key}/scenarios/{number}/report", response_class=HTMLResponse)
def scenario_report(desk: TheDesk, key: str, number: int) -> bytes:
    return desk.report(key, number)
