"""A row for each result, with a column that names its variable or its taxon."""

import pandas as pd

from riverfit.data_schemas.files.tables import Table, headings
from riverfit.data_schemas.formats.dating import carried_down
from riverfit.data_schemas.formats.results import Measured, Source
from riverfit.data_schemas.formats.screening import limits_in, qualified, with_limits
from riverfit.data_schemas.formats.wide import holds_numbers, wide_columns
from riverfit.data_schemas.options import Purpose
from riverfit.data_schemas.variables.units import split_heading
from riverfit.data_schemas.variables.vocabulary import identify
from riverfit.data_schemas.words import by_distinct, compact, mentions, word_lists
from riverfit.errors import InputError, listed

_RANKS = ("genus", "family", "order")


def variable_column(table: Table, spare: list[str]) -> str | None:
    """None in a wide table. A heading such as "name" or "group" counts only beside one for the results."""
    found = (
        table.column(headings("variable")[:-1])
        or table.column(headings("taxon"))
        or (table.column(["value"]) and table.column(["name"]))
    )
    if found not in spare:
        return None
    return found if _value(table) or _amounts(spare) or mentions(found, ["variable", "parameter", "analyte"]) else None


def long_columns(
    table: Table, variable: str, spare: list[str], chosen: dict[Purpose, str], source: Source
) -> list[Measured]:
    taxon = table.column(headings("taxon")[:-1]) or (variable if compact(variable) == "group" else None)
    value = chosen.get("value") or _value(table)
    values = [value] if value else _amounts(spare) if taxon else []
    if not values:
        cause = f'"{variable}" names the variables, but no column gives the values; the headings are {listed(spare)}'
        raise InputError(table.name, cause, 'Head one "value", or name it under `columns` in the settings.')
    rest = [column for column in spare if column not in (variable, taxon, *values) and compact(column) not in _RANKS]
    limit_unit = next(iter(_headed(_headed(rest, "unit_words"), "limit_words")), None)
    with_units = [
        column for column in _headed(rest, "unit_words") if not mentions(column, ["depth"]) and column != limit_unit
    ]
    unit = chosen.get("unit") or min(with_units, key=_about_the_result, default=None)
    limit = chosen.get("limit") or table.column(headings("limit"))
    fraction = table.column(headings("fraction"))
    marks = [column for column in rest if column in _headed(rest, "qualifier_words") or _has_signs(table, column)]
    marks = [chosen["qualifier"]] if "qualifier" in chosen else [column for column in marks if column != limit]

    names = _taxa(table, variable) if taxon == variable else carried_down(table, variable, source)
    taxa = table.cells[taxon] != "" if taxon else False
    if taxon and taxon != variable:
        names = (_taxa(table, taxon) + " " + names).str.strip()
    if taxon and (replicate := table.column(headings("replicate"))) and table.cells[replicate].nunique() > 1:
        detail = (
            f'{table.name}: a taxon is averaged over only those "{replicate}" that list it, which can overstate it.'
        )
        source.log.warn("replicates of taxa", f"{detail} Add a row with 0 for the others.", file=table.name)
    found = []
    for column in values:
        text, limits = table.cells[column], limits_in(table, limit, limit_unit)
        for mark in marks:
            text = qualified(table, text, mark, limits, source)
        measure, stated = split_heading(column)
        own, units = _names_and_units(names, table.cells[unit].replace("", stated) if unit else stated)
        own = with_fraction(own, table.cells[fraction]) if fraction else own
        own = own.mask(own != "", own + f" {measure}") if len(values) > 1 else own
        found.append(
            Measured(column, with_limits(text, limits), own, units, taxa if taxon != variable else bool(taxon))
        )

    rest = [column for column in rest if column not in (unit, limit, limit_unit, fraction, *marks)]
    also = [column for column in rest if identify(split_heading(column)[0]) and holds_numbers(table.cells[column])]
    _report_unused(table, [column for column in rest if column not in also], variable, source)
    return [*found, *wide_columns(table, also, source)]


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


def _value(table: Table) -> str | None:
    return table.column(headings("value"))


def _amounts(spare: list[str]) -> list[str]:
    """The columns of counts and weights in a list of taxa."""
    words = {*headings("amount"), "total", "of", "individuals", "wet", "dry"}
    return [column for column in spare if set(split_heading(column)[0].lower().replace("_", " ").split()) <= words]


def _headed(columns: list[str], words: str) -> list[str]:
    endings = tuple(compact(word) for word in headings(words) if len(word) > 3)
    return [column for column in columns if mentions(column, headings(words)) or compact(column).endswith(endings)]


def _about_the_result(column: str) -> tuple[bool, int]:
    return not mentions(column, ["result", "value"]), len(column)


def _has_signs(table: Table, column: str) -> bool:
    return bool(table.cells[column].isin(["<", ">", "<=", ">="]).any())


def _names_and_units(written: pd.Series, stated: pd.Series | str) -> tuple[pd.Series, pd.Series]:
    """Beside a unit of its own, a bracket is part of the name, as in "dissolved oxygen (DO)"."""
    names = by_distinct(written, lambda name: split_heading(name)[0])
    units = by_distinct(written, lambda name: split_heading(name)[1])
    apart = (units != stated) & (stated != "")
    return names.mask(apart, written), units.mask(apart, stated)


def _report_unused(table: Table, unused: list[str], variable: str, source: Source) -> None:
    telling = [
        column
        for column in unused
        if not mentions(column, headings("harmless_words")) and table.cells[column].nunique() > 1
    ]
    if unused:
        source.log.note("column not used", f"{table.name}: {listed(unused, 50)}", file=table.name, count=len(unused))
    if telling:
        source.log.warnings.append(
            f"{table.name}: these columns are not used: {listed(telling, 50)}. If one tells different things apart, "
            f'put that in "{variable}", or they will be averaged.'
        )
