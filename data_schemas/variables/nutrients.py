"""Which drivers are forms of silicon, nitrogen and phosphorus, and how they make up each one's supply."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from riverfit.data_schemas.variables.roles import Variable
from riverfit.data_schemas.variables.units import conversion, parse_unit
from riverfit.data_schemas.variables.vocabulary import identify
from riverfit.data_schemas.words import word_lists

ELEMENTS = ("silicon", "nitrogen", "phosphorus")
Part = Literal["dissolved", "repeated", "whole", "organic"]
_AS_COMPOUND = {"nitrate": "no3", "orthophosphate": "po4"}


@dataclass(frozen=True)
class Form:
    driver: int
    part: Part
    """The `dissolved` forms add up to what algae can take up. A `repeated` one is dissolved too, but is not summed."""
    micrograms: float
    """Of the element per litre, in one of the driver's units."""
    ambiguity: float = 1.0
    """How many times less that is, if a mass that does not say so is that of the compound."""


def forms_of(element: str, drivers: Sequence[Variable], usable: Sequence[int]) -> list[Form]:
    """Among the `usable` drivers, of which the first is preferred. Empty if they give no measure of the supply."""
    entry, by_term = word_lists("ecology")["nutrients"][element], dict[str, list[int]]()
    for number in usable:
        meaning = identify(drivers[number].name)
        if meaning and meaning.fraction != "suspended" and micrograms(drivers[number], entry["basis"]):
            by_term.setdefault(meaning.term, []).append(number)
    summed: list[str] = next((terms for terms in entry["dissolved"] if terms[0] in by_term), [])
    totals = by_term.get(entry.get("whole"), [])
    filtered = [number for number in totals if getattr(identify(drivers[number].name), "fraction", "") == "dissolved"]
    totals.sort(key=filtered.__contains__)
    counted = [by_term[term][0] for term in summed if term in by_term]
    counted = counted or filtered[:1]  # a filtered total holds no algae
    parts: dict[str, Part] = {term: "repeated" for terms in entry["dissolved"] for term in terms}
    parts |= dict.fromkeys(entry.get("organic", []), "organic") | {entry.get("whole"): "whole"}
    forms = []
    for term, part in parts.items():
        for number in by_term.get(term, []):
            size = micrograms(drivers[number], entry["basis"])
            ambiguity = size / micrograms(drivers[number], entry["basis"], _AS_COMPOUND.get(term, ""))
            forms.append(Form(number, "dissolved" if number in counted else part, size, ambiguity))
    forms.sort(key=lambda form: form.driver not in counted[:1])
    return forms if any(form.part in ("dissolved", "whole") for form in forms) else []


def micrograms(driver: Variable, basis: str, unless_stated: str = "") -> float:
    """Per litre, as `basis`, in one of the driver's units; 0 if it is no concentration.

    A mass that neither the name nor the unit explains is taken as that of the element, but silica as SiO2.
    """
    meaning, unit = identify(driver.name), parse_unit(driver.unit)
    usual = "sio2" if meaning and meaning.term == "silica" else unless_stated or basis
    stated = meaning.basis if meaning else ""
    found = unit and conversion(driver.unit, "ug/L", stated or usual, basis)
    return found.scale if found else 0.0
