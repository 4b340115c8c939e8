"""Forecast skill from rolling origins, against four peers. Uses the approximation of --quick."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import riverfit
from benchmarks.peers import PEERS, Task
from benchmarks.rivers import rivers
from benchmarks.simulated import metacommunity
from riverfit.data_schemas.panel.sufficiency import keep_modelled, modelled
from riverfit.data_schemas.records import Records
from riverfit.fitting.validation import scores

LEADS = (1, 3, 12)
SPLITS = {"rolling": [(0.55, 0.7), (0.7, 0.85), (0.85, 1.0)], "last quarter": [(0.75, 1.0)]}
"""Shares of the dates with biomass: everything is learned before the first, and scored up to the second."""
_DRAWS = 300


def scored(records: Records, origin: float, until: float) -> Iterator[pd.DataFrame]:
    """A row per lead, method and observation."""
    sampled, rng = records.panel.sampled_steps(), np.random.default_rng(0)
    known, end = sampled[round(origin * len(sampled))], sampled[round(until * len(sampled)) - 1] + 1
    panel = keep_modelled(records.panel.first(end), modelled(records.panel.first(known)))
    model = metacommunity(panel.first(known), records.stations).calibrated(None, rng)
    cells, scale, values = model.cells, model.family, model.cells.select(panel.biomass)
    logs, at = scale.to_score(values), np.isfinite(values[known:])
    observed, group = logs[known:][at], np.array(model.groups)[cells.group[np.nonzero(at)[1]]]
    for lead in LEADS:
        task = Task(cells.grid(logs), panel, panel.dates.month.to_numpy(), known, lead)
        forecasts = {name: scale.from_score(cells.select(peer(task))) for name, peer in PEERS.items()}
        forecasts["riverfit"] = model.forecast([panel], known, lead, model.draws(_DRAWS), rng).quantiles
        crps = {name: scores.crps(scale.to_score(found)[:, at], observed) for name, found in forecasts.items()}
        held = [
            scores.coverage(own, value, 0.9)
            for own, value in zip(forecasts["riverfit"][:, at].T, values[known:][at], strict=True)
        ]
        yield pd.DataFrame({"lead": lead, "group": group, "held": held, **crps}).dropna()


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """By lead: each method's CRPS skill against climatology, averaged over groups, and riverfit's 90 % coverage."""
    by_group = rows.groupby(["lead", "group"]).mean()
    skill = 1 - by_group.drop(columns=["held", "climatology"]).div(by_group["climatology"], axis=0)
    return skill.assign(coverage=by_group["held"]).groupby("lead").mean()


def main() -> None:
    results = {}
    for name, data in rivers(__doc__).items():
        records = riverfit.read(data)
        for kind, splits in SPLITS.items():
            with threadpool_limits(1):
                results[kind, name] = summary(pd.concat(part for split in splits for part in scored(records, *split)))
    print(pd.concat(results).sort_index().round(3).to_string())


if __name__ == "__main__":
    main()
