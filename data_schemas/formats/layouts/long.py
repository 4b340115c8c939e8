"""Long tables: a row for each result, with a column that names its variable or its taxon."""

import pandas as pd

from riverfit.data_schemas.files.tables import Table, headings
from riverfit.data_schemas.formats.common.dating import carried_down
from riverfit.data_schemas.formats.common.results import Measured, Source
from riverfit.data_schemas.formats.common.screening import limits_in, qualified, with_limits
from riverfit.data_schemas.formats.layouts.wide import holds_numbers, wide_columns
from riverfit.data_schemas.options import Purpose
from riverfit.data_schemas.variables.units import split_heading
from riverfit.data_schemas.variables.vocabulary import identify
from riverfit.data_schemas.words import by_distinct, compact, mentions, word_lists
from riverfit.errors import InputError, listed

_RANKS = ("genus", "family", "order")
_SIGNS = ("<", ">", "<=", ">=")


def variable_column(table: Table, candidates: list[str]) -> str | None:
    """None in a wide table. A heading such as "name" or "group" counts only beside one for the results."""
    column = table.column([*headings("variable")[:-1], *headings("taxon")])
    heading = column or (table.column(["value"]) and table.column(["name"]))
    if heading not in candidates:
        return None
    has_values = table.column(headings("value")) or _amounts(candidates)
    return heading if has_values or mentions(heading, ["variable", "parameter", "analyte"]) else None


def long_columns(
    table: Table, variable: str, columns: list[str], chosen: dict[Purpose, str], source: Source
) -> list[Measured]:
    taxon = table.column(headings("taxon")[:-1]) or (variable if compact(variable) == "group" else None)
    value = chosen.get("value") or table.column(headings("value"))
    values = [value] if value else _amounts(columns) if taxon else []
    if not values:
        cause = f'"{variable}" names the variables, but no column gives the values; the headings are {listed(columns)}'
        raise InputError(table.name, cause, 'Head one "value", or name it under `columns` in the settings.')
    rest = [column for column in columns if column not in (variable, taxon, *values) and compact(column) not in _RANKS]
    with_units = _headed(rest, "unit_words")
    limit_unit = next(iter(_headed(with_units, "limit_words")), None)
    with_units = [column for column in with_units if not mentions(column, ["depth"]) and column != limit_unit]
    unit = chosen.get("unit") or min(with_units, key=_about_the_result, default=None)
    limit = chosen.get("limit") or table.column(headings("limit"))
    fraction = table.column(headings("fraction"))
    flags = _headed(rest, "qualifier_words")
    marks = [column for column in rest if column in flags or table.cells[column].isin(_SIGNS).any()]
    marks = [chosen["qualifier"]] if "qualifier" in chosen else [column for column in marks if column != limit]

    names = _taxa(table, variable) if taxon == variable else carried_down(table, variable, source)
    taxa: bool | pd.Series = taxon == variable
    if taxon and taxon != variable:
        names, taxa = (_taxa(table, taxon) + " " + names).str.strip(), table.cells[taxon] != ""
    if taxon and (replicate := table.column(headings("replicate"))) and table.cells[replicate].nunique() > 1:
        detail = f'{table.name}: a taxon is averaged over only those "{replicate}" that list it, which can overstate'
        source.log.warn("replicates of taxa", f"{detail} it. Add a row with 0 for the others.", file=table.name)
    measured = []
    for column in values:
        text, limits = table.cells[column], limits_in(table, limit, limit_unit)
        for mark in marks:
            text = qualified(table, text, mark, limits, source)
        measure, stated = split_heading(column)
        variables, units = _names_and_units(names, table.cells[unit].replace("", stated) if unit else stated)
        variables = with_fraction(variables, table.cells[fraction]) if fraction else variables
        variables = variables.mask(variables != "", variables + f" {measure}") if len(values) > 1 else variables
        measured.append(Measured(column, with_limits(text, limits), variables, units, taxa))

    rest = [column for column in rest if column not in (unit, limit, limit_unit, fraction, *marks)]
    wide = [column for column in rest if identify(split_heading(column)[0]) and holds_numbers(table.cells[column])]
    _report_unused(table, [column for column in rest if column not in wide], variable, source)
    return [*measured, *wide_columns(table, wide, source)]


def with_fraction(names: pd.Series, fractions: pd.Series) -> pd.Series:
    """Dissolved and total get different names, wherever the difference means anything."""

    def joined(pair: str) -> str:
        name, fraction = pair.split("\n")
        known, meaning = word_lists("variables")["fractions"], identify(name)
        said = next((key for key, words in known.items() if mentions(fraction, words)), fraction.lower())
        needless = not said or said == "none" or (meaning and (meaning.whole or meaning.fraction == said))
        return name if needless or not name else f"{name}, {said}"

    return by_distinct(names.str.replace("\n", " ") + "\n" + fractions.str.replace("\n", " "), joined)


def _taxa(table: Table, column: str) -> pd.Series:
    """An epithet gets its genus, and a taxon that was not identified so far takes the next rank above."""
    names, genus = table.cells[column], table.text("genus")
    if compact(column) == "species":
        names = names.mask(names.str.fullmatch(r"[a-z]+\.?") & (genus != ""), genus + " " + names)
    for rank in _RANKS:
        names = names.mask(names == "", table.text(rank))
    return names


def _amounts(candidates: list[str]) -> list[str]:
    """The columns of counts and weights in a list of taxa."""
    words = {*headings("amount"), "total", "of", "individuals", "wet", "dry"}
    return [column for column in candidates if set(split_heading(column)[0].lower().replace("_", " ").split()) <= words]


def _headed(columns: list[str], words: str) -> list[str]:
    endings = tuple(compact(word) for word in headings(words) if len(word) > 3)
    return [column for column in columns if mentions(column, headings(words)) or compact(column).endswith(endings)]


def _about_the_result(column: str) -> tuple[bool, int]:
    return not mentions(column, ["result", "value"]), len(column)


def _names_and_units(written: pd.Series, stated: pd.Series | str) -> tuple[pd.Series, pd.Series]:
    """Beside a unit of its own, a bracket is part of the name, as in "dissolved oxygen (DO)"."""
    names = by_distinct(written, lambda name: split_heading(name)[0])
    units = by_distinct(written, lambda name: split_heading(name)[1])
    apart = (units != stated) & (stated != "")
    return names.mask(apart, written), units.mask(apart, stated)


def _report_unused(table: Table, unused: list[str], variable: str, source: Source) -> None:
    source.note_unused(table, unused)
    if varying := table.varying(unused, headings("harmless_words")):
        source.log.warnings.append(
            f"{table.name}: these columns are not used: {listed(varying, 50)}. If one tells different things apart, "
            f'put that in "{variable}", or they will be averaged.'
        )
