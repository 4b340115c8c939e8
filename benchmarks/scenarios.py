"""On simulated rivers: do scenario intervals hold the true effect, and do the true drivers rank first?"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.simulated import SimulatedRiver, drivers_of, metacommunity, simulated_river, with_effects
from benchmarks.synthetic import observe_river
from riverfit.data_schemas.panel.flow_regime import SPELL_COLUMNS, DailyFlow
from riverfit.fitting.attribution.table import attribution_table
from riverfit.fitting.plans import Change, Scenario
from riverfit.fitting.protocol import FittedModel
from riverfit.fitting.results.parameters import GRADES, parameter_table
from riverfit.fitting.sampling.nuts import SHORT, Plan
from riverfit.fitting.scenarios.compare import FALL, RISE, compare
from riverfit.fitting.scenarios.study import Study
from riverfit.models.compiled import Floats

_FIRST_SEED = 100
"""The rivers before it served to choose the method of attribution."""


def study_of(river: SimulatedRiver, plan: Plan | None, seed: int) -> Study:
    rng = np.random.default_rng(seed)
    model = with_effects(metacommunity(river.panel, river.stations).calibrated(plan, rng), rng)
    no_days = DailyFlow(pd.DataFrame(), pd.DataFrame(columns=SPELL_COLUMNS), pd.DataFrame(), 3)
    tables = {"drivers": drivers_of(model), "parameters": parameter_table(model, rng)}
    return Study(model, tables | {"stations": river.stations}, no_days, seed)


def true_change(river: SimulatedRiver, change: Change, seed: int) -> Floats:
    """Per group, in percent of mean biomass, from two runs of the true model on the same noise."""
    changed = river.drivers.copy()
    changed[:, change.driver] = change.of(changed[:, change.driver])
    before, after = (
        observe_river(river.network, river.truth, river.drivers, np.random.default_rng(seed), own).mean(axis=(0, 2))
        for own in (river.drivers, changed)
    )
    return 100 * (after / before - 1)


def true_share(river: SimulatedRiver, driver: int, seed: int) -> Floats:
    """Per group: the variance that the driver gives log biomass within stations, in percent of the whole."""
    without = replace(river.truth, weight=river.truth.weight * (np.arange(river.drivers.shape[1]) != driver))
    whole, rest = (
        np.log(observe_river(river.network, truth, river.drivers, np.random.default_rng(seed)))
        for truth in (river.truth, without)
    )
    return 100 * (whole - rest).var(axis=0).sum(axis=1) / whole.var(axis=0).sum(axis=1)


def judged(river: SimulatedRiver, study: Study, seed: int) -> pd.DataFrame:
    """A row per group and driver: a scenario that scales the driver, the true effect, and its share of variation."""
    names = [driver.name for driver in river.panel.drivers]
    changes = [Change(number, "scale", (0.7, 1.4)[(seed + number) % 2]) for number in range(len(names))]
    found = compare(study, [Scenario(name, changes=(own,)) for name, own in zip(names, changes, strict=True)])
    rows = found["scenarios"].query("station == ''").rename(columns={"scenario": "source"})
    rows["true"] = np.concatenate([true_change(river, change, seed) for change in changes])
    rows["true_share"] = np.concatenate([true_share(river, change.driver, seed) for change in changes])
    rows["acts"] = river.truth.weight.T.ravel() > 0
    assert isinstance(study.model, FittedModel)
    shares = attribution_table(study.model, study.tables, np.random.default_rng(seed))
    shares = shares.query("station == '' and measure == 'variation'")[["group", "source", "contribution"]]
    held = rows["true"].between(rows["q05"], rows["q95"])
    listed = study.tables["drivers"].rename(columns={"driver": "source"})
    listed = listed.assign(standing=listed["effect"] - 1000 * listed["evidence"].map(GRADES.index))
    rows = rows.assign(river=seed, held=held).merge(shares, "left", ["group", "source"])
    return rows.merge(listed[["group", "source", "standing"]], "left", ["group", "source"])


def ranked_first(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    """For groups with both true and false drivers: is the first a true one, and do all true ones come first?"""
    by_kind = rows.pivot_table(by, ["river", "group"], "acts", ["min", "max"]).dropna()
    best_false = by_kind["max", False]
    return pd.DataFrame({"first": by_kind["max", True] > best_false, "all": by_kind["min", True] > best_false})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rivers", type=int, default=30)
    parser.add_argument("--quick", action="store_true", help="approximate in place of short chains")
    options, parts = parser.parse_args(), []
    for seed in range(_FIRST_SEED, _FIRST_SEED + options.rivers):
        river = simulated_river(seed, "priors")
        with threadpool_limits(1):
            parts.append(judged(river, study_of(river, None if options.quick else SHORT, seed), seed))
    rows = pd.concat(parts)
    rows["called"] = rows["verdict"].isin([FALL, RISE])
    rows["wrong_way"] = rows["called"] & ((rows["verdict"] == RISE) != (rows["true"] > 0)) & rows["acts"]
    rows["clear"] = rows["evidence"] == "clear"
    columns = ["held", "called", "wrong_way", "clear"]
    print(rows.groupby("acts")[columns].mean().assign(cases=rows["acts"].value_counts()).round(3).to_string())
    print(f"held in all: {rows['held'].mean():.3f}")
    for by, order in {"standing": "the report's order of drivers", "contribution": "share of variation"}.items():
        for least in (0, 2, 5):
            ranks = ranked_first(rows[~rows["acts"] | (rows["true_share"] >= least)], by)
            print(
                f"by {order}, true drivers of {least}% or more, {len(ranks)} groups: {ranks.mean().round(3).to_dict()}"
            )


if __name__ == "__main__":
    main()
