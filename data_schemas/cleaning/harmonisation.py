"""Harmonising names and units: which labels are one variable, and how each is converted to its unit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from riverfit.data_schemas.cleaning.measurements import Label
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.variables.roles import named
from riverfit.data_schemas.variables.units import Conversion, conversion, mended, parse_unit, split_heading
from riverfit.data_schemas.variables.vocabulary import identify, usgs_heading
from riverfit.data_schemas.words import matching, spelling, tidy
from riverfit.errors import InputError, listed, option, suggestion

_UNDER_NAMES = option("names", "under [names] in the settings") + "."


class Naming(NamedTuple):
    units: dict[str, str]
    """By variable, in order of meeting."""
    variables: list[str]
    """By label."""
    conversions: list[Conversion]


@dataclass
class _Variable:
    name: str
    unit: str
    basis: str
    labels: list[Label] = field(default_factory=list)


def name_variables(labels: Sequence[Label], names: Mapping[str, str], units: Mapping[str, str], log: DataLog) -> Naming:
    """`names` gives labels other names or units. `units` asks for variables in another unit than the first met."""
    labels = _renamed([_spelt_out(label) for label in labels], names, log)
    kinds: dict[tuple[str, str], list[_Variable]] = {}
    homes: dict[int, _Variable] = {}
    for number in sorted(range(len(labels)), key=lambda number: not labels[number].unit):
        homes[number] = _variable_for(labels[number], kinds.setdefault(_key(labels[number].name), []))
        homes[number].labels.append(labels[number])
    variables = list({id(homes[number]): homes[number] for number in range(len(labels))}.values())
    _set_names(variables, {id(homes[number]): labels[number].name for number in reversed(range(len(labels)))})
    _warn_of_those_apart(kinds, log)
    _set_units(variables, units)
    changes = {label: _change(label, home, log) for home in variables for label in dict.fromkeys(home.labels)}
    by_label = [homes[number].name for number in range(len(labels))]
    return Naming({home.name: home.unit for home in variables}, by_label, [changes[label] for label in labels])


def is_among(name: str, labels: Sequence[Label]) -> bool:
    return bool(_matching_labels(name, map(_spelt_out, labels)))


def _matching_labels(pattern: str, labels: Iterable[Label]) -> set[str]:
    """Of their names, with or without the unit."""
    return set(matching(pattern, {text for label in labels for text in (label.name, _heading(label))}))


def _spelt_out(label: Label) -> Label:
    name, unit = split_heading(heading) if (heading := usgs_heading(label.name)) else (tidy(label.name), "")
    return label._replace(name=name, unit=mended(tidy(label.unit)) or unit)


def _renamed(labels: list[Label], names: Mapping[str, str], log: DataLog) -> list[Label]:
    for old, new in names.items():
        if not (wanted := _matching_labels(old, labels)):
            remedy = f"{suggestion(old, (label.name for label in labels))}Correct the setting."
            raise InputError("setting names", f'the data have no variable "{old}"', remedy)
        name, unit = split_heading(new)
        log.note("renamed", f'{listed(sorted(wanted))} is read as "{new}", as you set it.', variable=name)
        named = {_key(label.name) for label in labels if wanted & {label.name, _heading(label)}}
        others = {_heading(label) for label in labels if _key(label.name) in named and label.name not in wanted}
        if unit and (kept := sorted(others - wanted - set(names) - {new})):
            log.warnings.append(
                f"Only {listed(sorted(wanted))} is read as {unit}. The files also have {listed(kept)}, whose unit is "
                "believed. Check that the two agree in size."
            )
        labels = [
            label._replace(name=name, unit=unit or label.unit) if wanted & {label.name, _heading(label)} else label
            for label in labels
        ]
    return labels


def _heading(label: Label | _Variable) -> str:
    return f"{label.name} ({label.unit})" if label.unit else label.name


def _key(name: str) -> tuple[str, str]:
    return (meaning.term, meaning.fraction) if (meaning := identify(name)) else (spelling(name), "?")


def _basis(name: str) -> str:
    return meaning.basis if (meaning := identify(name)) else ""


def _variable_for(label: Label, candidates: list[_Variable]) -> _Variable:
    """Two columns of one table with different names are different things, whatever the vocabulary says."""

    def beside(other: Label) -> bool:
        differs = other.name != label.name or (other.column != label.column and not (other.unit and label.unit))
        return label.wide and other.wide and other.file == label.file and differs

    free = [variable for variable in candidates if not any(map(beside, variable.labels))]
    free = [variable for variable in free if label.unit or not _is_signal(variable)]
    free.sort(key=lambda variable: label.name not in {other.name for other in variable.labels})
    if not label.unit and len(free) > 1:  # which of several units it has cannot be known
        free = [variable for variable in free if not variable.unit or len({other.unit for other in free}) == 1]
    for variable in free:
        same_basis = _basis(label.name) == variable.basis
        if conversion(label.unit, variable.unit, _basis(label.name), variable.basis) if label.unit else same_basis:
            return variable
    candidates.append(_Variable(label.name, label.unit, _basis(label.name)))
    return candidates[-1]


def _is_signal(variable: _Variable) -> bool:
    return getattr(parse_unit(variable.unit), "kind", "") == "signal"


def _set_names(variables: list[_Variable], first_met: dict[int, str]) -> None:
    taken: set[str] = set()
    for variable in sorted(variables, key=_is_signal):
        variable.name = first_met[id(variable)]
        if variable.name in taken:
            variable.name += f" ({variable.unit or 'no unit'})"
        while variable.name in taken:
            variable.name += "'"
        taken.add(variable.name)


def _warn_of_those_apart(kinds: dict[tuple[str, str], list[_Variable]], log: DataLog) -> None:
    for (term, fraction), variables in kinds.items():
        if len(variables) - sum(map(_is_signal, variables)) > 1:
            shown = listed(variable.name if "(" in variable.name else _heading(variable) for variable in variables)
            detail = f"{shown} are kept apart: they stand in one table, or their units do not convert."
            log.warn("kept apart", f"{detail} If they are one, say so " + _UNDER_NAMES)
        others = [alike[0] for (other, part), alike in kinds.items() if other == term and part and not fraction]
        if others and others[0].labels[0].file != variables[0].labels[0].file:
            detail = f'"{variables[0].name}" names no fraction, so it is kept apart from "{others[0].name}".'
            log.warn("kept apart", f"{detail} If they are one, say so " + _UNDER_NAMES)


def _set_units(variables: list[_Variable], units: Mapping[str, str]) -> None:
    by_name = {variable.name: variable for variable in variables}
    for given, unit in units.items():
        for variable in (by_name[name] for name in named(given, by_name, "setting units")):
            if variable.unit and not conversion(variable.unit, unit, variable.basis, variable.basis):
                cause = f'"{variable.name}" cannot be converted from {variable.unit} to {unit}'
                raise InputError("setting units", cause, "If the file's unit is wrong or vague, set it under [names].")
            variable.unit = unit


def _change(label: Label, home: _Variable, log: DataLog) -> Conversion:
    where = {"variable": home.name, "file": label.file}
    if spelling(label.name) != spelling(home.name.removesuffix(f" ({home.unit})")):
        record = log.warn if label.file == home.labels[0].file else log.note  # one file's two names may be meant apart
        record("names joined", f'"{label.name}" in {label.file} is taken as "{home.name}".', **where)
    unit = label.unit or home.labels[0].unit
    if unit != label.unit:
        detail = f'{label.file}: values of "{label.name}" without a unit are taken as {unit}.'
        log.warn("unit assumed", f"{detail} If not, state it in the file or " + _UNDER_NAMES, **where)
    change = conversion(unit, home.unit, _basis(label.name), home.basis) if unit else Conversion()
    if change is None:
        cause = f'"{label.name}" cannot be converted from {unit} to {home.unit}'
        raise InputError(label.file, cause, "Correct the unit.")
    if abs(change.scale - 1) < 1e-12 and not change.offset:
        return Conversion()
    rule = f"times {change.scale:.6g}" + (f", {change.offset:+.6g}" if change.offset else "")
    log.note("unit converted", f'"{label.name}" and its limits went from {unit} to {home.unit} ({rule}).', **where)
    return change
