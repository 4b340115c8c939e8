"""Everything that can be done with a job. The pages and the API are two ways to ask for it."""

import io
import secrets
import shutil
import threading
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import Path

from starlette.exceptions import HTTPException

import riverfit
from riverfit.data_schemas.errors import InputError, listed
from riverfit.service.jobs.checking import check_files
from riverfit.service.jobs.schemas import (
    ACTIVE,
    EDITABLE,
    Changes,
    Choices,
    Job,
    Question,
    Reply,
    Start,
    State,
    Understanding,
)
from riverfit.service.jobs.store import FILES, FIT, SCENARIOS, Store
from riverfit.service.jobs.uploads import Upload, checked_settings, save
from riverfit.store.example import example_files
from riverfit.store.folder import write_whole
from riverfit.store.saved_fit import REPORT, Fit, load

_REPLY = "reply.json"


@dataclass(frozen=True)
class JobManager:
    store: Store
    upload_mb: float
    queue: int
    _editing: threading.Lock = field(default_factory=threading.Lock)
    """Held while a job's files or choices change, so that a fit starts on just what was checked."""

    def create(self, uploads: Sequence[Upload], name: str = "", like: Choices | None = None) -> Job:
        key = secrets.token_hex(8)
        folder = self.store.folder(key)
        try:
            uploaded = save(uploads, folder / FILES, Choices(), self.upload_mb)
            saved = like or uploaded
            first = next((own for own, purpose in saved.files.items() if purpose == "records"), next(iter(saved.files)))
            job = Job(
                id=key,
                name=name or first,
                created=datetime.now(UTC).isoformat(timespec="seconds"),
                choices=saved,
                understood=check_files(saved, folder / FILES, Understanding()),
            )
            self.store.add(job)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return job

    def example(self) -> Job:
        return self.create(_opened(example_files()), "The example (synthetic)")

    def copy(self, key: str) -> Job:
        """A draft with the same files and choices."""
        job, folder = self.store.get(key), self.store.folder(key) / FILES
        return self.create(
            _opened([folder / name for name in job.choices.files]), f"{job.name[:190]}, again", job.choices
        )

    def add_files(self, key: str, uploads: Sequence[Upload]) -> Job:
        with self._editing:
            job = self._within(key, EDITABLE)
            return self._check(
                job, save(uploads, self.store.folder(key) / FILES, job.choices, self.upload_mb), job.name
            )

    def correct(self, key: str, changes: Changes) -> Job:
        with self._editing:
            job = self._within(key, EDITABLE)
            if unknown := set(changes.files) - set(job.choices.files):
                raise InputError(
                    listed(unknown), "no such file was uploaded", f"There are {listed(job.choices.files)}."
                )
            settings = job.choices.settings if changes.settings is None else changes.settings
            checked_settings(settings)
            choices = Choices(files=job.choices.files | changes.files, settings=settings)
            name = changes.name or job.name
            if choices == job.choices:
                self.store.change(key, EDITABLE, name=name)
                return self.store.get(key)
            return self._check(job, choices, name)

    def start(self, key: str, how: Start) -> Job:
        with self._editing:
            job = self._within(key, EDITABLE)
            if job.understood.problem:
                raise HTTPException(HTTPStatus.CONFLICT, f"It cannot be fitted yet. {job.understood.problem}")
            if len(self.store.statuses(*ACTIVE)) >= self.queue:
                message = f"The queue is full: {self.queue} fits are waiting or running. Yours is kept; start it later."
                raise HTTPException(HTTPStatus.TOO_MANY_REQUESTS, message)
            job.choices.settings["quick"] = how.quick
            checked_settings(job.choices.settings)
            self.store.enqueue(key, EDITABLE, choices=job.choices)
        return self.store.get(key)

    def cancel(self, key: str) -> Job:
        self.store.change(key, ACTIVE, state="cancelled", stage="", share=0.0, message="The fit was cancelled.")
        return self._within(key, ["cancelled"])

    def delete(self, key: str) -> None:
        with self._editing:
            if not self.store.remove(key, (*EDITABLE, "finished")):
                self._within(key, ())
            shutil.rmtree(self.store.folder(key), ignore_errors=True)

    def fit(self, key: str) -> Fit:
        return load(self.fit_folder(key))

    def fit_folder(self, key: str) -> Path:
        self._within(key, ["finished"])
        return self.store.folder(key) / FIT

    def scenario(self, key: str, question: Question) -> Reply:
        if not (question.changes or question.barriers):
            raise InputError("the scenario", "it changes nothing", 'Give some "changes" or "barriers".')
        found = riverfit.scenario(self.fit_folder(key), **question.model_dump())
        with self._editing:
            number = 1 + max((own.id for own in self.replies(key)), default=0)
            folder = self.store.folder(key) / SCENARIOS / str(number)
            shutil.rmtree(folder, ignore_errors=True)  # it has no reply, so it was cut off
            found.write(folder)
            reply = Reply(
                id=number, question=question, measure=found.measure, answer=found.answers[0], warnings=found.warnings
            )
            write_whole(folder / _REPLY, reply.model_dump_json().encode())
        return reply

    def replies(self, key: str) -> list[Reply]:
        """The newest first."""
        paths = (self.fit_folder(key).parent / SCENARIOS).glob(f"*/{_REPLY}")
        return sorted((Reply.model_validate_json(path.read_bytes()) for path in paths), key=lambda own: -own.id)

    def report(self, key: str, scenario: int | None = None) -> bytes:
        folder = self.fit_folder(key)
        path = (folder if scenario is None else folder.parent / SCENARIOS / str(scenario)) / REPORT
        if scenario is not None and scenario not in [own.id for own in self.replies(key)]:
            raise HTTPException(HTTPStatus.NOT_FOUND, "There is no such scenario.")
        return path.read_bytes()

    def download(self, key: str) -> bytes:
        """The fit folder, the scenarios and the uploaded files, zipped."""
        folder, buffer = self.fit_folder(key).parent, io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in sorted(own for part in (FIT, SCENARIOS, FILES) for own in (folder / part).rglob("*")):
                if path.is_file():
                    archive.write(path, path.relative_to(folder))
        return buffer.getvalue()

    def _check(self, job: Job, choices: Choices, name: str) -> Job:
        understood = check_files(choices, self.store.folder(job.id) / FILES, job.understood)
        self.store.change(
            job.id, EDITABLE, name=name, choices=choices, understood=understood, state="draft", message=""
        )
        return self.store.get(job.id)

    def _within(self, key: str, states: Sequence[State]) -> Job:
        if (job := self.store.get(key)).state not in states:
            remedy = {"finished": "To change it, make a copy.", "draft": "Start it first."}.get(job.state, "")
            remedy = "Wait for it, or cancel it." if job.state in ACTIVE else remedy
            raise HTTPException(
                HTTPStatus.CONFLICT, f"That cannot be done, as the state of this fit is {job.state}. {remedy}".strip()
            )
        return job


def _opened(paths: Sequence[Path]) -> list[Upload]:
    return [(path.name, io.BytesIO(path.read_bytes())) for path in paths]
