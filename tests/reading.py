"""Helpers for the tests of ingestion. All data in those tests are synthetic, unless they come from `real_data`."""

import riverfit
from riverfit.data_schemas.cleaning.schema import COLUMNS


def rows(records, *columns):
    table = records.observations.astype({"date": str})[list(columns) or COLUMNS]
    return table.astype(object).to_numpy().tolist()


def read_rows(paths, *columns, **options):
    return rows(riverfit.read(paths, **options), *columns)


def warned(records):
    return " ".join(records.log.warnings)


def logged(records, action):
    log = records.log.table()
    return log[log["action"] == action]
