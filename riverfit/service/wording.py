"""The library's messages, with the pages' controls in place of the commands' options."""

import re

_BELOW = 'under "How to read the files"'
_CONTROLS = {
    r"with --flow, --quality, --biomass or --ignore": "in the table of variables",
    r"with --biomass \S+": "in the table of variables",
    r"It needs a stations\.csv .* or --network\.": "Say in the table of stations which flows to which.",
    r"Add --date-order dmy, mdy or ymd": f"Set the date order {_BELOW}",
    r"Add --decimal point or --decimal comma": f"Set the decimal mark {_BELOW}",
    r"add --decimal comma": f"set the decimal mark {_BELOW}",
    r"add --missing ": "add to the codes for missing values ",
    r"with --missing": "among the codes for missing values",
    r"add --all-waters": 'tick the box under "Seldom needed"',
    r"with --(encoding|crs|network-layer)": 'under "Seldom needed"',
    r'head one column "date"\.': 'head one column "date". If it is the list of stations, mark it so under "Files".',
    r"use --step year": "set the time step to year",
    r"--step\b": "time step",
    r"with more --draws": "with a settings file that holds, say, draws = 4000",
    r"Fit again without --quick": "Make the full fit",
    r"under \[names\] in the settings": "in the table of variables, or under [names] in a settings file",
}


def for_the_page(message: str) -> str:
    for option, control in _CONTROLS.items():
        message = re.sub(option, control, message)
    return message
