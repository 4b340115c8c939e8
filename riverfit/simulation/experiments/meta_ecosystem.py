"""The experiments of Jacquet, Carraro and Altermatt (2022). Their size is that of the network."""

from riverfit.fitting.pages import Page
from riverfit.models.meta_ecosystem.parameters import LANDSCAPES, LIVING
from riverfit.simulation.cases import BASELINE, cases
from riverfit.simulation.study import Study, Tables, Work


def flow(study: Study, full: bool) -> Work:
    return _scenarios(study, "no-flow", "fast", "no-life")


def landscapes(study: Study, full: bool) -> Work:
    return _scenarios(study, *LANDSCAPES[1:])


def sensitivity(study: Study, full: bool) -> Work:
    return _scenarios(study, "feedback-high", "feedback-low", "top-heavy-high", "top-heavy-low")


def uptake(study: Study, full: bool) -> Work:
    return _scenarios(study, "type-ii", "type-ii-as-run", "type-ii-no-flow")


def _scenarios(study: Study, *names: str) -> Work:
    chosen = {name: study.entry.scenarios[name] for name in names}
    return Work([study.task(case) for case in cases(chosen, {}, 1)], _summarise)


def _summarise(tables: Tables) -> Page:
    biomass = tables["totals"].set_index("scenario")[list(LIVING)].rename(columns=LIVING)
    present = biomass.loc[:, biomass.loc[BASELINE] > 0]
    changes = (present / present.loc[BASELINE] - 1).drop(BASELINE)
    return Page(
        [
            f"{name}: {', '.join(f'{group} {own:+.0%}' for group, own in row.items())}."
            for name, row in changes.iterrows()
        ]
    )
