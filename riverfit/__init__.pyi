"""The public names. `__init__.py` reads this list, and imports each on first use."""

from .api.attribution import attribute as attribute
from .api.batches import Batch as Batch
from .api.batches import batch as batch
from .api.fits import fit as fit
from .api.forecasts import Forecast as Forecast
from .api.forecasts import predict as predict
from .api.impacts import Impact as Impact
from .api.impacts import impact as impact
from .api.reading import read as read
from .api.reports import report as report
from .api.scenarios import Scenarios as Scenarios
from .api.scenarios import scenario as scenario
from .api.simulations import Simulation as Simulation
from .api.simulations import simulate as simulate
from .api.targets import Target as Target
from .api.targets import target as target
from .data_schemas.records import Records as Records
from .errors import InputError as InputError
from .fitting.quantile.regression import quantile_process as quantile_process
from .store.saved_fit import Fit as Fit
from .store.saved_fit import UnreliableFitWarning as UnreliableFitWarning
from .store.saved_fit import load as load

__version__: str
