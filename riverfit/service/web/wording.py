"""The library's messages, with the pages' controls in place of the commands' options."""

from collections.abc import Mapping, Sequence
from typing import get_args

from riverfit.data_schemas.options import Purpose
from riverfit.errors import Part

_HOW_TO_READ, _SELDOM = 'under "How to read the files"', 'under "Seldom needed"'
CONTROLS = {
    "roles": "in the table of variables",
    "names": "in the table of variables, or under [names] in a settings file",
    "links": "Say in the table of stations which flows to which.",
    "stations": ' If it is the list of stations, mark it so under "Files".',
    "date_order": f"Set the date order {_HOW_TO_READ}",
    "decimal": f"Set the decimal mark {_HOW_TO_READ}",
    "decimal=comma": f"set the decimal mark {_HOW_TO_READ}",
    "missing": "among the codes for missing values",
    "missing=TEXT": 'add to the codes for missing values "TEXT"',
    "all_waters": f"tick the box {_SELDOM}",
    "encoding": _SELDOM,
    "crs": _SELDOM,
    "network_layer": _SELDOM,
    **{f"columns.{purpose}": f'choose the {purpose} column under "Columns"' for purpose in get_args(Purpose)},
    "station": 'name the station under "Columns"',
    "variable": 'name the variable under "Columns"',
    "repeats=sum": f'set repeated rows to "add up" {_SELDOM}',
    "repeats=mean": f'set repeated rows to "average" {_SELDOM}',
    "empty_surveys=zero": f'set rows of zeros to "found nothing" {_SELDOM}',
    "empty_surveys=skip": f'set rows of zeros to "not surveyed" {_SELDOM}',
    "skip_bad_rows": f"tick the box {_SELDOM}",
    "absent_is_zero": f"tick the box {_SELDOM}",
    "water_year_start": f"set the water year {_SELDOM}",
    "non_detects": "give the limit under [non_detects] in a settings file",
    "model=survey": f"set the model to survey {_HOW_TO_READ}",
    "column sum": "join their headings with + under [columns] in a settings file",
    "step": "time step",
    "step=year": "set the time step to year",
}
"""By the name that a message gives to `riverfit.errors.option`."""


def for_the_page(message: str, references: Mapping[str, Sequence[Part]]) -> str:
    """`references` are the `option_references` that were stored with the message. Without them it stays as it is."""
    return "".join(CONTROLS.get(name, words) for words, name in references.get(message, [(message, "")]))
