"""Replacing a fit folder all at once, so that it is always the whole of the old fit or the whole of the new."""

import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from data_schemas.errors import InputError

SUMMARY = "summary.json"
_ELSEWHERE = "Choose another folder with --out."


def check_destination(folder: Path) -> None:
    """Refuse, before any long work, a folder that cannot be written or that holds something other than a fit."""
    try:
        recover(folder)
        if Path.cwd().is_relative_to(folder.resolve()):
            raise InputError(folder, "a fit cannot replace the folder that you are working in", _ELSEWHERE)
        if folder.exists() and not (folder.is_dir() and (_holds_a_fit(folder) or not any(folder.iterdir()))):
            raise InputError(folder, "this exists and is not an earlier fit, so it was left alone", _ELSEWHERE)
        _new_stage(folder).rmdir()
    except OSError as error:
        raise _unwritable(folder, error) from error


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield an empty folder which, if all goes well, takes the place of `folder`. The user's own files move over."""
    check_destination(folder)
    target, stage = folder.resolve(), _new_stage(folder)
    try:
        yield stage
        if target.exists():
            target.rename(_previous(folder))
        stage.rename(target)
    except OSError as error:
        raise _unwritable(folder, error) from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        recover(folder)


def write_whole(path: Path, content: bytes) -> None:
    """The same for a single file."""
    draft = path.with_name(f"{path.name}.unfinished")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        remedy = "Close it if it is open, or choose a place that you can write to."
        raise InputError(path, f"the file cannot be written ({error.strerror})", remedy) from error


def recover(folder: Path) -> None:
    """Finish a replacement, or undo one that was cut off before the new fit was in place."""
    target, previous = folder.resolve(), _previous(folder)
    if previous.is_dir():
        _keep_the_rest(previous, target)


def _keep_the_rest(old: Path, new: Path) -> None:
    """Move whatever `new` lacks from `old`, and delete the remainder."""
    if not new.exists():
        old.rename(new)
    elif old.is_dir() and not old.is_symlink():
        for entry in list(old.iterdir()):
            _keep_the_rest(entry, new / entry.name)
        old.rmdir()
    else:
        old.unlink()


def _holds_a_fit(folder: Path) -> bool:
    try:
        return {"format_version", "provenance"} <= set(json.loads((folder / SUMMARY).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return False


def _beside(folder: Path, ending: str) -> Path:
    target = folder.resolve()
    return target.parent / f".{target.name}.{ending}"


def _previous(folder: Path) -> Path:
    return _beside(folder, "riverfit-previous")


def _new_stage(folder: Path) -> Path:
    stage = _beside(folder, f"unfinished-{uuid.uuid4().hex[:8]}")
    stage.mkdir(parents=True)
    return stage


def _unwritable(folder: Path, error: OSError) -> InputError:
    remedy = "Close any of its files that are open, check the free space, or choose another folder with --out."
    return InputError(folder, f"the fit cannot be written here ({error.strerror})", remedy)
