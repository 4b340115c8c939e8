"""What drives the life in a river, and how sure we are, from station records.

The names below are loaded on first use, so that `riverfit --help` does not wait for the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riverfit.caches import provide_caches

if TYPE_CHECKING:
    from data_schemas.errors import InputError
    from data_schemas.records import Records
    from fitting.quantile_regression import quantile_process
    from riverfit.api import attribute, batch, fit, predict, read, report, scenario, simulate, target
    from riverfit.batches import Batch
    from riverfit.forecasts import Forecast
    from riverfit.saved_fit import Fit, UnreliableFitWarning, load
    from riverfit.scenarios import Scenarios
    from riverfit.simulations import Simulation
    from riverfit.targets import Target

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
    "InputError": "data_schemas.errors",
    "Batch": "riverfit.batches",
    "Forecast": "riverfit.forecasts",
    "Records": "data_schemas.records",
    "Scenarios": "riverfit.scenarios",
    "Simulation": "riverfit.simulations",
    "Target": "riverfit.targets",
    "quantile_process": "fitting.quantile_regression",
    **dict.fromkeys(
        ["attribute", "batch", "fit", "predict", "read", "report", "scenario", "simulate", "target"], "riverfit.api"
    ),
    **dict.fromkeys(["Fit", "UnreliableFitWarning", "load"], "riverfit.saved_fit"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'riverfit' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


provide_caches()
