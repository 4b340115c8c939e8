import os
import tempfile
from pathlib import Path

import pytest

from riverfit.caches import provide_caches

pytestmark = pytest.mark.skipif(os.name != "posix", reason="other systems always have a folder for the user")


@pytest.fixture
def provided(tmp_path, monkeypatch):
    def provided(home):
        monkeypatch.setattr(os, "environ", {"HOME": str(home), "PYTENSOR_FLAGS": "floatX=float64"})
        provide_caches()
        return os.environ

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return provided


def test_without_a_home_folder_compiled_code_is_kept_in_the_same_private_one_each_time(provided, tmp_path):
    assert "XDG_CACHE_HOME" not in provided(tmp_path)
    first, second = (provided(tmp_path / "none") for _ in range(2))
    folder = Path(first["XDG_CACHE_HOME"])
    assert (first, folder.stat().st_mode & 0o777) == (second, 0o700)
    assert first["PYTENSOR_FLAGS"] == f"floatX=float64,base_compiledir={folder / 'pytensor'}"
    folder.chmod(0o777)
    assert Path(provided(tmp_path / "none")["XDG_CACHE_HOME"]) != folder
