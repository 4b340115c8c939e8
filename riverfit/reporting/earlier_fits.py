"""Fits that were saved without kinds of driver, whose tables may read cause backwards."""

import pandas as pd

from riverfit.data_schemas.variables.kinds import BY_PRODUCT, CLOUDING, FORCING, RESOURCE, assign_kinds, class_of
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.protocol import Tables
from riverfit.fitting.scenarios.compare import CANNOT_TELL, FIGURES

_FIT_AGAIN = "This fit may read that driver backwards. Fit again to get an answer."
_NO_CAUSE = "what life itself changes"


def without_backward_links(tables: Tables) -> Tables:
    """For showing: such a fit's tables without what they say of resources and by-products; any other's as they are."""
    if "drivers" not in tables or "kind" in tables["drivers"]:
        return tables
    variables = [Variable(row.variable, row.unit, row.role, row.reason) for row in tables["variables"].itertuples()]
    drivers = {each.name: each for each in variables if each.role in ("flow", "quality")}
    ecology = assign_kinds([each for each in variables if each.role == "biomass"], list(drivers.values()))
    backward = {
        (group, name)
        for group, kinds in ecology.kinds.items()
        for name, kind in kinds.items()
        if kind in (RESOURCE, BY_PRODUCT) or (kind == FORCING and class_of(drivers[name]) in CLOUDING)
    }

    def among(table: pd.DataFrame, names: pd.Series) -> pd.Series:
        """Each of the `names` may join several drivers."""
        pairs = zip(table["group"], names.str.split(" & "), strict=True)
        return pd.Series([any((group, name) in backward for name in own) for group, own in pairs], table.index, bool)

    shown = {name: (own := tables[name])[~among(own, own["driver"])] for name in ("niches", "niche_curves")}
    links, parts = tables["drivers"], tables["attribution"]
    shown["drivers"] = links.assign(evidence=links["evidence"].mask(among(links, links["driver"]), "none"))
    shown["attribution"] = parts.assign(source=parts["source"].mask(among(parts, parts["source"]), _NO_CAUSE))
    if "reason" not in (effects := tables["scenarios"].copy()):
        refused = among(effects, effects["scenario"].str.removeprefix("20% less "))
        effects.loc[refused, effects.columns.intersection(FIGURES)] = float("nan")
        effects.loc[refused, ["evidence", "verdict"]] = ["none", CANNOT_TELL]
        shown["scenarios"] = effects.assign(basis="", reason=refused.map({True: _FIT_AGAIN, False: ""}))
    return tables | shown
