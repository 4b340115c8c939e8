"""Provenance: the SHA-256 of a result's inputs, its settings, and the versions of the libraries."""

import hashlib
import platform
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from riverfit import __version__
from riverfit.fitting.results.summary import Provenance

LIBRARIES = ("numpy", "scipy", "pandas", "numba", "pymc", "pytensor", "nutpie", "arviz", "statsmodels", "scikit-learn")


def fingerprints(*paths: Path | None) -> list[dict]:
    return [{"file": path.name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()} for path in paths if path]


def provenance(
    inputs: list[dict], settings: dict[str, Any], seed: int, libraries: Sequence[str] = LIBRARIES
) -> Provenance:
    versions = {"riverfit": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in libraries}
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return {"created": created, "inputs": inputs, "settings": settings, "seed": seed, "versions": versions}
