"""What each variable is for, judged from its name and unit, with the reason."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Literal

from data_schemas.errors import InputError, listed, suggestion
from data_schemas.layout import split_heading
from data_schemas.log import DataLog
from data_schemas.tables import plain

Role = Literal["flow", "quality", "biomass", "ignored"]


@dataclass(frozen=True)
class Variable:
    name: str
    unit: str
    role: Role
    reason: str


def assign_roles(units: Mapping[str, str], chosen: Mapping[str, Role], log: DataLog) -> list[Variable]:
    """A `Variable` per name in `units`. `chosen` overrides; a role that is less than certain becomes a warning."""
    overrides = {_named(name, units): role for name, role in chosen.items()}
    variables = []
    for name, unit in units.items():
        if name in overrides:
            variables.append(Variable(name, unit, overrides[name], "as you set it"))
            continue
        role, reason, certain = recognise(name, unit)
        variables.append(Variable(name, unit, role, reason))
        if not certain:
            outcome = "is not used" if role == "ignored" else f"is taken as {role}"
            detail = f'"{name}" {outcome}: {reason}. Set its role with --flow, --quality, --biomass or --ignore.'
            log.warn("role uncertain", detail, variable=name)
    return variables


def recognise(name: str, unit: str) -> tuple[Role, str, bool]:
    """The role, the reason for it, and whether it is certain."""
    vocabulary, words = _vocabulary(), plain(name)
    if words in vocabulary["description"]["names"] or _mentions(words, vocabulary["description"]["words"]):
        return "ignored", "it seems to be a label, an index or a logarithm, not an amount", False
    by_name = [
        role
        for role, entry in vocabulary["roles"].items()
        if _mentions(words, entry["words"]) or words.partition(" ")[0] in entry["abbreviations"]
    ]
    kind = _unit_kind(unit)
    fitting = [role for role in by_name if not kind or kind["kind"] in vocabulary["roles"][role]["units"]]
    if len(fitting) == 1 and not kind and fitting != ["quality"] and _has_other_words(words, fitting[0]):
        return fitting[0], "only part of its name is known, and no unit confirms it", False
    if len(fitting) == 1:
        return fitting[0], "by name and unit" if kind else "by name", True
    if fitting:
        return "ignored", f"its name could mean {' or '.join(fitting)}", False
    if by_name:
        return "ignored", f"its name suggests {' or '.join(by_name)} but its unit, {unit}, does not", False
    if "role" in kind:
        return kind["role"], f"its name is unknown, so its unit, {unit}, decided", False
    return "ignored", "neither its name nor its unit says what it is", False


def _named(given: str, units: Mapping[str, str]) -> str:
    """The variable that a user means, who may write it with its unit or in another case."""
    for wanted in (given, split_heading(given)[0]):
        matches = [wanted] if wanted in units else [name for name in units if name.casefold() == wanted.casefold()]
        if len(matches) == 1:
            return matches[0]
    remedy = f"{suggestion(given, units)}The variables are {listed(units, 30)}."
    raise InputError("roles", f'the data have no variable "{given}"', remedy)


def _mentions(words: str, terms: list[str]) -> bool:
    return any(f" {term} " in f" {words} " for term in terms)


def _has_other_words(words: str, role: Role) -> bool:
    entry = _vocabulary()["roles"][role]
    known = " ".join([*entry["words"], *entry["abbreviations"], *_vocabulary()["description"]["harmless"]])
    return not set(words.split()) <= set(known.split())


def _unit_kind(unit: str) -> dict[str, Any]:
    spelt = unicodedata.normalize("NFKC", unit).casefold().replace("\u03bc", "u").replace("\u2212", "-")
    spelt = re.sub(r"[\s^.*·]", "", spelt)
    return next((kind for kind in _vocabulary()["units"] if re.fullmatch(kind["pattern"], spelt)), {})


@cache
def _vocabulary() -> dict[str, Any]:
    return tomllib.loads(files("data_schemas").joinpath("vocabulary.toml").read_text(encoding="utf-8"))
