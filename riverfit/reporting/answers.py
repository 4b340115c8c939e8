"""Scenarios and targets in sentences."""

import math
from collections.abc import Mapping
from typing import Any

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.plans import Scope
from riverfit.fitting.protocol import BOTH, PHYSIOLOGY, RECORDS
from riverfit.fitting.scenarios.compare import ASSOCIATION, CANNOT_TELL, NO_CHANGE
from riverfit.fitting.scenarios.loads import UNIT as LOAD_UNIT
from riverfit.fitting.scenarios.target import FOUND, MET, OUT_OF_REACH, Answer, Question
from riverfit.fitting.summaries import PERCENT
from riverfit.reporting.formats import MONTHS, chance, joined, months, number, percent, signed, with_unit


def scenario_measure(period: str) -> str:
    """What a scenario's changes are changes of. The period is two dates where the record is run again, else words."""
    if period[0].isdigit():
        return f"Mean biomass in the whole river from {months(period)}"
    return f"The mean level in the whole river {period}"


_BASES = {
    RECORDS: " This rests on the records.",
    PHYSIOLOGY: " This rests on physiology; the records neither confirm nor deny it.",
    BOTH: " This rests on physiology and the records together.",
    ASSOCIATION: " This is an association in the records, and may be no cause.",
}


def effect_sentence(row: Mapping[str, Any]) -> str:
    unit = row.get("unit", PERCENT)
    span = f"{signed(row['q05'], unit)} to {signed(row['q95'], unit)}"
    size, basis = signed(row["change"], unit) + " points" * (unit != PERCENT), _BASES.get(row["basis"], "")
    if row["verdict"] == NO_CHANGE:
        return (
            f"Little or no change ({span}).{basis}"
            if row["basis"] in (PHYSIOLOGY, BOTH) and row["q05"]
            else "No change."
        )
    if row["verdict"] == CANNOT_TELL:
        close = row["q05"] * row["q95"] > 0 and row["evidence"] != "none"
        words = "Too close to call" if close else "The records cannot tell"
        return f"Cannot tell. {row['reason']}" if row["reason"] else f"{words} ({span})."
    weak = ", on weak evidence" * (row["evidence"] == "weak" and row["basis"] != PHYSIOLOGY)
    odds = chance(row["probability_of_decline"])
    return f"A {row['verdict']}{weak}: {size} ({span}). Chance of a decline: {odds}.{basis}"


def risk_sentence(row: Mapping[str, Any]) -> str:
    if row["reason"]:
        return f"{row['threshold']} in {percent(row['recorded'])} of {row['of']} on record. Its change is unknown."
    weak = ", on weak evidence" * (row["evidence"] == "weak")
    verdicts = {CANNOT_TELL: " The records cannot tell if that is a real difference.", NO_CHANGE: ""}
    verdict = verdicts.get(row["verdict"], f" That is a {row['verdict']}{weak}.")
    return (
        f"{row['threshold']} in {percent(row['risk'])} of {row['of']} "
        f"({percent(row['q05'])} to {percent(row['q95'])}), "
        f"against {percent(row['baseline'])} without the change and {percent(row['recorded'])} on record.{verdict}"
    )


def target_sentence(question: Question, answer: Answer, panel: Panel, period: str) -> str:
    seen = with_unit(number(answer.recorded), panel.groups[question.goal.group].unit)
    record = "" if question.goal.relative or math.isnan(answer.recorded) else f" The samples on record give {seen}."
    return _target(question, answer, panel, period) + record


def _target(question: Question, answer: Answer, panel: Panel, period: str) -> str:
    driver, group = _lever(question, panel).name, panel.groups[question.goal.group].name
    replayed = period[0].isdigit()
    mean = "mean biomass" if replayed else "the mean level"
    of = mean if question.samples is None else f"{percent(question.samples)} of samples"
    odds = answer.table.set_index("amount")["probability"]
    when, bounds = (f"over {months(period)}", "of the data") if replayed else (period, "that was tried")
    start = f'In the model, the goal "{question.goal.text}", for {of} {when},'
    now, wanted = f"a chance of {chance(odds[answer.unchanged])}", percent(question.probability)
    weak = " The evidence for the effect is weak." * (answer.evidence == "weak" and answer.basis != PHYSIOLOGY)
    weak += _BASES.get(answer.basis, "")
    bounds = bounds if answer.basis not in (PHYSIOLOGY, BOTH) else "that was tried"
    ends = [_change(question, end, answer.unchanged, panel) for end in answer.span if end != answer.unchanged]
    if answer.status == FOUND and answer.amount is not None:
        needed = _change(question, answer.amount, answer.unchanged, panel)
        return (
            f"{start} needs {needed}. That gives it a chance of {chance(odds[answer.amount])}; it now has {now}.{weak}"
        )
    if answer.status == MET:
        room = f" It keeps a chance of {wanted} at least as far as {' or '.join(ends)}.{weak}" if ends else ""
        return f"{start} is already met, with {now}.{room}"
    if answer.status == OUT_OF_REACH:
        tried = f" Changes were tried as far as {' and '.join(ends)}." * bool(ends)
        return (
            f"{start} cannot be met with a chance of {wanted} by any such change in {driver} within the range "
            f"{bounds}. It now has {now}, and at best {chance(odds.max())}.{tried}{weak}"
        )
    why = f"There is no target for {driver}. {answer.reason}" * bool(answer.reason)
    return f"{start} now has {now}. " + (
        why or f"The records do not show that {driver} matters to {group}, so they give no target."
    )


def _change(question: Question, amount: float, unchanged: float, panel: Panel) -> str:
    driver, operation = _lever(question, panel), question.lever.operation
    size = with_unit(number(abs(amount) if operation == "shift" else amount), driver.unit)
    way = int(amount > unchanged)
    words = {
        "scale": f"{number(100 * abs(amount - 1))}% {('less', 'more')[way]} {driver.name}",
        "shift": f"{driver.name} {('lower', 'higher')[way]} by {size}",
        "cap": f"{driver.name} of at most {size}",
        "floor": f"{driver.name} of at least {size}",
    }
    return words[operation] + _where(question.lever.scope, panel)


def _lever(question: Question, panel: Panel) -> Variable:
    lever = question.lever
    other = Variable(lever.rate or lever.load, LOAD_UNIT * bool(lever.load), "ignored", "")
    return other if other.name else panel.drivers[lever.driver]


def _where(scope: Scope, panel: Panel) -> str:
    stations, when = [panel.stations[n] for n in scope.stations], [MONTHS[n - 1] for n in scope.months]
    return "".join(f" {word} {joined(names)}" for word, names in (("at", stations), ("in", when)) if names)
