"""NetCDF files with a group per dataset, which is the layout that ArviZ reads."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr


def write_groups(path: Path, groups: Mapping[str, xr.Dataset], verdict: str) -> None:
    """The file and each group carry the verdict, so that draws are not passed on without it."""
    datasets = {name: dataset.assign_attrs(verdict=verdict) for name, dataset in {"/": xr.Dataset(), **groups}.items()}
    xr.DataTree.from_dict(datasets).to_netcdf(path, engine="h5netcdf")
