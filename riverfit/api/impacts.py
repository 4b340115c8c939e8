"""`impact`: whether an action at a date changed anything, from a saved fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit.api.arguments import File, as_texts, require_apart
from riverfit.errors import InputError, listed, require_known
from riverfit.fitting.impact import Action, impact_tables
from riverfit.fitting.scenarios.phrases import read_period
from riverfit.reporting.impact import impact_sentences, render_impact
from riverfit.store.folder import write_whole
from riverfit.store.restore import restore
from riverfit.store.saved_fit import Fit, load, write_result


@dataclass(frozen=True, repr=False)
class Impact:
    """What `impact` found.

    Attributes
    ----------
    fit : Fit
        The fit whose records were compared.
    date : pandas.Timestamp
        When the action began.
    table : pandas.DataFrame
        A row for each `station` and `group`: the `change` in its `unit`, the 90 % interval `q05` to `q95`, and the
        `verdict`. A row without a station is for all that are no controls.
    years : pandas.DataFrame
        What was observed in each year, and what was expected without the action.
    warnings : list of str
        What the comparison does not rule out.
    answers : list of str
        The findings in sentences.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> riverfit.impact("example_fit", "2016")
    <Impact from 2016-01-01>
    """

    fit: Fit
    date: pd.Timestamp
    table: pd.DataFrame
    years: pd.DataFrame
    warnings: list[str]

    @property
    def answers(self) -> list[str]:
        return impact_sentences(self.table)

    def page(self) -> str:
        """The answers and their figures, as one HTML page."""
        return render_impact(self.fit.summary, self.date, self.table, self.years, self.warnings)

    def __repr__(self) -> str:
        return f"<Impact from {self.date:%Y-%m-%d}>"


def impact(
    folder: File,
    at: str,
    out: File | None = None,
    *,
    controls: str | Sequence[str] = (),
    adjust_for: str | Sequence[str] = (),
) -> Impact:
    """Compare the years after an action with what the years before, and any control stations, lead one to expect.

    Parameters
    ----------
    folder : path
        A folder that `fit` wrote.
    at : str
        When the action began: "2001", "2001-06" or "2001-06-15".
    out : path, optional
        A CSV file to save the table in. A page with figures is saved beside it, ending in .html.
    controls : str or list of str, optional
        Stations that the action did not reach.
    adjust_for : str or list of str, optional
        Drivers that the action left alone.

    Returns
    -------
    Impact
        The changes, with verdicts.

    Raises
    ------
    InputError
        If the date lies outside the record, or a station or driver is not the fit's.

    Warns
    -----
    UnreliableFitWarning
        If the fit did not converge.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> found = riverfit.impact("example_fit", "2016-01", controls="Synthetic 1")
    >>> found.table.columns[:6].tolist()
    ['station', 'group', 'change', 'q05', 'q95', 'verdict']
    """
    fit, page = load(Path(folder)), Path(out).with_suffix(".html") if out else None
    for path in (out, page):
        require_apart(path, fit.files)
    if out and Path(out) == page:
        raise InputError("option out", "the table is no web page", "Give a name that ends in .csv.")
    model = restore(fit)
    stations, drivers = model.panel.stations, [driver.name for driver in model.panel.drivers]
    if ":" in str(at):
        raise InputError("option at", f'"{at}" is a period', "Give the date on which the action began.")
    date = read_period(at, "at", model.panel)[0]
    spared, unaffected = (
        _numbers(controls, stations, "control", "a station"),
        _numbers(adjust_for, drivers, "adjust_for", "a driver"),
    )
    if len(spared) == len(stations):
        raise InputError("option control", "every station is a control", "Leave out those that the action reached.")
    with threadpool_limits(1):
        tables = impact_tables(model, Action(date, spared, unaffected))
    compared = f"This compares with {listed(stations[n] for n in spared)}, "
    compared += "and holds if the stations would otherwise have moved alike."
    alone = "Without control stations, anything else that changed at that time counts as the action's doing."
    found = Impact(fit, date, tables["impact"], tables["impact_years"], [compared if spared else alone])
    if out and page:
        write_result(out, found.table.assign(fit_status=fit.summary["status"]))
        write_whole(page, found.page().encode())
    return found


def _numbers(given: str | Sequence[str], known: list[str], option: str, kind: str) -> tuple[int, ...]:
    """One text may hold several names, parted by commas."""
    names = [
        name.strip() for text in map(str, as_texts(given)) for name in ([text] if text in known else text.split(","))
    ]
    for name in names:
        require_known(name, known, f"option {option}", f"{kind} of this fit")
    return tuple(dict.fromkeys(map(known.index, names)))
