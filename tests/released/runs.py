"""Small runs of every command that writes files, on synthetic records."""

import json
import warnings

import numpy as np
import pandas as pd

import riverfit
from tests.released.surface import keys, outputs
from tests.rivers import ROOT, small_table

EXAMPLES = ROOT / "examples"
CHANGES = {
    "mdm": "discharge * 0.8",
    "published": "discharge * 0.8",
    "metapopulation": "extinction + 50%",
    "consumer-resource": "mortality * 1.3",
    "meta-ecosystem": "flow * 0.5",
}
SIMULATIONS = {
    "mdm": {"years": 2},
    "metapopulation": {},
    "consumer-resource": {},
    "meta-ecosystem": {},
    "food-web": {},
}


def fit(case, folder):
    """The MDM's records have zeros, non-detects and daily flows. Its short chains keep a stored fit small."""
    folder.mkdir(parents=True)
    if case not in ("mdm", "published"):
        return riverfit.fit(EXAMPLES / case / "station_data.csv", folder / "fit", model=case, quick=True)
    table = small_table().reset_index(drop=True)
    table.loc[[5, 60, 61], "fish (g/m2)"], table.loc[[9, 100], "zoobenthos (g/m2)"] = "0", "<2"
    days = pd.date_range(table["date"].min()[:4], "2019-12-31")
    waves = 20 * np.exp(np.sin(np.arange(len(days)) / 58) + 0.4 * np.sin(np.arange(len(days)) / 3.3))
    flows = pd.DataFrame({"station": "Synthetic 1", "date": days, "discharge (m3/s)": waves.round(2)})
    table.loc[table["station"] == "Synthetic 1", "discharge (m3/s)"] = ""
    table.to_csv(folder / "samples.csv", index=False)
    flows.to_csv(folder / "flows.csv", index=False)
    files = [folder / "samples.csv", *[folder / "flows.csv"] * (case == "mdm")]
    structure = "extended" if case == "mdm" else case
    with warnings.catch_warnings(action="ignore", category=riverfit.UnreliableFitWarning):
        return riverfit.fit(files, folder / "fit", stations=EXAMPLES / "stations.csv", draws=20, structure=structure)


def later_records(fitted, path):
    """Its first three steps with biomass, as the three after its last."""
    rows, units = fitted.tables["observations"], fitted.tables["variables"].set_index("variable")["unit"]
    rows = rows[~rows["variable"].str.contains(":")]
    dates = np.sort(rows["date"].unique())[:3]
    later = pd.date_range(fitted.summary["period"]["last"], periods=len(dates) + 1, freq="MS")[1:]
    rows = rows[rows["date"].isin(dates)]
    rows = rows.assign(date=rows["date"].map(dict(zip(dates, later, strict=True))), unit=rows["variable"].map(units))
    rows[["station", "date", "variable", "value", "unit"]].to_csv(path, index=False)
    return path


def ask(case, fitted, out):
    """Every question that release 0.1.0 could put to this kind of fit."""
    out.mkdir()
    with warnings.catch_warnings(action="ignore", category=riverfit.UnreliableFitWarning):
        riverfit.predict(fitted.folder, out=out / "horizon.csv", horizon=3)
        later = later_records(fitted, out.with_suffix(".csv"))
        riverfit.predict(fitted.folder, later, out / "lead.csv", lead=1)
        more = {"thresholds": "fish < 3", "follow_flow": True} if case == "mdm" else {}
        riverfit.scenario(fitted.folder, CHANGES[case], out / "scenario", **more)
        if case == "mdm":
            riverfit.target(fitted.folder, "NH3-N", "fish > +5%", out / "target.csv")
            riverfit.attribute(fitted.folder, "2016:2017", "2018:2019", out / "attribute.csv")


def described(folder):
    """Its files, their columns, and the keys of its summary but for the libraries' versions."""
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    summary["provenance"]["versions"] = {}
    return {"files": outputs(folder), "summary": keys(summary)}


def fit_outputs(case, folder):
    fitted = fit(case, folder / case)
    ask(case, fitted, folder / case / "answers")
    posterior = {name: list(values.dims) for name, values in fitted.posterior.items()}
    return described(fitted.folder) | {"posterior": posterior, "answers": outputs(folder / case / "answers")}


def simulation_outputs(model, folder):
    riverfit.simulate(model, folder / model, network="tree:7", settings=SIMULATIONS[model])
    return described(folder / model)
