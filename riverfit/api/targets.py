"""`target`: the change in a driver that a goal needs, from a saved fit."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit.api.arguments import File, require_apart
from riverfit.errors import InputError, require_known
from riverfit.fitting.plans import Operation
from riverfit.fitting.scenarios.phrases import read_lever, read_limit
from riverfit.fitting.scenarios.target import MET, Question, find_target
from riverfit.reporting.answers import target_sentence
from riverfit.settings import after_a_fit
from riverfit.store.restore import restore_study
from riverfit.store.saved_fit import load, write_result

_WAYS: dict[str, Operation] = {"scale": "scale", "shift": "shift", "cap": "cap", "floor": "floor"}


@dataclass(frozen=True)
class Target:
    """What `target` returns.

    Attributes
    ----------
    status : {"found", "already met", "out of reach", "cannot tell"}
        Whether a change meets the goal.
    by : {"scale", "shift", "cap", "floor"}
        How the driver was changed.
    amount : float or None
        The factor; or the shift, cap or floor in the driver's unit. None unless one was found.
    answer : str
        The result in words.
    table : pandas.DataFrame
        A row for each amount that was tried.
    warnings : list of str
        Reasons for doubt.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> needed = riverfit.target("example_fit", "discharge", "fish > 0.01")
    >>> needed.status, needed.by, needed.amount
    ('already met', 'scale', None)
    """

    status: str
    by: str
    amount: float | None
    answer: str
    table: pd.DataFrame
    warnings: list[str]


def target(
    folder: File,
    driver: str,
    goal: str,
    out: File | None = None,
    *,
    by: str | None = None,
    probability: float = 0.9,
    samples: float | None = None,
    follow_flow: bool = False,
    since: str | None = None,
    seed: int | None = None,
) -> Target:
    """Find the smallest change in a driver that meets a goal for biomass.

    Parameters
    ----------
    folder : path
        A folder that `fit` wrote.
    driver : str
        What may change: "discharge", "discharge in Jun-Sep" or "phosphorus load". For a network model, one of its
        rates. It must be a lever for the group, and the answer is never more pollution.
    goal : str
        In percent or in the units of the records: "fish > +10%", or "chlorophyll a < 20 at Lower".
    out : path, optional
        A CSV file to save the amounts that were tried in.
    by : {"scale", "shift", "cap", "floor"}, optional
        How the driver changes. By default it is scaled if it has a true zero, and otherwise shifted.
    probability : float, default 0.9
        The posterior probability with which the goal must be met, from 0.5 to 0.99.
    samples : float, optional
        The share of samples that must meet the goal, from 0.5 to 0.99. By default, their mean must.
    follow_flow : bool, default False
        Let water quality follow a change in discharge, by the concentration-flow relations in the record.
    since : str, optional
        The date at which the change begins, such as "2015" or "2015-06". By default, the start of the record.
    seed : int, optional
        By default, that of the fit.

    Returns
    -------
    Target
        The amount, or why there is none.

    Raises
    ------
    InputError
        If the driver or the goal cannot be read.

    Warns
    -----
    UnreliableFitWarning
        If the fit did not converge.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> needed = riverfit.target("example_fit", "discharge", "fish > +10%", probability=0.8)
    >>> needed.by
    'scale'
    """
    fit = load(Path(folder))
    require_apart(out, fit.files)
    seed = after_a_fit(fit.summary["provenance"]["settings"], None, {"seed": seed}).seed
    for name, share in (("probability", probability), ("samples", samples)):
        if share is not None and not 0.5 <= share <= 0.99:
            raise InputError(f"option {name}", f'"{share:g}" is not allowed', "It must lie between 0.5 and 0.99.")
    require_known(by or "scale", _WAYS, "option by", "allowed")
    study = restore_study(fit, since, seed)
    panel = study.panel
    lever = read_lever(driver, _WAYS.get(by or ""), study.changeable, study.model.rates)
    limit = read_limit(goal, panel, relative=True)
    if samples and limit.relative:
        raise InputError("option samples", "it needs a goal in your units", 'Write, say, "fish > 5", or leave it out.')
    question = Question(lever, limit, probability, samples, follow_flow)
    with threadpool_limits(1):
        answer = find_target(study, question)
        quoted = [answer.amount] if answer.amount is not None else answer.span * (answer.status == MET)
        shown = [study.intervention(question.scenario(amount)) for amount in quoted if amount != answer.unchanged]
        group = panel.groups[limit.group].name
        notes = [[*study.model.readings(each), *study.cautions(each, [study.grounds(each)[group]])] for each in shown]
        cautions = dict.fromkeys(text for own in notes for text in own)
    sentence = target_sentence(question, answer, panel, study.simulator.period)
    warnings = [*fit.doubts(group), *cautions]
    if out:
        write_result(out, answer.table.assign(fit_status=fit.summary["status"]))
    return Target(answer.status, lever.operation, answer.amount, sentence, answer.table, warnings)
