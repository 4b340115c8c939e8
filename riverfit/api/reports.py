"""`report`: the HTML report of a saved fit, drawn again."""

from pathlib import Path

from riverfit.api.arguments import File
from riverfit.reporting.report import render_report
from riverfit.store.folder import write_whole
from riverfit.store.saved_fit import Fit, load


def report(folder: File) -> Fit:
    """Draw the report of a saved fit again, from its tables.

    Parameters
    ----------
    folder : path
        A folder that `fit` wrote.

    Returns
    -------
    Fit
        Its `report` is the path of the new page.

    Raises
    ------
    InputError
        If the folder holds no whole fit, or cannot be written.

    Warns
    -----
    UnreliableFitWarning
        If the fit did not converge.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> riverfit.report("example_fit").report.as_posix()
    'example_fit/report.html'
    """
    saved = load(Path(folder))
    write_whole(saved.report, render_report(saved.summary, saved.tables).encode())
    return saved
