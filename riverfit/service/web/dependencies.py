"""The FastAPI dependencies that the pages and the JSON API share."""

from collections.abc import AsyncIterator, Sequence
from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from riverfit.service.jobs.manager import JobManager
from riverfit.service.jobs.uploads import Upload


def _manager(request: Request) -> JobManager:
    return request.app.state.manager


async def _locked(request: Request) -> AsyncIterator[None]:
    async with request.app.state.lock:
        yield


Jobs = Annotated[JobManager, Depends(_manager)]
ONE_AT_A_TIME = [Depends(_locked, scope="function")]
"""Reading files and running scenarios go one at a time. Those that wait hold no thread, so pages stay quick."""


def uploads(fields: Sequence[object]) -> list[Upload]:
    """The files among a form's fields. A form with no file chosen sends one without a name."""
    return [(field.filename, field.file) for field in fields if isinstance(field, UploadFile) and field.filename]
