"""The pages name their own controls, where the API and the terminal name options."""

import json
import pickle
import re
import sqlite3
from contextlib import closing
from html import unescape
from typing import get_args

import pytest
from fastapi.testclient import TestClient

from riverfit.data_schemas.options import Purpose
from riverfit.errors import InputError, option, option_references
from riverfit.service.app import application
from riverfit.service.jobs.manager import JobManager
from riverfit.service.jobs.store import Store
from riverfit.service.web.guard import Access
from riverfit.service.web.views import environment
from riverfit.service.web.wording import CONTROLS, for_the_page
from tests.rivers import ROOT

HEAD = "station,date,fish\n"
UNKNOWN_NAMES = "station,date," + ",".join(f"thing {n}" for n in "abcdefg") + "\na,2020-01-15" + ",1" * 7


@pytest.fixture
def client(tmp_path):
    with closing(Store(tmp_path)) as store:
        yield TestClient(application(JobManager(store, 0.1, 2), Access()), base_url="http://127.0.0.1:8765")


def shown(client, text):
    job = client.post("/api/fits", files=[("files", ("data.csv", text))]).json()
    return job, unescape(client.get(f"/fits/{job['id']}").text)


@pytest.mark.parametrize(
    ("text", "in_api", "on_page"),
    [
        (
            HEAD + "a,01/02/2020,1\n",
            "Add --date-order dmy, mdy or ymd, or",
            'date order under "How to read the files", or',
        ),
        (HEAD + "a,2020-01-15,1x2\n", 'add --missing "TEXT".', 'add to the codes for missing values "TEXT".'),
        (HEAD + "a,2020-01-15,1\n", "a shorter --step if", "a shorter time step if"),
        (HEAD + "a,2020-01-15,1\n", "distance_km, or --network.", "left out. Say in the table of stations"),
        ("station,date,medium,fish\na,2020-01-15,groundwater,1\n", "add --all-waters.", "To keep them, tick the box"),
        (UNKNOWN_NAMES, "Set its role with --flow", "Set its role in the table of variables."),
        ("station,downstream\na,b\n", 'add --column "date=HEADING".', '"Columns". If it is the list of stations'),
        ("date,fish --step\n2020-01-15,0\n2020-02-15,?3\n", '"fish --step"', '"fish --step"'),
    ],
)
def test_a_page_names_its_control_and_the_api_the_option(client, text, in_api, on_page):
    job, page = shown(client, text)
    understood = job["understood"]
    assert in_api in " ".join(
        [understood["problem"], *understood["warnings"], *(row["example"] for row in understood["changes"])]
    )
    assert on_page in page


def test_a_job_stored_without_references_shows_the_terminals_words(client, tmp_path):
    job, _ = shown(client, HEAD + "a,01/02/2020,1\n")
    del job["understood"]["option_references"]
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database, database:
        database.execute("UPDATE jobs SET understood = ?", [json.dumps(job["understood"])])
    assert "Add --date-order dmy, mdy or ymd, or write" in client.get(f"/fits/{job['id']}").text


def test_an_error_keeps_its_parts_between_processes():
    error = pickle.loads(pickle.dumps(InputError("a.csv", "it is short", "Use a " + option("step", "--step") + ".")))
    assert error.args == (error.where, error.cause, error.remedy) == ("a.csv", "it is short", "Use a --step.")
    assert str(error) == "a.csv: it is short. Use a --step."
    assert for_the_page(str(error), option_references([error.message])) == "a.csv: it is short. Use a time step."


def test_every_option_that_a_message_refers_to_has_a_control():
    sources = (
        path.read_text() for folder in ("data_schemas", "fitting", "riverfit") for path in (ROOT / folder).rglob("*.py")
    )
    named = {name for text in sources for name in re.findall(r'\boption\(\s*"([^"]+)"', text)}
    assert named | {f"columns.{purpose}" for purpose in get_args(Purpose)} == set(CONTROLS)


@pytest.mark.parametrize(
    ("method", "problems", "words"),
    [
        ("laplace", [], "was not checked. Make the full fit before"),
        ("laplace", ["a", "b"], "NOT CONVERGED: a; b. Do not rely on these results. Make the full fit."),
        ("nuts", ["a"], "Fit again with a settings file that holds, say, draws = 4000."),
    ],
)
def test_the_verdict_names_no_option(method, problems, words):
    page = environment().get_template("results.html")
    context = page.new_context({"summary": {"diagnostics": {"method": method, "problems": problems}}})
    assert words in "".join(page.blocks["alert"](context))


def test_the_page_shows_the_kinds_and_keeps_a_correction(client):
    job, page = shown(client, "station,date,pH,chloride (mg/L),diatoms (cells/mL),fish\na,2020-01-15,7,20,5,1\n")
    assert '<option value="by-product" selected>' in page
    form = {"driver": ["pH", "chloride"], "kind-1": ["unknown", "stressor"], "group": "diatoms", "guild": "algae"}
    client.post(f"/fits/{job['id']}", data=form, files=[("files", ("", b""))], headers={"origin": str(client.base_url)})
    settings = client.get(f"/api/fits/{job['id']}").json()["choices"]["settings"]
    assert (settings["kinds"], settings["guilds"]) == ({"chloride on fish": "stressor"}, {"diatoms": "algae"})
