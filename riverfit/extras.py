"""The libraries that only some commands need."""

import sys
from importlib.util import find_spec

from riverfit.errors import InputError

_CLUSTER = {"distributed": "distributed", "cryptography": "cryptography"}
EXTRAS = {
    "cluster": _CLUSTER,
    "serve": {"fastapi": "fastapi", "uvicorn": "uvicorn", "python_multipart": "python-multipart"} | _CLUSTER,
}
"""By module, the package that brings it."""


def require_extra(extra: str, command: str) -> None:
    if missing := [package for module, package in EXTRAS[extra].items() if find_spec(module) is None]:
        remedy = f'Install it with: "{sys.executable}" -m pip install {" ".join(missing)}'
        raise InputError(command, f'it needs the extra "{extra}", which is not installed', remedy)


def require_cluster(scheduler: str | None, workers: int | None) -> None:
    require_extra("cluster", "batch")
    if workers is not None and (scheduler or workers < 1):
        remedy = "It must be 1 or more, and a scheduler brings its own workers."
        raise InputError("option workers", f'"{workers}" is not allowed', remedy)
