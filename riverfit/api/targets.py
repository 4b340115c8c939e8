"""The change in a driver that a goal needs, from a saved fit."""

from dataclasses import dataclass

import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit.data_schemas.errors import InputError, listed
from riverfit.data_schemas.variables.roles import has_true_zero
from riverfit.fitting.scenarios.phrases import read_driver, read_limit
from riverfit.fitting.scenarios.plans import Change, Operation
from riverfit.fitting.scenarios.target import MET, Question, find_target
from riverfit.reporting.answers import target_sentence
from riverfit.store.restore import require_months, restore, restored_study
from riverfit.store.saved_fit import Fit

_WAYS: dict[str, Operation] = {"scale": "scale", "shift": "shift", "cap": "cap", "floor": "floor"}


@dataclass(frozen=True)
class Target:
    status: str
    """`found`, `already met`, `out of reach` or `cannot tell`."""
    by: str
    amount: float | None
    """The factor, the shift, the cap or the floor; None unless one was `found`."""
    answer: str
    table: pd.DataFrame
    """A row per amount that was tried."""
    warnings: list[str]


def seek_target(
    fit: Fit,
    driver: str,
    goal: str,
    by: str | None,
    probability: float,
    samples: float | None,
    follow_flow: bool,
    since: str | None,
    seed: int,
) -> Target:
    for name, share in (("probability", probability), ("samples", samples)):
        if share is not None and not 0.5 <= share <= 0.99:
            raise InputError(f"option {name}", f'"{share:g}" is not allowed', "It must lie between 0.5 and 0.99.")
    if by is not None and by not in _WAYS:
        raise InputError("option by", f'"{by}" is not allowed', f"It must be one of {listed(_WAYS)}.")
    model, earlier = restore(fit)
    panel = earlier.panel
    (number, scope), limit = read_driver(driver, panel), read_limit(goal, panel, relative=True)
    if samples and limit.relative:
        raise InputError("option samples", "it needs a goal in your units", 'Write, say, "fish > 5", or leave it out.')
    lever = Change(number, _WAYS[by or ("scale" if has_true_zero(panel.drivers[number]) else "shift")], 0.0, scope)
    question = Question(lever, limit, probability, samples, follow_flow)
    with threadpool_limits(1):
        study = restored_study(fit, model, since, seed)
        require_months(study, [scope, limit.scope])
        answer = find_target(study, question)
        quoted = [answer.amount] if answer.amount is not None else answer.span * (answer.status == MET)
        shown = [question.scenario(amount) for amount in quoted if amount != answer.unchanged]
        cautions = dict.fromkeys(text for own in shown for text in study.cautions(own, study.alter(own)))
    sentence = target_sentence(question, answer, panel, study.period)
    warnings = [*fit.doubts(panel.groups[limit.group].name), *cautions]
    return Target(answer.status, lever.operation, answer.amount, sentence, answer.table, warnings)
