"""What drives the life in a river, and how sure we are, from station records.

`read` checks records and `fit` fits a model to them. `predict`, `scenario`, `target`, `attribute` and `report` put
questions to the saved fit. `simulate` runs a model without records, and `batch` fits many basins. The examples in their
docstrings run after `import riverfit`, in a checkout or wherever `riverfit example examples` has been run.

The public names are listed once, in `__init__.pyi`, where editors and type checkers find them. Each is imported on
first use, so that `riverfit --help` does not wait for the numerical libraries.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

from riverfit.caches import provide_caches
from riverfit.checkout import find_subpackages

__version__ = "0.1.0"

_STUB = ast.parse(Path(__file__).with_suffix(".pyi").read_bytes())
_MODULES = {alias.name: line.module for line in _STUB.body if isinstance(line, ast.ImportFrom) for alias in line.names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'riverfit' has no attribute '{name}'")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


find_subpackages()
provide_caches()
