"""The experiments of Jacquet, Carraro and Altermatt (2022). Their size is that of the network."""

from collections.abc import Sequence
from functools import partial

from riverfit.fitting.pages import Page
from riverfit.models.meta_ecosystem.parameters import LANDSCAPES, LIVING
from riverfit.simulation.study import BASELINE, Study, Tables, Work, cases


def _compare(names: Sequence[str], study: Study, full: bool) -> Work:
    chosen = {name: study.entry.scenarios[name] for name in names}
    return Work([study.task(case) for case in cases(chosen, {}, 1)], _summarise)


flow = partial(_compare, ["no-flow", "fast", "no-life"])
landscapes = partial(_compare, LANDSCAPES[1:])
sensitivity = partial(_compare, ["feedback-high", "feedback-low", "top-heavy-high", "top-heavy-low"])
uptake = partial(_compare, ["type-ii", "type-ii-as-run", "type-ii-no-flow"])


def _summarise(tables: Tables) -> Page:
    biomass = tables["totals"].set_index("scenario")[list(LIVING)].rename(columns=LIVING)
    present = biomass.loc[:, biomass.loc[BASELINE] > 0]
    changes = (present / present.loc[BASELINE] - 1).drop(BASELINE)
    words = {name: [f"{group} {change:+.0%}" for group, change in row.items()] for name, row in changes.iterrows()}
    return Page([f"{name}: {', '.join(parts)}." for name, parts in words.items()])
