"""What a release has stored opens in every later one. The archives hold synthetic data, and are never rewritten."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

import riverfit
from riverfit.service.app import application
from riverfit.service.jobs.manager import JobManager
from riverfit.service.jobs.store import STORE_VERSION, Store
from riverfit.service.web.guard import Access
from riverfit.store.saved_fit import FORMAT_VERSION
from tests.released import runs
from tests.riverfit.store.test_model_file import change_the_model

ARCHIVES = Path(__file__).parent / "stored"
pytestmark = pytest.mark.filterwarnings("ignore::riverfit.UnreliableFitWarning")  # short chains keep them small


@pytest.fixture(params=range(1, STORE_VERSION + 1))
def stored(request, tmp_path):
    with tarfile.open(ARCHIVES / f"format-{request.param}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_estimates(now, then, columns):
    """The same labels and verdicts. Other random numbers may move a figure by a small part of its interval."""
    labels = [name for name in then.select_dtypes(exclude="number") if name != "date"]
    pd.testing.assert_frame_equal(now[labels], then[labels], check_dtype=False)
    moved = (now[columns] - then[columns]).div((then["q95"] - then["q05"]).clip(lower=1e-9), axis=0).abs().to_numpy()
    assert (now[columns].isna() == then[columns].isna()).all(axis=None)
    assert np.nanmean(moved) < 0.04
    assert np.nanmax(moved) < 0.3


def assert_same_forecast(now, then):
    assert list(pd.to_datetime(now["date"])) == list(pd.to_datetime(then["date"]))
    assert_same_estimates(now, then, ["mean", "q05", "q25", "q50", "q75", "q95"])


def test_its_fits_open_whole_and_forecast_as_they_did(stored):
    fits = {fit.model: fit for fit in map(riverfit.load, stored.glob("store/jobs/*/fit"))}
    assert set(fits) == {"mdm", "consumer-resource"}
    for fit in fits.values():
        saved = json.loads((fit.folder / "summary.json").read_text(encoding="utf-8"))["tables"]
        assert all(len(fit.tables[name]) == shape["rows"] for name, shape in saved.items())
        assert fit.posterior.sizes["chain"] == 4
        fit.report.unlink()
        assert fit.summary["status"] in riverfit.report(fit.folder).report.read_text(encoding="utf-8")
    now, then = riverfit.predict(fits["mdm"].folder, horizon=3).table, pd.read_csv(stored / "forecast.csv")
    assert_same_forecast(now, then)
    now = riverfit.predict(fits["consumer-resource"].folder, horizon=3).table
    assert_same_forecast(now, pd.read_csv(ARCHIVES / "format-1-network-forecast.csv"))


@pytest.mark.parametrize("case", runs.CHANGES)
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_each_kind_of_fit_gives_the_answers_that_it_gave(version, case, tmp_path, monkeypatch):
    change_the_model(monkeypatch)
    with tarfile.open(ARCHIVES / f"format-{version}-answers.tar.xz") as archive:
        archive.extractall(tmp_path, [own for own in archive if own.name.startswith(f"{case}/")], filter="data")
    fit, files = riverfit.load(tmp_path / case / "fit"), contents(tmp_path / case / "fit")
    runs.ask(case, fit, tmp_path / "now")
    assert contents(fit.folder) == files

    def both(name):
        then = pd.read_csv(tmp_path / case / "answers" / name)
        return pd.read_csv(tmp_path / "now" / name)[then.columns], then

    assert_same_forecast(*both("horizon.csv"))
    if fit.model == "mdm":  # no random numbers go into these
        pd.testing.assert_frame_equal(*both("lead.csv"), rtol=1e-5)
    else:
        assert_same_forecast(*both("lead.csv"))
    assert_same_estimates(*both("scenario/scenarios.csv"), ["change", "q05", "q95"])
    if case == "mdm":
        assert_same_estimates(*both("scenario/risks.csv"), ["risk", "q05", "q95"])
        assert_same_estimates(*both("attribute.csv"), ["contribution", "q05", "q95"])
        assert_same_estimates(*both("target.csv"), ["biomass", "q05", "q95"])
        pd.testing.assert_frame_equal(*both("scenario/relations.csv"), rtol=1e-5)
    assert fit.summary["status"] in riverfit.report(fit.folder).report.read_text(encoding="utf-8")


def test_its_store_shows_every_job_with_its_choices_and_scenarios(stored):
    store = Store(stored / "store")
    client = TestClient(application(JobManager(store, 1, 1), Access()), base_url="http://127.0.0.1")
    keys = {job["name"].split()[-1]: job["id"] for job in client.get("/api/fits").json()}
    pages = {name: client.get(f"/fits/{key}").raise_for_status().text for name, key in keys.items()}
    assert "NH3-N * 0.5" in pages["mdm"]
    assert "Run the scenario" in pages["consumer-resource"]
    copied = client.post(f"/api/fits/{keys['draft']}/copy").json()
    assert "16 quarters" in copied["understood"]["verdict"]
    assert [own["distance_km"] for own in copied["understood"]["stations"]] == [5, 9, None]
    store.close()
