"""Hydrological services' own layouts, in which codes say what was measured."""

import re
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from riverfit.data_schemas.files.content import is_number
from riverfit.data_schemas.files.tables import Sheet, Table, row_with, under
from riverfit.data_schemas.formats.common.dating import dated
from riverfit.data_schemas.formats.common.heading_row import first_dated_row
from riverfit.data_schemas.formats.common.results import Measured, Results, Source, variable_option
from riverfit.data_schemas.formats.common.screening import REJECTED, screened
from riverfit.data_schemas.formats.structure.repeats import statistic_names
from riverfit.data_schemas.variables.units import split_heading
from riverfit.data_schemas.words import by_distinct, compact, mentions
from riverfit.errors import InputError, counted

_CANADA = {"1": "discharge (m3/s)", "2": "water level (m)"}
_HUBEAU = {"Q": "discharge (L/s)", "H": "water level (mm)"}
_HUBEAU_STATISTICS = {"IX": ", maximum", "IN": ", minimum"}
_EA_MEASURE = re.compile(
    r"(?:.*/)?(?P<station>[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}(?:_[^-]+)?|[^-/]+)-(?P<name>[a-z]+)-(?P<rest>.+)"
)
_EA_NAMES = {"flow": "flow (m3/s)", "level": "water level (m)", "rainfall": "rainfall (mm)"}
_HYDSTRA_NO_DATA = 151
"""Victoria, New South Wales and Queensland all keep the quality codes from here up for data that are not there."""
_ZRXP_KEYS = ("SANR", "SNAME", "CNAME", "CUNIT", "RINVAL", "LAYOUT", "REXCHANGE")


def _named(table: Table, column: str, headings: pd.Series, text: pd.Series | None = None) -> Measured:
    names = by_distinct(headings, lambda heading: split_heading(heading)[0])
    units = by_distinct(headings, lambda heading: split_heading(heading)[1])
    return Measured(column, table.cells[column] if text is None else text, names, units)


def read_canada(sheet: Sheet, source: Source) -> list[Results] | None:
    """The Water Survey of Canada's daily values. Its symbols, for ice or an estimate, change no value."""
    row = row_with(sheet, ["ID"], ["PARAM"], ["Date"], ["SYM"])
    if row is None:
        return None
    table, days = dated(under(sheet, row), {"date": "Date"}, source)
    codes = table.cells[table.required(["PARAM"], "the variable")]
    table.refuse(codes, ~codes.isin(list(_CANADA)), "is neither discharge (1) nor level (2)", "Delete those rows.")
    value = table.required(["Value", "Flow", "Level"], "the values")
    return [Results(table, table.text("ID"), days, [_named(table, value, codes.map(_CANADA))], "point")]


def read_hubeau(sheet: Sheet, source: Source) -> list[Results] | None:
    """Hub'Eau's hydrometry, whose flows are in litres a second and levels in millimetres."""
    dates, results = ["date_obs_elab", "date_obs"], ["resultat_obs_elab", "resultat_obs"]
    row = row_with(sheet, dates, results, kinds := ["grandeur_hydro_elab", "grandeur_hydro"])
    if row is None:
        return None
    table = under(sheet, row)
    table, days = dated(table, {"date": table.required(dates, "the date")}, source)

    def heading(code: str) -> str:
        name, unit = split_heading(_HUBEAU.get(code[:1].upper(), code))
        monthly = ", monthly" * code.endswith("M")
        return f"{name}{monthly}{_HUBEAU_STATISTICS.get(code[1:3].upper(), '')} ({unit})".replace("monthly,", "monthly")

    headings = by_distinct(table.text(*kinds), heading)
    if headings.nunique() == 1:
        headings = headings.str.replace(", monthly (", " (")
    stations = table.text("code_station")
    stations = stations.mask(stations == "", table.text("code_site"))
    return [Results(table, stations, days, [_named(table, table.required(results, "the results"), headings)], "point")]


def read_hydrology_explorer(sheet: Sheet, source: Source) -> list[Results] | None:
    """The Environment Agency's Hydrology explorer, whose `measure` names the station, the variable and the unit."""
    row = row_with(sheet, ["measure"], ["value"], ["date", "dateTime"])
    if row is None or not under(sheet, row).text("measure").head(5).str.contains("/measures/").any():
        return None
    table = screened(under(sheet, row), source)[0]
    table, days = dated(table, {"date": table.required(["date", "dateTime"], "the date")}, source)
    measures = table.cells[table.required(["measure"], "the variable")]
    table.refuse(
        measures, ~measures.str.fullmatch(_EA_MEASURE), "is not the address of a measure", "Download it again."
    )
    parts = {measure: match for measure in measures.unique() if (match := _EA_MEASURE.fullmatch(measure))}

    def heading(match: re.Match[str]) -> str:
        words = [
            word for word in match["rest"].split("-") if word not in ("qualified", "subdaily") and not word.isdigit()
        ]
        name, unit = split_heading(_EA_NAMES.get(match["name"], f"{match['name']} ({words[-1] * (len(words) > 1)})"))
        statistic = {"max": ", maximum", "min": ", minimum"}.get(words[0], "")
        return f"{name}{statistic} ({unit})"

    stations = measures.map({measure: match["station"] for measure, match in parts.items()})
    headings = measures.map({measure: heading(match) for measure, match in parts.items()})
    return [Results(table, stations, days, [_named(table, table.required(["value"], "the values"), headings)], "point")]


