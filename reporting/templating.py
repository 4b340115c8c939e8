"""The templates, in which all text is escaped."""

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from reporting import formats


def environment() -> Environment:
    found = Environment(
        loader=PackageLoader("reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shown = ("chance", "fixed", "months", "number", "parted", "percent", "signed", "with_unit")
    found.filters |= {name: getattr(formats, name) for name in shown} | {"rows": lambda table: table.to_dict("records")}
    found.tests["known"] = pd.notna
    return found
