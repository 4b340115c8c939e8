"""The public names. `__init__.py` reads this list, and imports each on first use."""

from riverfit.api.attribution import attribute as attribute
from riverfit.api.batches import Batch as Batch
from riverfit.api.batches import batch as batch
from riverfit.api.fits import fit as fit
from riverfit.api.forecasts import Forecast as Forecast
from riverfit.api.forecasts import predict as predict
from riverfit.api.reading import read as read
from riverfit.api.reports import report as report
from riverfit.api.scenarios import Scenarios as Scenarios
from riverfit.api.scenarios import scenario as scenario
from riverfit.api.simulations import Simulation as Simulation
from riverfit.api.simulations import simulate as simulate
from riverfit.api.targets import Target as Target
from riverfit.api.targets import target as target
from riverfit.data_schemas.records import Records as Records
from riverfit.errors import InputError as InputError
from riverfit.fitting.quantile.regression import quantile_process as quantile_process
from riverfit.store.saved_fit import Fit as Fit
from riverfit.store.saved_fit import UnreliableFitWarning as UnreliableFitWarning
from riverfit.store.saved_fit import load as load

__version__: str