def read_hydstra(sheet: Sheet, source: Source) -> list[Results] | None:
    """Hydstra's exports: a quality code follows each column, and rows above name its site, variable and statistic."""
    first = first_dated_row(sheet)
    above = [cells for row, cells in sheet.head.items() if row < (first or 0)]
    if not above or compact(above[-1][0]) not in ("", "datetime", "dateandtime", "date"):
        return None
    coded = [place for place, name in enumerate(above[-1]) if compact(name) in ("qual", "qc", "quality") and place > 1]
    stacked = len(above) > 3 and [compact(cells[0]) for cells in above[-4:-1]] == ["time", "and", "date"]
    legend = any("qualitycodes" in compact(" ".join(cells)) for cells in above[:-1])
    if not coded or not (stacked or legend):
        return None
    names = ["date", *(f"column {place + 1}" for place in range(1, coded[-1] + 1))]
    cut = replace(sheet, cells=sheet.cells.iloc[:, : len(names)])  # notes stand to the right of the first rows
    table = under(cut, max(row for row in sheet.head if row < (first or 0)), names)
    table, days = dated(table.keep(table.cells["date"] != ""), {"date": "date"}, source.with_day_first())
    sites = [match[1] for cells in above if (match := re.match(r'[#\s"]*Site\s+(\w+)', " ".join(cells)))]
    found = []
    for place in coded:
        name, unit = split_heading(above[-2 if stacked else -1][place - 1])
        statistic = above[-1][place - 1] if stacked else "".join(re.findall(r"\b(?:Max|Min)\w*", above[-1][place - 1]))
        name, unit = (
            (name, unit)
            if stacked
            else split_heading(re.sub(r"\b(Mean|Max|Min|Point)\w*", "", above[-1][place - 1]).strip())
        )
        statistic = statistic_names(pd.Series([statistic.replace("Point", "")])).iloc[0]
        text, lost = (
            table.cells[names[place - 1]],
            pd.to_numeric(table.cells[names[place]], errors="coerce") >= _HYDSTRA_NO_DATA,
        )
        if (lost := lost & (text != "")).any():
            places = pd.DataFrame({"file": table.name, "row": text.index[lost]})
            source.log.note_each(REJECTED, places, f'The quality code of "{name}" says that there are no data.')
            detail = (
                f'{counted(lost.sum(), "value")} of "{name}" left out, as a quality code of {_HYDSTRA_NO_DATA} or more'
            )
            source.log.warn_left_out(f"{table.name}: {detail} says that there are no data.")
        station = above[-4][place - 1] if stacked else source.options.station or next(iter(sites), "")
        measured = Measured(name, text.mask(lost, ""), name + f", {statistic}" * bool(statistic), unit)
        found.append(Results(table, station, days, [measured], "point"))
    return found


def read_zrxp(sheet: Sheet, source: Source) -> list[Results] | None:
    """WISKI's exchange format: for each series, lines of keywords parted by |*|, then rows of a time and a value."""
    top = [" ".join(filter(None, cells)) for cells in list(sheet.head.values())[:10]]
    if not any(line.startswith("#") and re.search(r"(SANR|REXCHANGE|ZRXPVERSION).*[|;\s]\*", line) for line in top):
        return None
    first, *others = (sheet.cells[place] for place in sheet.cells)
    lines = first.str.cat(others, sheet.separator).str.strip(sheet.separator + " ") if others else first
    keyed = lines.str.startswith("#")
    starts = lines.index[keyed & ~keyed.shift(fill_value=False)].tolist()
    spans = pairwise([*starts, lines.index[-1] + 1])
    return [
        _zrxp_series(sheet, lines.loc[start : end - 1], source)
        for start, end in spans
        if not keyed.loc[start : end - 1].all()
    ]


def _zrxp_series(sheet: Sheet, lines: pd.Series, source: Source) -> Results:
    keyed = lines.str.startswith("#")
    fields = [field.strip("#|; ") for line in lines[keyed] for field in re.split(r"[|;]\*(?:[|;]|$)", line)]
    about = {
        key: field.removeprefix(key).strip("* ") for key in _ZRXP_KEYS for field in fields if field.startswith(key)
    }
    layout = re.findall(r"\w+", about.get("LAYOUT", "").lower()) or ["timestamp", "value"]
    cells = lines[~keyed].str.split(expand=True).reindex(columns=range(len(layout))).fillna("").astype("str")
    table = Table(sheet, cells.set_axis(layout, axis=1))
    if "forecast" in layout or "value" not in layout:
        raise InputError(table.name, "it holds forecasts, and not measurements", "Leave the file out.")
    stated = about.get("CNAME", "")
    name, unit = split_heading(
        source.options.variable or {"Q": "discharge", "W": "water level", "S": "water level"}.get(stated, stated)
    )
    if not name:
        cause = "the file says neither what was measured nor in which unit"
        raise InputError(table.name, cause, "To say so, " + variable_option(table) + ", such as discharge (m3/s).")
    table, days = dated(table, {"date": layout[0]}, source)
    station = source.options.station or about.get("SANR") or about.get("SNAME") or about.get("REXCHANGE", "")
    missing = [code for code in [about.get("RINVAL", "-777")] if is_number(code) or mentions(code, ["nan"])]
    measured = Measured("value", table.cells["value"], name, unit or about.get("CUNIT", ""))
    return Results(table, station, days, [measured], "point", missing)
