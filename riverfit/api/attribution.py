"""`attribute`: Shapley attribution of the change between any two periods, from a saved fit."""

from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit.api.arguments import File, require_apart
from riverfit.errors import InputError
from riverfit.fitting.attribution.table import CHANGE, attribution_table
from riverfit.fitting.protocol import FittedModel
from riverfit.fitting.scenarios.phrases import read_period
from riverfit.store.restore import restore
from riverfit.store.saved_fit import load, write_result


def attribute(folder: File, before: str, after: str, out: File | None = None) -> pd.DataFrame:
    """Divide the change in biomass between two periods among what it goes with, by Shapley values.

    Parameters
    ----------
    folder : path
        A folder that `fit` wrote.
    before : str
        The earlier period: "2004", "2000:2004" or "2000-03:2001-06".
    after : str
        A period that begins after `before` has ended.
    out : path, optional
        A CSV file to save the table in.

    Returns
    -------
    pandas.DataFrame
        A row for each `group`, `station` and `source`: its `contribution` to the `total` change in a typical sample,
        in percent, with the 90 % interval `q05` to `q95`. A row without a station is for the whole river.

    Raises
    ------
    InputError
        If the periods overlap, lie outside the record or hold too few samples, or the fit has no estimated effects.

    Warns
    -----
    UnreliableFitWarning
        If the fit did not converge.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> parts = riverfit.attribute("example_fit", "2016", "2018:2019")
    >>> fish = parts.query("group == 'fish' and station == ''")
    >>> fish["source"].tolist()[-4:]
    ['season', 'competition', 'dispersal', 'unexplained']
    """
    fit = load(Path(folder))
    require_apart(out, fit.files)
    model = restore(fit)
    if model.no_effects:
        raise InputError(fit.folder, *model.no_effects)
    assert isinstance(model, FittedModel)
    periods = read_period(before, "before", model.panel), read_period(after, "after", model.panel)
    if periods[0][1] >= periods[1][0]:
        raise InputError("options", f'"{before}" does not end before "{after}" begins', "Give two separate periods.")
    rng = np.random.default_rng(fit.summary["provenance"]["seed"])
    with threadpool_limits(1):
        table = attribution_table(model, fit.tables, rng, periods)
    if not (table["measure"] == CHANGE).any():
        raise InputError("options", "no station has three samples of a group in both periods", "Lengthen them.")
    table = table[table["measure"] == CHANGE].reset_index(drop=True)
    if out:
        write_result(out, table.assign(fit_status=fit.summary["status"]))
    return table
