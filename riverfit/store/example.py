"""The synthetic examples."""

import shutil
from importlib import resources
from pathlib import Path

from riverfit.errors import InputError, listed

_MODELS = ("mdm", "metapopulation", "consumer-resource", "meta-ecosystem")
_NOTE = "These records are synthetic. riverfit's own simulator wrote them, from the values in parameters.toml.\n"


def example_files(model: str = "mdm", ending: str = "csv") -> list[Path]:
    if model not in _MODELS:
        raise InputError("option model", f'there is no example for "{model}"', f"There are {listed(_MODELS)}.")
    root = Path(str(resources.files("riverfit.examples")))
    return sorted((root if model == "mdm" else root / model).glob(f"*.{ending}"))


def write_example(folder: Path, model: str) -> Path:
    """Returns its records. A file that is there already is never replaced by another."""
    files = [*example_files(model), *example_files(model, "toml")]
    try:
        for path in files:
            if (folder / path.name).exists() and (folder / path.name).read_bytes() != path.read_bytes():
                raise InputError(folder / path.name, "another file of this name is there", "Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            if not (folder / path.name).exists():
                shutil.copyfile(path, folder / path.name)
        if not (folder / "README.txt").exists():
            (folder / "README.txt").write_text(_NOTE, encoding="utf-8")
    except OSError as error:
        raise InputError(folder, f"the files cannot be written ({error.strerror})", "Choose another folder.") from error
    return folder / "station_data.csv"
