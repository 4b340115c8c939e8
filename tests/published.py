import pandas as pd

from riverfit.data_schemas.log import DataLog
from riverfit.fitting.network.sites import read_site


def published_river(folder, name):
    return read_site(folder / f"{name}_network.csv", None, DataLog()).river


def stored(folder, name):
    return pd.read_csv(folder / f"{name}.csv", index_col=0)
