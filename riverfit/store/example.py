"""The synthetic examples."""

import shutil
from importlib import resources
from pathlib import Path

from riverfit.errors import InputError, file_errors, require_known
from riverfit.fitting.registry import DEFAULT, MODELS, SURVEY

_NOTE = "These records are synthetic. riverfit's own simulator wrote them, from the values in parameters.toml.\n"


def example_files(model: str = DEFAULT, ending: str = "csv") -> list[Path]:
    require_known(model, [name for name in MODELS if name != SURVEY], "option model", "a model with an example")
    root = Path(str(resources.files("riverfit.examples")))
    return sorted((root if model == DEFAULT else root / model).glob(f"*.{ending}"))


def write_example(folder: Path, model: str) -> Path:
    """Returns its records. A file that is there already is never replaced by another."""
    files = [*example_files(model), *example_files(model, "toml")]
    with file_errors(folder, "the files cannot be written", "Choose another folder."):
        for path in files:
            if (folder / path.name).exists() and (folder / path.name).read_bytes() != path.read_bytes():
                raise InputError(folder / path.name, "another file of this name is there", "Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            if not (folder / path.name).exists():
                shutil.copyfile(path, folder / path.name)
        if not (folder / "README.txt").exists():
            (folder / "README.txt").write_text(_NOTE, encoding="utf-8")
    return folder / "station_data.csv"
