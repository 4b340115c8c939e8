"""What to measure next, from where the fit is least sure."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.panel.sufficiency import to_collect, verdicts
from riverfit.data_schemas.records import Records
from riverfit.errors import listed
from riverfit.fitting.results.parameters import rate_evidence

_NOISY_SAMPLES, _OFTEN_MISSING, _MOSTLY_UNEXPLAINED = 0.4, 0.2, 70


def monitoring_table(records: Records, panel: Panel, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row per piece of advice, under its topic."""
    drivers, parameters = tables["drivers"], tables["parameters"]
    named = drivers[drivers["evidence"] != "none"]
    advice = {
        "Fill gaps": [*_gaps(panel, named), *to_collect(records.panel, verdicts(records.panel, records.coverage))],
        "Confirm weak signs": _unconfirmed(named),
        "Tell drivers apart": _confounded(named),
        "Take replicates": _noisy(parameters),
        "Look for other causes": _unexplained(tables["attribution"]),
        "Measure movement": _movement(parameters),
    }
    rows = [(topic, text) for topic, texts in advice.items() for text in texts]
    return pd.DataFrame(rows, columns=["topic", "advice"])


def _gaps(panel: Panel, named: pd.DataFrame) -> list[str]:
    sampled, found = np.isfinite(panel.biomass).any(axis=1), []
    for driver, values in zip(panel.drivers, panel.driver_values.swapaxes(0, 1), strict=True):
        groups, missing = named["group"][named["driver"] == driver.name], np.isnan(values[sampled]).mean()
        if len(groups) and missing > _OFTEN_MISSING:
            found.append(
                f'Measure "{driver.name}" at every visit. It goes with {listed(groups, 4)}, '
                f"but is missing beside {missing:.0%} of the samples."
            )
    return found


def _unconfirmed(named: pd.DataFrame) -> list[str]:
    weak = named[named["evidence"] == "weak"].sort_values("effect", ascending=False).head(3)
    return [
        f'Sample "{row.group}" when "{row.driver}" is unusually high or low for the season. Its effect may be '
        f"{row.effect:.0f}%, but the evidence is weak."
        for row in weak.itertuples()
    ]


def _confounded(named: pd.DataFrame) -> list[str]:
    pairs = {
        tuple(sorted([row.driver, other])): None
        for row in named.itertuples()
        for other in filter(None, row.moves_with.split("; "))
        if row.driver.partition(": ")[0] != other.partition(": ")[0]
    }
    return [
        f'Sample at places or times where "{one}" and "{other}" do not move together.' for one, other in list(pairs)[:3]
    ]


def _noisy(parameters: pd.DataFrame) -> list[str]:
    shares = parameters[parameters["parameter"] == "observation_share"]
    groups = shares["group"][shares["q05"] > _NOISY_SAMPLES]
    text = f"Over {_NOISY_SAMPLES:.0%} of the scatter in {listed(groups)} lies in single samples."
    return [text] * bool(len(groups))


def _unexplained(attribution: pd.DataFrame) -> list[str]:
    rows = attribution.query("station == '' and measure == 'variation' and category == 'unexplained'")
    groups = rows["group"][rows["contribution"] > _MOSTLY_UNEXPLAINED]
    text = (
        f"Over {_MOSTLY_UNEXPLAINED}% of the variation in {listed(groups)} goes with nothing in these records. "
        "Consider what else could matter, such as habitat, light, grazing or toxic substances."
    )
    return [text] * bool(len(groups))


def _movement(parameters: pd.DataFrame) -> list[str]:
    groups = [group for group, grade in rate_evidence(parameters, "dispersal").items() if grade == "none"]
    text = (
        f"The records do not show how much {listed(groups)} moves between stations. Before judging a barrier, sample "
        "neighbouring stations more often, or measure movement directly."
    )
    return [text] * bool(groups)
