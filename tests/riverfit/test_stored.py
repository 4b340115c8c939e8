"""What a release has stored opens in every later one. The archives hold synthetic data, and are never rewritten."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

import riverfit
from riverfit.saved_fit import FORMAT_VERSION
from riverfit.service.app import application
from riverfit.service.desk import Desk
from riverfit.service.guard import Access
from riverfit.service.store import STORE_VERSION, Store

pytestmark = pytest.mark.filterwarnings("ignore::riverfit.UnreliableFitWarning")  # short chains keep them small


@pytest.fixture(params=range(1, max(FORMAT_VERSION, STORE_VERSION) + 1))
def stored(request, tmp_path):
    with tarfile.open(Path(__file__).parent / "stored" / f"format-{request.param}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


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
    np.testing.assert_allclose(now["q50"], then["q50"], rtol=0.1)  # other random numbers may be drawn
    assert (riverfit.predict(fits["consumer-resource"].folder, horizon=3).table["q50"] > 0).all()


def test_its_store_shows_every_job_with_its_choices_and_scenarios(stored):
    store = Store(stored / "store")
    client = TestClient(application(Desk(store, 1, 1), Access()), base_url="http://127.0.0.1")
    keys = {job["name"].split()[-1]: job["id"] for job in client.get("/api/fits").json()}
    pages = {name: client.get(f"/fits/{key}").raise_for_status().text for name, key in keys.items()}
    assert "NH3-N * 0.5" in pages["mdm"]
    assert "Run the scenario" in pages["consumer-resource"]
    copied = client.post(f"/api/fits/{keys['draft']}/copy").json()
    assert "16 quarters" in copied["understood"]["verdict"]
    assert [own["distance_km"] for own in copied["understood"]["stations"]] == [5, 9, None]
    store.close()
