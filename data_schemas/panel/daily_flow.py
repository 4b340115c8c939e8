"""The daily flows behind the flow regime, kept so that a change to them carries through to every measure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.panel.flow_regime import Floats, flow_regime
from riverfit.data_schemas.panel.grid import Panel

Edit = Callable[[int, pd.DatetimeIndex, Floats], Floats]
"""From a station's number, the days and their flows, to other flows."""


@dataclass(frozen=True)
class DailyFlow:
    days: pd.DataFrame
    """Station, date and value, for the stations that have `spells`."""
    spells: pd.DataFrame
    gauges: pd.DataFrame
    antecedent_months: int

    def variable(self) -> str | None:
        return self.spells["variable"].iloc[0] if len(self.spells) else None

    def measures(self, panel: Panel, edit: Edit) -> Floats:
        """As `panel.driver_values`, for the discharge and its regime after `edit`; NaN for all else."""
        values = np.full(panel.driver_values.shape, np.nan)
        names = pd.Index([driver.name for driver in panel.drivers])
        options = ReadOptions(step=panel.step.name, antecedent_months=self.antecedent_months)
        flow, by_gauge = names.get_loc(self.variable()), dict(iter(self.days.groupby("station")))
        for station, site in enumerate(panel.stations):
            for gauge in self._gauges_of(site):
                days = by_gauge[gauge].assign(variable=names[flow])
                days["value"] = edit(station, pd.DatetimeIndex(days["date"]), days["value"].to_numpy())
                bounds = self.spells[self.spells["station"] == gauge]
                rows, _ = flow_regime(days, [panel.drivers[flow]], bounds, panel.dates, options)
                rows, gauged = rows[rows["variable"].isin(names)], np.full(values.shape[:2], np.nan)
                gauged[panel.dates.get_indexer(rows["date"]), names.get_indexer(rows["variable"])] = rows["value"]
                gauged[:, flow] = days["value"].groupby(panel.step.start_of(days["date"])).mean().reindex(panel.dates)
                values[..., station] = np.where(np.isnan(values[..., station]), gauged, values[..., station])
        return values

    def _gauges_of(self, site: str) -> list[str]:
        """In the order in which the site takes their flows."""
        lenders = self.gauges[self.gauges["station"] == site]
        named = lenders["named"] == "gauge"
        ordered = [*lenders["lender"][named], site, *lenders["lender"][~named]]
        return [name for name in ordered if name in set(self.spells["station"])]


def gauged_days(days: pd.DataFrame, spells: pd.DataFrame) -> pd.DataFrame:
    rows = days["variable"].isin(spells["variable"]) & days["station"].isin(spells["station"])
    return days.loc[rows, ["station", "date", "value"]].reset_index(drop=True)
