import arviz
import numpy as np
import xarray as xr

from riverfit.store.model_file import write_groups


def test_arviz_reads_the_groups_with_their_labels_types_and_verdict(tmp_path):
    coords = {"chain": [0, 1], "draw": [0, 1, 2]}
    growth = (("chain", "draw", "group"), np.arange(12.0).reshape(2, 3, 2))
    groups = {
        "posterior": xr.Dataset({"growth": growth}, coords | {"group": ["Diatoms", "남조류"]}),
        "sample_stats": xr.Dataset({"diverging": (("chain", "draw"), np.eye(2, 3, dtype=bool))}, coords),
    }
    write_groups(tmp_path / "posterior.nc", groups, "Converged.")
    read = arviz.from_netcdf(tmp_path / "posterior.nc")
    for name, written in groups.items():
        xr.testing.assert_equal(xr.Dataset({key: read[name][key] for key in read[name].data_vars}), written)
        assert read[name].attrs["verdict"] == read.attrs["verdict"] == "Converged."
    assert read["sample_stats"]["diverging"].dtype == bool
