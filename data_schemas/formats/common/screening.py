"""Quality control: leaving out blanks, rejected results and other waters, and applying qualifiers and limits."""

import re
from collections.abc import Collection

import pandas as pd

from riverfit.data_schemas.files.content import rough_numbers, share
from riverfit.data_schemas.files.tables import Table, headings
from riverfit.data_schemas.formats.common.results import Source
from riverfit.data_schemas.variables.units import parse_unit, split_heading
from riverfit.data_schemas.words import by_distinct, mentions, word_lists, worded
from riverfit.errors import counted, listed, option

CONTROL, REJECTED, NOT_RIVER = "blank or spike left out", "rejected result left out", "not from a river"
_NO_NUMBER = r"[^1-9]*"


def matches(text: pd.Series, pattern: str) -> pd.Series:
    """Where the cells match one of the patterns in marks.toml."""
    wanted = re.compile(word_lists("marks")["patterns"][pattern], re.IGNORECASE)
    return by_distinct(text, lambda cell: bool(wanted.search(cell))).astype(bool)


def leave_out(table: Table, text: pd.Series, rows: pd.Series, action: str, source: Source) -> Table:
    """Drop `rows`, logging the `text` that shows why. Both may still hold rows that have been dropped before."""
    rows = rows.loc[table.cells.index] if len(rows) != len(table.cells) else rows
    if not rows.any() or (action == NOT_RIVER and source.options.all_waters):
        return table
    why = text.loc[rows.index[rows]]
    places = pd.DataFrame({"file": table.name, "row": why.index, "why": why.array})
    source.log.note_each(action, places, lambda row: f'The row is marked "{row.why}".')
    remedy = " To keep them, " + option("all_waters", "add --all-waters") + "." if action == NOT_RIVER else ""
    marked = f"{counted(len(why), 'row')} marked {listed(why.unique(), 4)}"
    source.log.warn_left_out(f"{table.name}: {marked} left out." + remedy)
    return table.keep(~rows)


def screened(table: Table, source: Source) -> tuple[Table, list[str]]:
    """A table without its control samples, rejected results and other waters; and the columns that showed them."""
    used = []
    for purpose, pattern, action in (
        ("sample_type", "control", CONTROL),
        ("medium", "not_river", NOT_RIVER),
        ("status", "rejected", REJECTED),
        ("rejected", "rejected", REJECTED),
    ):
        for column in table.columns(headings(purpose)):
            text = table.cells[column]
            if purpose == "rejected":
                text = text.mask(text.str.lower().isin(word_lists("marks")["yes"]), column)
            table = leave_out(table, text, matches(text, pattern), action, source)
            used.append(column)
            if purpose == "status" and len(doubtful := text[matches(text, "doubtful")]):
                detail = f'{table.name}: rows marked {listed(doubtful.unique())} in "{column}" are used as they are.'
                source.log.warn("doubtful result kept", detail, file=table.name, count=len(doubtful))
    return table, used


def is_yes_or_no(marks: pd.Series) -> bool:
    known = word_lists("marks")
    return share(marks, lambda mark: mark.lower() in known["yes"] + known["no"]) == 1


def qualified(
    table: Table,
    text: pd.Series,
    column: str | None,
    limit: pd.Series | None,
    source: Source,
    harmless: Collection[str] = (),
) -> pd.Series:
    """The results with the qualifiers in `column`, if there is one. A format may have its own `harmless` codes."""
    if not column or column not in table.cells:
        return text
    marks = table.cells[column]
    meant = by_distinct(marks, lambda mark: _meaning(mark, column, harmless))
    if (rejected := (meant == "rejected") & (text != "")).any():
        places = pd.DataFrame({"file": table.name, "row": text.index[rejected]})
        source.log.note_each(REJECTED, places, f'The result is marked as rejected in "{column}".')
        source.log.warn_left_out(f'{table.name}: {counted(len(places), "result")} left out, as "{column}" rejects.')
        text = text.mask(rejected, "")
    for meaning, record, outcome in (
        ("estimated", source.log.note, "are estimates, and are used as they are"),
        ("unknown", source.log.warn, "are used as they are, since the mark is not known"),
    ):
        if (rows := (meant == meaning) & (text != "")).any():
            detail = f'{table.name}: results marked {listed(marks[rows].unique())} in "{column}" {outcome}.'
            record(f"{meaning} result kept", detail, file=table.name, count=int(rows.sum()))
    if limit is not None:  # beside a mere yes or no, the result is often a stand-in, such as half the limit
        yes_or_no = marks.str.lower().isin([*word_lists("marks")["yes"], *word_lists("marks")["no"]])
        text = text.mask(yes_or_no & (meant == "<") & (limit != ""), "")
    return bounded(text, meant.where(meant.isin(["<", ">"]), ""), limit)


