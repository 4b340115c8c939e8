"""The fit folder: summary.json, posterior.nc and tables/. Nothing in it is pickled."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import xarray as xr

from riverfit.data_schemas.errors import InputError, listed
from riverfit.store.csv_tables import csv_bytes, read_csv, text_columns
from riverfit.store.folder import FIT, SIMULATION, SUMMARY, TABLES, kind_in, recover

FORMAT_VERSION = 1
POSTERIOR, REPORT = "posterior.nc", "report.html"
_EXACT_TABLES = ("observations", "stations", "spells", "variables", "daily_flow", "network")
RESULT_DIGITS = 8


class UnreliableFitWarning(UserWarning):
    """Issued whenever a fit that did not converge is opened or returned. Its text is the fit's verdict.

    A quick fit is labelled as approximate, and does not set it off.

    Examples
    --------
    To refuse such fits in a script:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=riverfit.UnreliableFitWarning):
    ...     riverfit.load("example_fit")
    <Fit, approximate: example_fit>
    """


@dataclass(frozen=True, repr=False)
class Fit:
    """A saved fit, as `fit` and `load` return it.

    Attributes
    ----------
    folder : pathlib.Path
        Where it is saved.
    summary : dict
        As in summary.json: `status`, `verdict`, `diagnostics`, `warnings`, `skill` and `provenance`.
    tables : dict of pandas.DataFrame
        The results, in the units of the records. docs/reference.md describes every table and the summary.
    converged : bool
        Whether the chains passed the checks of R-hat, effective sample size and divergences. False for a quick fit.
    model : str
        The model's name, such as "mdm".
    report : pathlib.Path
        The HTML report.
    files : list of pathlib.Path
        Every file of the fit.
    posterior : xarray.Dataset
        The posterior draws, by chain and draw. They are read from disk at each use.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> fit = riverfit.load("example_fit")
    >>> fit.model, fit.summary["status"], fit.converged
    ('mdm', 'approximate', False)
    >>> fit.posterior["growth"].dims[:2]
    ('chain', 'draw')
    """

    folder: Path
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]

    @property
    def converged(self) -> bool:
        return bool(self.summary["diagnostics"]["converged"])

    @property
    def model(self) -> str:
        return str(self.summary["provenance"]["settings"]["model"])

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    @property
    def files(self) -> list[Path]:
        tables = [self.folder / TABLES / f"{name}.csv" for name in self.tables]
        return [*(self.folder / name for name in (SUMMARY, POSTERIOR, REPORT)), *tables]

    @property
    def posterior(self) -> xr.Dataset:
        """The draws, by chain and draw."""
        return xr.load_dataset(self.folder / POSTERIOR, group="posterior", engine="h5netcdf")

    def doubts(self, group: str | None = None, one_step: bool = False) -> list[str]:
        """What the fit's own test says about runs from the drivers alone, or `one_step` ahead."""
        found, mode = [] if self.converged else [self.summary["verdict"]], "one_step" if one_step else "free_running"
        if self.model != "mdm":
            return found + self.summary["page"]["warnings"]
        scores = self.summary["skill"].get("held_out", {}).get(mode, {}).get("groups", {})
        groups = [group] if group else self.tables["parameters"]["group"].unique()
        if untested := [name for name in groups if name not in scores]:
            found.append(f"Forecasts were not tested on held-out data for {listed(untested)}.")
        if poor := [
            name for name in groups if name in scores and not (scores[name]["crps_skill_climatology"] or 0) > 0
        ]:
            kind = "one step ahead" if one_step else "from the drivers alone"
            found.append(
                f"On held-out data, forecasts {kind} were no better than the seasonal average for {listed(poor)}."
            )
        if self.summary["provenance"]["settings"]["structure"] == "published" and not one_step:
            found.append("The published structure assumes the effects of the drivers, and does not measure them.")
        return found

    def __repr__(self) -> str:
        return f"<Fit, {self.summary['status']}: {self.folder}>"


