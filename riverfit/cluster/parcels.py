"""A fit as a task: its inputs go out as bytes, and its folder comes back as bytes."""

import hashlib
import json
import os
import tempfile
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from riverfit import __version__
from riverfit.api.reading import read_for, whole_river_file
from riverfit.data_schemas.errors import InputError, unopened
from riverfit.data_schemas.records import sorted_out
from riverfit.fitting.progress import Stages
from riverfit.settings import PATHS, Settings
from riverfit.stages import Stopwatch
from riverfit.store.folder import replacing
from riverfit.store.saved_fit import Fit, UnreliableFitWarning, load, require_whole

Files = dict[str, bytes]
"""By path, with / between its parts."""
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_ONE_FIT = threading.Lock()
"""A fit uses all its worker's cores, and sets limits that hold for the whole process."""


@dataclass(frozen=True)
class Parcel:
    files: Files
    records: list[str]
    settings: Settings
    """Its paths are those of `files`."""

    @cached_property
    def digest(self) -> str:
        contents = {name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()}
        facts = [contents, self.records, self.settings.model_dump(mode="json"), __version__]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    def fit(self, stages: Stages) -> Files:
        from riverfit.api.fits import fit_and_save

        with _ONE_FIT, tempfile.TemporaryDirectory() as place:
            root, stage = Path(place), Stopwatch(stages)
            stage("reading")
            _write(self.files, root)
            paths: dict[str, Path] = {name: root / path for name in PATHS if (path := getattr(self.settings, name))}
            settings = self.settings.model_copy(update=paths)
            try:
                with warnings.catch_warnings(action="ignore", category=UnreliableFitWarning):
                    records = read_for([root / name for name in self.records], settings)
                    fit = fit_and_save(records, settings, root / "fit", stage, self.digest)
            except InputError as error:
                where = str(error.args[0])
                raise InputError(
                    Path(where).name if where.startswith(place + os.sep) else where, *error.args[1:]
                ) from None
            return {path.relative_to(fit.folder).as_posix(): path.read_bytes() for path in fit.files}

    def fitted_in(self, folder: Path) -> Fit | None:
        """The fit in the folder, if it is whole and was made from just this."""
        try:
            with warnings.catch_warnings(action="ignore", category=UnreliableFitWarning):
                fit = require_whole(load(folder))
        except InputError:
            return None
        return fit if fit.summary["provenance"].get("digest") == self.digest else None


def pack(paths: Sequence[Path], settings: Settings) -> Parcel:
    """Everything that `fit` would read, the files that it finds beside the records included."""
    records, stations = sorted_out(paths, settings)
    river = whole_river_file(records[0], settings)
    network = river if settings.model == "meta-ecosystem" and river.exists() else settings.network
    files: Files = {}

    def packed(path: Path, folder: object) -> str:
        parts = [path.with_suffix(case(ending)) for ending in _SHAPEFILE_PARTS for case in (str.lower, str.upper)]
        try:
            for own in [path, *filter(Path.is_file, parts if path.suffix.lower() == ".shp" else [])]:
                files[f"{folder}/{own.name}"] = own.read_bytes()
        except OSError as error:
            raise unopened(path, error) from error
        return f"{folder}/{path.name}"

    names = [packed(path, number) for number, path in enumerate(records)]
    others = {
        name: Path(packed(path, name)) for name, path in {"stations": stations, "network": network}.items() if path
    }
    return Parcel(files, names, settings.model_copy(update=others))


def unpack(files: Files, folder: Path) -> None:
    """An earlier fit there is replaced only by a whole one."""
    with replacing(folder) as new:
        _write(files, new)


def _write(files: Files, folder: Path) -> None:
    for name, content in files.items():
        path = folder / name
        if not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(name, "this would be written outside its folder", "Check who runs the cluster.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
