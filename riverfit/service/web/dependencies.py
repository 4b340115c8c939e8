"""What the pages and the API share."""

from collections.abc import AsyncIterator, Sequence
from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from riverfit.service.jobs.manager import JobManager
from riverfit.service.jobs.uploads import Upload


def _manager(request: Request) -> JobManager:
    return request.app.state.manager


async def _in_turn(request: Request) -> AsyncIterator[None]:
    async with request.app.state.turn:
        yield


Jobs = Annotated[JobManager, Depends(_manager)]
IN_TURN = [Depends(_in_turn, scope="function")]
"""Reading files and running scenarios go one at a time. Those that wait hold no thread, so pages stay quick."""


def uploads(files: Sequence[UploadFile]) -> list[Upload]:
    """A form with no file chosen sends one without a name."""
    return [(own.filename, own.file) for own in files if own.filename]
