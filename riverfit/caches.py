"""Somewhere to keep compiled code, for an account that has no home folder of its own."""

import os
import stat
import tempfile
from pathlib import Path


def provide_caches() -> None:
    """numba turns to the home folder if the install is read-only. PyTensor and ArviZ do not start without one."""
    if os.name != "posix" or os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111, as Path.home() may raise
        return
    folder = _private_folder()
    for name in ("XDG_CACHE_HOME", "MPLCONFIGDIR"):
        os.environ.setdefault(name, str(folder))
    if "compiledir" not in (flags := os.environ.get("PYTENSOR_FLAGS", "")):
        os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, f"base_compiledir={folder / 'pytensor'}"]))


def _private_folder() -> Path:
    """What is cached is later run, so a folder that anyone else could write to is not used."""
    folder = Path(tempfile.gettempdir()) / f"riverfit-cache-{os.getuid()}"
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    except OSError:
        pass
    return Path(tempfile.mkdtemp(prefix="riverfit-cache-"))
