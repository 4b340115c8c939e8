"""The jobs, in SQLite beside their folders. Every change is one transaction, so a kill cannot leave half of one."""

import json
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from starlette.exceptions import HTTPException

from riverfit.errors import InputError
from riverfit.service.jobs.schemas import Job, State, Status

STORE_VERSION = 1
DATABASE, _LOCK, _JOBS = "jobs.sqlite", "server.lock", "jobs"
FILES, FIT, SCENARIOS = "files", "fit", "scenarios"
"""The folders of a job."""
_TABLE = f"""
BEGIN;
CREATE TABLE jobs (
    id TEXT PRIMARY KEY, name TEXT, created TEXT, state TEXT, stage TEXT, share REAL, message TEXT, outcome TEXT,
    attempts INTEGER, queued REAL, choices TEXT, understood TEXT
);
PRAGMA user_version = {STORE_VERSION};
COMMIT;
"""
_ELSEWHERE = "Choose another folder with --store."


class Store:
    """One server at a time holds it, until `close` or its death."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        try:
            if not (root / _LOCK).exists() and not (root / DATABASE).exists() and any(root.glob("[!.]*")):
                raise InputError(root, "this holds other files, so it was left alone", _ELSEWHERE)
            root.mkdir(parents=True, exist_ok=True)
            self._lock = sqlite3.connect(root / _LOCK, timeout=0, isolation_level=None, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            raise InputError(root, f"the folder cannot be written ({error})", _ELSEWHERE) from error
        try:
            self._open()
        except InputError:
            self.close()
            raise

    def _open(self) -> None:
        try:
            self._lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            raise InputError(self.root, "another server is using it", f"Stop that one. Or: {_ELSEWHERE}") from error
        try:
            with self._connection() as database:
                (version,) = database.execute("PRAGMA user_version").fetchone()
                if not version:
                    database.executescript(_TABLE)
        except sqlite3.Error as error:
            remedy = f"Restore it. The fits under {_JOBS} are ordinary fit folders, and open without it."
            raise InputError(self.root / DATABASE, f"the file is damaged ({error})", remedy) from error
        if version > STORE_VERSION:
            cause = f"the store has format {version}, and this riverfit reads up to {STORE_VERSION}"
            raise InputError(self.root, cause, "Upgrade riverfit.")

    def close(self) -> None:
        self._lock.close()

    def folder(self, job: str) -> Path:
        if not re.fullmatch("[0-9a-f]+", job):
            raise _no_such_job()
        return self.root / _JOBS / job

    def add(self, job: Job) -> None:
        values = _columns(dict(job))
        with self._connection() as database:
            database.execute(f"INSERT INTO jobs ({', '.join(values)}) VALUES (:{', :'.join(values)})", values)

    def get(self, job: str) -> Job:
        with self._connection() as database:
            row = database.execute("SELECT * FROM jobs WHERE id = ?", [job]).fetchone()
        if row is None:
            raise _no_such_job()
        return Job(**dict(row) | {name: json.loads(row[name]) for name in ("choices", "understood")})

    def statuses(self, *states: State) -> list[Status]:
        """Those in the `states`, in the order of the queue; or all, the newest first."""
        chosen = f"WHERE state IN ({_placeholders(states)}) ORDER BY queued" if states else "ORDER BY rowid DESC"
        with self._connection() as database:
            rows = database.execute(f"SELECT {', '.join(Status.model_fields)} FROM jobs {chosen}", states)
            return [Status(**row) for row in rows]

    def change(self, job: str, within: Sequence[State], **values: Any) -> bool:
        """Set the `values` only if the job is `within` these states, and say whether it was."""
        settings = ", ".join(f"{name} = ?" for name in values)
        with self._connection() as database:
            statement = f"UPDATE jobs SET {settings} WHERE id = ? AND state IN ({_placeholders(within)})"
            return bool(database.execute(statement, [*_columns(values).values(), job, *within]).rowcount)

    def move(self, job: str, within: Sequence[State], state: State, **values: Any) -> bool:
        """`change` its state, and clear the progress and the message of the one before."""
        return self.change(job, within, **{"state": state, "stage": "", "share": 0.0, "message": ""} | values)

    def remove(self, job: str, within: Sequence[State]) -> bool:
        with self._connection() as database:
            statement = f"DELETE FROM jobs WHERE id = ? AND state IN ({_placeholders(within)})"
            return bool(database.execute(statement, [job, *within]).rowcount)

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self.root / DATABASE, timeout=60)) as database, database:
            database.row_factory = sqlite3.Row
            yield database


def _columns(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value.model_dump_json() if isinstance(value, BaseModel) else value for name, value in values.items()}


def _placeholders(values: Sequence[object]) -> str:
    return ", ".join("?" * len(values))


def _no_such_job() -> HTTPException:
    return HTTPException(HTTPStatus.NOT_FOUND, "There is no such fit. It may have been deleted.")