def limits_in(table: Table, column: str | None, unit_column: str | None = None) -> pd.Series | None:
    """Each with its unit after it, where the limits have units of their own."""
    if column is None:
        return None
    limit, unit = table.cells[column], table.cells[unit_column] if unit_column else split_heading(column)[1]
    known = by_distinct(unit, parse_unit).notna() if unit_column else bool(parse_unit(unit))
    return limit.mask((limit != "") & known, limit + " " + unit)


def bounded(text: pd.Series, sign: pd.Series, limit: pd.Series | None) -> pd.Series:
    """Put each `sign` before the result, or before the limit where the result is no number, or is zero."""
    rows = (sign != "").to_numpy()
    if not rows.any():
        return text
    number = text[rows].str.lstrip("<>= ")
    if limit is not None:
        number = number.mask(number.str.fullmatch(_NO_NUMBER), limit[rows].str.lstrip("<>= "))
    written = (sign[rows] + number).mask(number.str.fullmatch(_NO_NUMBER), sign[rows].map({"<": "ND", ">": "too high"}))
    changed = text.copy()
    changed[rows] = written.array
    return changed


def with_limits(table: Table, text: pd.Series, limit: pd.Series | None, answered: bool, source: Source) -> pd.Series:
    """A non-detect in words gets the limit in its row.

    If none is marked at all, nor `answered` with a yes or no, then the results at or below their limit are those.
    """
    if limit is None:
        return text
    below = text.str.lower().str.replace(" ", "").isin(word_lists("marks")["non_detects"])
    if not (answered or below.any() or text.str.startswith("<").any()):
        values, limits = rough_numbers(text), rough_numbers(limit)
        below = pd.Series((values <= limits) & (values >= -limits) & (limits > 0), text.index)
        if below.any():
            detail = f"{table.name}: {counted(below.sum(), 'result')} lie at or below their detection limit, and none "
            detail += f"is marked. They are read as below it (the first: row {text.index[below][0]})."
            source.log.warn("non-detect assumed", detail, file=table.name, count=int(below.sum()))
            text = text.mask(below, "")
    return bounded(text, pd.Series("", index=text.index).mask(below, "<"), limit)


def _meaning(mark: str, heading: str, harmless: Collection[str]) -> str:
    known, whole = word_lists("marks"), mark.casefold()
    if whole in known["yes"] or whole in known["no"]:
        if mentions(
            worded(heading), ["censored", "cens", "cen", "nondetect", "non detect", "bdl", "less than", "below"]
        ):
            return "<" * (whole in known["yes"])
        if mentions(worded(heading), ["detect", "detected"]):
            return "<" * (whole in known["no"])
    codes = set(re.split(r"[\s:;,]+", whole))
    codes = codes if max(map(len, codes)) <= 4 else {whole}  # the words of a sentence are not codes
    codes -= set(harmless)
    for meaning, name in (("rejected", "rejected"), ("<", "below"), (">", "above")):
        if codes & set(known[name]) or re.search(known["patterns"][name], whole):
            return meaning
    return "estimated" if codes & set(known["estimated"]) else "" if codes <= set(known["harmless"]) else "unknown"
