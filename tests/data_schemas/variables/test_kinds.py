import pytest
from typer.testing import CliRunner

import riverfit
from riverfit.cli.commands import app
from riverfit.data_schemas.variables.kinds import assign_kinds, guild_of
from riverfit.data_schemas.variables.nutrients import forms_of, micrograms
from riverfit.data_schemas.variables.roles import Variable
from riverfit.data_schemas.variables.units import split_heading

TEXT = "station,date,pH,dissolved oxygen (mg/L),chloride (mg/L),Euglena (mg/L),trout (g/m2)\na,2020-01-15,7,9,20,1,2\n"


def variables(*headings, role="quality"):
    return [Variable(*split_heading(heading), role, "") for heading in headings]


@pytest.mark.parametrize(
    ("heading", "guild"),
    [
        ("Chl-a (ug/L)", "algae"),
        ("diatom chlorophyll (ug/L)", "diatoms"),
        ("blue-green algae (cells/mL)", "cyanobacteria"),
        ("nano-chlorophytes (cells/mL)", "other algae"),
        ("non-diatom algae (ug/L)", "other algae"),
        ("bacteria (cells/mL)", "unknown"),
        ("macrophytes (g/m2)", "plants"),
        ("algae grazers (g/m2)", "grazer"),
        ("benthic clams (ind/m2)", "grazer"),
        ("brown trout (g/m2)", "animal"),
        ("group 7 (g/m2)", "unknown"),
    ],
)
def test_a_guild_follows_from_the_name(heading, guild):
    assert guild_of(variables(heading)[0]) == guild


@pytest.mark.parametrize(
    ("driver", "kinds"),
    [
        ("temp (degC)", "forcing forcing forcing forcing"),
        ("DO (mg/L)", "by-product stressor stressor unknown"),
        ("pH", "by-product by-product unknown unknown"),
        ("BOD5 (mg/L)", "by-product by-product stressor unknown"),
        ("NH4-N (mg/L)", "resource stressor stressor unknown"),
        ("TP (mg/L)", "resource resource resource unknown"),
        ("turbidity (NTU)", "forcing stressor stressor unknown"),
        ("light attenuation (1/m)", "forcing stressor stressor unknown"),
        ("volatile suspended solids (mg/L)", "by-product by-product stressor unknown"),
        ("dissolved copper (ug/L)", "stressor stressor stressor stressor"),
        ("fluoride (mg/L)", "unknown unknown unknown unknown"),
    ],
)
def test_the_kind_belongs_to_the_pair(driver, kinds):
    ecology = assign_kinds(variables("diatoms", "zooplankton", "fish", "group 7"), variables(driver))
    assert ecology.table()["kind"].tolist() == kinds.split()


@pytest.mark.parametrize(
    ("heading", "basis", "expected"),
    [
        ("nitrate (mg NO3/L)", "n", 1000 * 14.007 / 62.004),
        ("NO3-N (mg/L)", "n", 1000),
        ("phosphate (umol/L)", "p", 30.974),
        ("silica (mg/L)", "si", 1000 * 28.085 / 60.083),
        ("silicate (umol/L)", "si", 28.085),
        ("total phosphorus (kg/d)", "p", 0),
        ("nitrate", "n", 0),
    ],
)
def test_nutrients_are_brought_to_micrograms_of_the_element(heading, basis, expected):
    assert micrograms(variables(heading)[0], basis) == pytest.approx(expected)


def test_no_form_is_counted_twice_and_ammonia_alone_is_no_measure_of_nitrogen():
    drivers = variables("NH4-N (mg/L)", "nitrate (mg/L)", "NOx (mg/L)", "TN (mg/L)", "TKN (mg/L)")
    parts = {form.driver: form.part for form in forms_of("nitrogen", drivers, range(5))}
    assert parts == {0: "dissolved", 1: "repeated", 2: "dissolved", 3: "whole", 4: "organic"}
    assert forms_of("nitrogen", drivers, [0]) == []
    filtered = forms_of("phosphorus", variables("TP (mg/L)", "TDP (mg/L)"), [0, 1])
    assert [(form.driver, form.part) for form in filtered] == [(1, "dissolved"), (0, "whole")]
    assert forms_of("nitrogen", drivers, [1])[0].ambiguity == pytest.approx(62.004 / 14.007)


def test_check_shows_the_kinds_and_the_user_can_set_them(write):
    options = ["--biomass", "Euglena", "--guild", "Euglena=other algae", "--kind", "chloride on trout=stressor"]
    lines = [
        line.split() for line in CliRunner().invoke(app, ["check", str(write(TEXT)), *options]).stdout.splitlines()
    ]
    assert ["dissolved", "oxygen", "by-product", "stressor"] in lines
    assert ["chloride", "unknown", "stressor"] in lines


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"kinds": {"cloride": "stressor"}}, 'Did you mean "chloride"'),
        ({"kinds": {"chloride on salmon": "stressor"}}, 'no variable "salmon"'),
        ({"kinds": {"chloride": "poison"}}, "must be 'forcing'"),
        ({"guilds": {"trout": "fish"}}, "must be 'algae'"),
    ],
)
def test_a_kind_that_cannot_be_set_is_refused(write, settings, words):
    with pytest.raises(riverfit.InputError, match=words):
        riverfit.read(write(TEXT), **settings)
