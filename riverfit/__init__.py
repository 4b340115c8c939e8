"""What drives the life in a river, and how sure we are, from station records.

`read` checks records and `fit` fits a model to them. `predict`, `scenario`, `target`, `attribute`, `impact` and
`report` put questions to the saved fit. `simulate` runs a model without records, and `batch` fits many basins. The
examples in their docstrings run after `import riverfit`, in a checkout or after `riverfit example examples`.

The public names are listed once, in `__init__.pyi`, where editors and type checkers find them. Each is imported on
first use, so that `riverfit --help` does not wait for the numerical libraries.
"""

from pathlib import Path

from lazy_loader import attach_stub

from riverfit.caches import provide_caches

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)

# A wheel holds data_schemas, examples, fitting and models inside this package. In a checkout they lie beside it.
if not (Path(__file__).parent / "models" / "__init__.py").is_file():
    __path__.append(str(Path(__file__).parents[1]))
provide_caches()
