"""What drives the life in a river, and how sure we are, from station records.

The names below are loaded on first use, so that `riverfit --help` does not wait for the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riverfit.caches import provide_caches
from riverfit.checkout import find_subpackages

if TYPE_CHECKING:
    from riverfit.api.batches import Batch
    from riverfit.api.forecasts import Forecast
    from riverfit.api.functions import attribute, batch, fit, predict, read, report, scenario, simulate, target
    from riverfit.api.scenarios import Scenarios
    from riverfit.api.simulations import Simulation
    from riverfit.api.targets import Target
    from riverfit.data_schemas.errors import InputError
    from riverfit.data_schemas.records import Records
    from riverfit.fitting.quantile.regression import quantile_process
    from riverfit.store.saved_fit import Fit, UnreliableFitWarning, load

__version__ = "0.1.0"
__all__ = [
    "Batch",
    "Fit",
    "Forecast",
    "InputError",
    "Records",
    "Scenarios",
    "Simulation",
    "Target",
    "UnreliableFitWarning",
    "attribute",
    "batch",
    "fit",
    "load",
    "predict",
    "quantile_process",
    "read",
    "report",
    "scenario",
    "simulate",
    "target",
]

_HOMES = {
    "InputError": "riverfit.data_schemas.errors",
    "Batch": "riverfit.api.batches",
    "Forecast": "riverfit.api.forecasts",
    "Records": "riverfit.data_schemas.records",
    "Scenarios": "riverfit.api.scenarios",
    "Simulation": "riverfit.api.simulations",
    "Target": "riverfit.api.targets",
    "quantile_process": "riverfit.fitting.quantile.regression",
    **dict.fromkeys(
        ["attribute", "batch", "fit", "predict", "read", "report", "scenario", "simulate", "target"],
        "riverfit.api.functions",
    ),
    **dict.fromkeys(["Fit", "UnreliableFitWarning", "load"], "riverfit.store.saved_fit"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'riverfit' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


find_subpackages()
provide_caches()
