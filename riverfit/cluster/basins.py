"""The basins that a batch is given: files, folders, or folders of those folders."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riverfit.api.reading import Purpose, purpose_of
from riverfit.data_schemas.errors import InputError, listed
from riverfit.settings import PATHS, Settings, resolve_settings
from riverfit.store.folder import kind_in

_OWN_SETTINGS = "settings.toml"


@dataclass(frozen=True)
class Basin:
    name: str
    source: Path

    def inputs(self, config: Path | None, options: dict[str, Any]) -> tuple[list[Path], Settings]:
        """A folder's own settings override the `config`, and the `options` override both."""
        if not self.source.is_dir():
            return [self.source], resolve_settings(config, options)
        _refuse_records_below(self.source, _folders(self.source))
        own = self.source / _OWN_SETTINGS
        settings = resolve_settings(config, options, own if own.is_file() else None)
        for purpose in PATHS:
            files = [] if getattr(settings, purpose) else _files(self.source, purpose)
            if len(files) > 1:
                cause = f"{listed(path.name for path in files)} could each be the {purpose}"
                raise InputError(self.source, cause, f'Name one in a {_OWN_SETTINGS} there: {purpose} = "FILE"')
            if files:
                settings = settings.model_copy(update={purpose: files[0]})
        named = {path.resolve() for path in (settings.stations, settings.network) if path}
        if not (records := [path for path in _files(self.source, "records") if path.resolve() not in named]):
            raise InputError(self.source, "it holds no records", "Put the basin's tables or workbooks in it.")
        return records, settings


def find_basins(sources: Sequence[Path], out: Path) -> list[Basin]:
    """A file is named after itself, or after its folder if others have its name too."""
    found: dict[Path, Path] = {}
    for source in sources:
        if not source.exists():
            raise InputError(source, "there is no such file or folder", "Check its name.")
        found |= {own.resolve(): own for own in _within(source, out)}
    if len(found) > 1:  # a pattern such as *.csv also catches the stations
        found = {whole: own for whole, own in found.items() if own.is_dir() or purpose_of(own.name) != "stations"}
    names = {whole: whole.name if whole.is_dir() else whole.stem for whole in found}
    counts = Counter(name.casefold() for name in names.values())
    names = {
        whole: whole.parent.name if counts[name.casefold()] > 1 and whole.is_file() else name
        for whole, name in names.items()
    }
    for name, count in Counter(name.casefold() for name in names.values()).items():
        if count > 1:
            alike = listed(found[whole] for whole, own in names.items() if own.casefold() == name)
            raise InputError("basins", f"{alike} would have the same name", "Rename one, or run them in two batches.")
    if not names:
        raise InputError("basins", "none was given", "Name files of records, or a folder for each basin.")
    return [Basin(name, found[whole]) for whole, name in names.items()]


def _within(source: Path, out: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    folders = [own for own in _folders(source) if own.resolve() != out.resolve()]
    if not _files(source, "records"):
        return folders or [source]
    _refuse_records_below(source, folders)
    return [source]


def _refuse_records_below(basin: Path, folders: list[Path]) -> None:
    """They would not be read."""

    def holds_records(folder: Path) -> bool:
        return bool(_files(folder, "records")) or any(
            holds_records(own) for own in _folders(folder) if not own.is_symlink()
        )

    if others := [own.name for own in folders if holds_records(own)]:
        cause = "it holds records, and so do" if _files(basin, "records") else "its records are in"
        remedy = "Put each basin's records directly in one folder, or name the basins one by one."
        raise InputError(basin, f"{cause} its folders {listed(others)}", remedy)


def _folders(folder: Path) -> list[Path]:
    """Without hidden ones, and earlier results."""
    return [own for own in _entries(folder) if own.is_dir() and not (own.name.startswith((".", "__")) or kind_in(own))]


def _files(folder: Path, purpose: Purpose) -> list[Path]:
    return [own for own in _entries(folder) if own.is_file() and purpose_of(own.name) == purpose]


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(folder, f"the folder cannot be opened ({error.strerror})", "Check who may read it.") from error