def load(folder: str | Path) -> Fit:
    """Open a saved fit, of this release or an earlier one.

    Parameters
    ----------
    folder : path
        A folder that `fit` wrote.

    Returns
    -------
    Fit
        Its summary and tables, checked against each other.

    Raises
    ------
    InputError
        If the folder holds no fit, a damaged one, or one of a newer format.

    Warns
    -----
    UnreliableFitWarning
        If the fit did not converge.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> riverfit.load("example_fit")
    <Fit, approximate: example_fit>
    """
    folder = Path(folder)
    if (kind := kind_in(folder)) not in (FIT, None):
        raise InputError(folder, f"this holds a {kind}, not a fit", "Name a folder that `fit` wrote.")
    summary, tables = read_folder(folder)
    if summary["diagnostics"]["problems"]:
        warnings.warn(summary["verdict"], UnreliableFitWarning, stacklevel=2)
    return Fit(folder, summary, tables)


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(path, f"the file is missing or damaged ({error})", "Restore it, or fit again.")


def require_whole(fit: Fit) -> Fit:
    """`load` has checked the summary and the tables. This checks the rest."""
    path = fit.folder / POSTERIOR
    try:
        h5py.File(path).close()
        if not (path := fit.report).read_bytes().rstrip().endswith(b"</html>"):
            raise ValueError("it is cut short")
    except (OSError, ValueError) as error:
        raise damaged(path, error) from error
    return fit


def read_folder(folder: Path) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The summary and the tables of a fit or a simulation."""
    recover(folder)
    if not (folder / SUMMARY).is_file():
        raise InputError(folder, f"there is no finished fit here (no {SUMMARY})", "Name a folder that `fit` wrote.")
    path = folder / SUMMARY
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        if summary["format_version"] > FORMAT_VERSION:
            cause = f"the fit has format {summary['format_version']}, and this riverfit reads up to {FORMAT_VERSION}"
            raise InputError(path, cause, "Upgrade riverfit.")
        if summary.get("kind") != SIMULATION and not isinstance(summary["diagnostics"]["problems"], list):
            raise ValueError("its diagnostics are not those that were saved")
        tables = {}
        for name, shape in summary["tables"].items():
            path = folder / TABLES / f"{Path(name).name}.csv"
            tables[name] = read_csv(path, shape["text"])
            if list(tables[name].columns) != shape["columns"] or len(tables[name]) != shape["rows"]:
                raise ValueError("its rows or columns are not those that were saved")
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise damaged(path, error) from error
    return summary, tables


def write_tables(folder: Path, tables: dict[str, pd.DataFrame], read_back: bool = True) -> dict[str, pd.DataFrame]:
    """Write the tables, and return them as `load` will read them."""
    (folder / TABLES).mkdir()
    saved = {}
    for name, table in tables.items():
        path = folder / TABLES / f"{name}.csv"
        path.write_bytes(csv_bytes(table) if name in _EXACT_TABLES else csv_bytes(table, RESULT_DIGITS))
        saved[name] = read_csv(path, text_columns(table)) if read_back else table
    return saved


def table_shapes(tables: dict[str, pd.DataFrame]) -> dict[str, dict[str, Any]]:
    """What `load` needs to read the tables back and to notice that one has been cut or changed."""
    return {
        name: {"rows": len(table), "columns": list(table.columns), "text": text_columns(table)}
        for name, table in tables.items()
    }


def write_posterior(folder: Path, draws: xr.Dataset, diverged: Any, verdict: str) -> None:
    """In the layout that ArviZ reads. xarray's own writer takes seconds over so many dimensions."""
    groups = {"posterior": draws}
    if diverged is not None:
        chains = draws[["chain", "draw"]].coords
        groups["sample_stats"] = xr.Dataset({"diverging": (("chain", "draw"), diverged)}, chains)
    with h5netcdf.File(folder / POSTERIOR, "w") as file:
        file.attrs["verdict"] = verdict
        for name, dataset in groups.items():
            group = file.create_group(name)
            group.attrs["verdict"], group.dimensions = verdict, dict(dataset.sizes)
            for key, variable in dataset.variables.items():
                values, kind = variable.values, variable.dtype.kind
                stored = {"b": np.dtype("i1"), "O": h5py.string_dtype(), "U": h5py.string_dtype()}.get(
                    kind, values.dtype
                )
                written = group.create_variable(key, variable.dims, stored, data=values.astype(stored))
                if kind == "b":
                    written.attrs["dtype"] = "bool"  # as xarray marks it


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
