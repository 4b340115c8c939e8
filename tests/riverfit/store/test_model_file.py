import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import riverfit
from riverfit.fitting.mdm import model, priors, terms
from riverfit.fitting.mdm.setup import Constants


def answers(folder):
    return [riverfit.predict(folder, horizon=2).table, riverfit.scenario(folder, "discharge * 0.8").table]


def change_the_model(monkeypatch):
    """As a later release might: another term, other constants and other priors."""
    more = [terms.Regressor("new", "discharge", 0, 0.1, lagged=True)]
    monkeypatch.setattr(model, "default_shapes", lambda panel: more + terms.default_shapes(panel)[2:])
    monkeypatch.setattr(priors, "CONSTANTS", Constants(0.2, 0.4, 0.3, 0.2, 24.0))
    monkeypatch.setattr(priors, "prior_blocks", None)


def test_a_saved_fit_is_untouched_by_new_terms_and_constants(early_fit, monkeypatch):
    before = answers(early_fit.folder)
    change_the_model(monkeypatch)
    for then, now in zip(before, answers(early_fit.folder), strict=True):
        pd.testing.assert_frame_equal(then, now, check_exact=True)


@pytest.mark.parametrize("constant", ["weight_size", "reference_growth", "drift_months"])
def test_forecasts_use_the_constants_that_were_saved(early_fit, tmp_path, constant):
    path = shutil.copytree(early_fit.folder, tmp_path / "copy") / "model.json"
    saved = json.loads(path.read_text(encoding="utf-8"))
    saved["model"]["constants"][constant] /= 4
    path.write_text(json.dumps(saved), encoding="utf-8")
    assert not riverfit.predict(path.parent, horizon=2).table.equals(
        riverfit.predict(early_fit.folder, horizon=2).table
    )


def test_a_field_that_a_fit_lacks_takes_its_default(early_fit, tmp_path):
    path = shutil.copytree(early_fit.folder, tmp_path / "copy") / "model.json"
    text = path.read_text(encoding="utf-8")
    assert ', "lagged": false' in text
    path.write_text(text.replace(', "lagged": false', ""), encoding="utf-8")
    assert riverfit.predict(path.parent, horizon=2).table.equals(riverfit.predict(early_fit.folder, horizon=2).table)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("model.json", lambda content: content[:200]),
        ("model.json", lambda content: content.replace(b'"structure": "extended"', b'"structure": 3')),
        ("model.npz", lambda content: content[: len(content) // 2]),
        ("model.npz", lambda content: b""),
        ("summary.json", lambda content: content.replace(b'"seed": 1', b'"seed": "one"')),
    ],
)
def test_damage_is_named(early_fit, tmp_path, name, change):
    path = shutil.copytree(early_fit.folder, tmp_path / "copy") / name
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(riverfit.InputError, match=f"{name}: the file is missing or damaged"):
        riverfit.predict(path.parent, horizon=1)


def test_the_draws_of_another_fit_are_refused(early_fit, example_fit, tmp_path):
    copy = replace(early_fit, folder=shutil.copytree(early_fit.folder, tmp_path / "copy"))
    shutil.copy(example_fit.folder / "posterior.nc", copy.folder)
    with pytest.raises(riverfit.InputError, match=r"posterior\.nc.*not those of the model"):
        riverfit.predict(copy.folder, horizon=1)
