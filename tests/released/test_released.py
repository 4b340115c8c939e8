"""Whatever a release offered to other programs is still there. That release wrote `0.1.0.json`: never edit it."""

import json
from pathlib import Path

import pytest

from tests.released import runs, surface

RELEASED = json.loads((Path(__file__).parent / "0.1.0.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("part", ["python_names", "settings", "commands", "routes"])
def test_names_arguments_flags_and_routes_are_kept(part):
    assert surface.lost(RELEASED[part], getattr(surface, part)()) == []


def test_nothing_new_is_required():
    now = surface.python_names()
    for name, released in RELEASED["python_names"].items():
        added = {key: own for key, own in now[name]["arguments"].items() if key not in released["arguments"]}
        assert not [key for key, own in added.items() if own["default"] == "required"], name
    now = surface.commands()
    for name, released in RELEASED["commands"].items():
        assert not [key for key, own in now[name].items() if own["required"] and key not in released], name


@pytest.mark.parametrize("case", runs.CHANGES)
def test_a_fit_and_its_answers_keep_their_files_and_columns(case, tmp_path):
    assert surface.lost(RELEASED["fits"][case], runs.fit_outputs(case, tmp_path)) == []


@pytest.mark.parametrize("model", runs.SIMULATIONS)
def test_a_simulation_keeps_its_files_and_columns(model, tmp_path):
    assert surface.lost(RELEASED["simulations"][model], runs.simulation_outputs(model, tmp_path)) == []


def test_a_loss_is_noticed():
    released = {"fit": {"columns": ["share", "q05"], "default": "1"}, "gone": {}}
    now = {"fit": {"columns": ["fraction", "share"], "default": "2", "new": {}}}
    assert surface.lost(released, now) == [
        "/gone is gone",
        "/fit/columns lacks q05",
        "/fit/default was '1', and is '2'",
    ]
