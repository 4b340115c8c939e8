"""Every public name documents itself, and its example runs."""

import dataclasses
import doctest
import inspect
import json
import re
import shutil
import subprocess
import sys

import pytest

import riverfit
from riverfit.api.arguments import FitKeywords
from riverfit.settings import Settings
from tests.rivers import ROOT, three_drivers

FIRST = ["fit", "batch"]
"""Other examples open what these save."""


def sections(value):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(value, *headings):
    """By name, the type that follows it. An entry counts only if it has a description."""
    text = "".join(sections(value).get(heading, "") for heading in headings)
    return dict(re.findall(r"^\**(\w+)(?: : (.*))?\n {4}\S", text, flags=re.MULTILINE))


@pytest.mark.parametrize("name", riverfit.__all__)
def test_a_public_name_is_fully_documented(name):
    value = getattr(riverfit, name)
    assert ">>> " in sections(value)["Examples"]
    if inspect.isfunction(value):
        assert set(entries(value, "Parameters", "Other Parameters")) == set(inspect.signature(value).parameters)
        assert {"Returns", "Raises"} <= set(sections(value))
    elif dataclasses.is_dataclass(value):
        properties = [key for key, member in vars(value).items() if isinstance(member, property)]
        public = {key for key in [*(field.name for field in dataclasses.fields(value)), *properties] if key[0] != "_"}
        assert set(entries(value, "Attributes")) == public
    elif inspect.isfunction(value.__init__):
        assert set(entries(value, "Parameters")) == set(inspect.signature(value).parameters)


def test_the_examples_run(tmp_path, monkeypatch):
    """On three drivers and four years of the example, so that its fit is quick."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").mkdir()
    shutil.copy(ROOT / "examples" / "stations.csv", "examples")
    table = three_drivers()
    table[table["date"] < "2020"].to_csv("examples/station_data.csv", index=False)
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE), []
    for name in dict.fromkeys([*FIRST, *riverfit.__all__]):
        text = getattr(riverfit, name).__doc__
        runner.run(doctest.DocTestParser().get_doctest(text, {"riverfit": riverfit}, name, None, 0), out=report.append)
    assert not runner.failures, "".join(report)
    assert runner.tries > len(riverfit.__all__)


def test_the_keywords_are_the_settings():
    assert set(FitKeywords.__annotations__) == set(Settings.model_fields)
    assert set(Settings.model_fields) < set(inspect.signature(riverfit.fit).parameters)
    documented = entries(riverfit.fit, "Other Parameters")
    for name, default in Settings().model_dump().items():
        expected = "optional" if default in (None, [], {}) else f"default {default!r}".replace("'", '"')
        assert documented[name].endswith(f", {expected}"), name


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import riverfit", ["numpy", "pydantic"]),
        ("import riverfit.cli.commands", ["numpy", "pandas", "pydantic", "numba", "pymc"]),
        ("import riverfit; riverfit.read('examples/station_data.csv')", ["numba", "pymc", "matplotlib", "xarray"]),
    ],
)
def test_light_uses_load_no_heavy_library(code, unwanted):
    script = f"{code}; import json, sys; print(json.dumps(list(sys.modules)))"
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT))
    assert "riverfit" in loaded
    assert not set(unwanted) & set(loaded)
