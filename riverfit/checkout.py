"""In a checkout, some of riverfit's subpackages lie beside it, at the top of the repository.

A wheel holds them inside it. This finder lets a checkout run as it is, and never with the parts of another.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_PACKAGE = Path(__file__).parent
_BESIDE = ("riverfit.data_schemas", "riverfit.examples", "riverfit.fitting", "riverfit.models")


class _Finder:
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_PACKAGE.parent)]) if name in _BESIDE else None


def find_subpackages() -> None:
    if not (_PACKAGE / "models" / "__init__.py").is_file():
        sys.meta_path.insert(0, _Finder())
