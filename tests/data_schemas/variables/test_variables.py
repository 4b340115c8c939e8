import pytest

import riverfit
from riverfit.data_schemas.variables.roles import recognise
from riverfit.data_schemas.variables.units import conversion, split_heading
from riverfit.data_schemas.variables.vocabulary import identify
from riverfit.data_schemas.words import word_lists
from tests.reading import logged, read_rows, rows, warned


@pytest.mark.parametrize(
    ("source", "target", "value", "expected"),
    [
        ("cfs", "m\u00b3/s", 1, 0.3048**3),
        ("cubic feet per second", "L s-1", 1, 1000 * 0.3048**3),
        ("ML/day", "cumecs", 86.4, 1),
        ("MGD", "m3/s", 1, 3785.411784 / 86400),
        ("\u00b0F", "deg C", 212, 100),
        ("cel", "K", 0, 273.15),
        ("\u00b5g L\u207b\u00b9", "MG/L", 1000, 1),
        ("ppm", "g/m3", 1, 1),
        ("mS/m", "uS/cm@25 \u00b0C", 1, 10),
        ("mg/L as NO3", "mg N/L", 50, 11.295),  # the drinking-water limit, both ways
        ("mg NH4/L", "mg/l as N", 1, 0.7765),
        ("mg PO4-P/L", "mg/L as PO4", 1, 3.0661),
        ("\u00b5M", "mg/L as N", 100, 1.4007),
        ("ug P/L", "mmol/m3", 30.974, 1),
        ("kg/ha", "g m-2", 10, 1),
        ("g/10000 m3", "mg/m3", 10, 1),
        ("10\u2074 cells/L", "cells/mL", 1, 10),
        ("cfu/0.1l", "MPN/100mL", 1, 1),
        ("pounds of phosphorus per day", "kg P/d", 1, 0.45359237),
    ],
)
def test_conversions_match_their_definitions(source, target, value, expected):
    change = conversion(source, target)
    assert value * change.scale + change.offset == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        *(("lb/d", "mg/L"), ("%", "mg/L"), ("NTU", "FNU"), ("ind/m2", "g/m2"), ("mg/kg", "mg/L"), ("furlongs", "m")),
        *(("mg/L as N", "mg/L as P"), ("mg/L as N", "mg/L"), ("uM", "mg/L"), ("g DW/m2", "g WW/m2"), ("mm", "mM")),
    ],
)
def test_what_is_not_the_same_thing_does_not_convert(source, target):
    assert conversion(source, target) is None


@pytest.mark.parametrize(
    ("heading", "parts"),
    [
        ("TP [mg/L]", ("TP", "mg/L")),
        ("discharge_cfs", ("discharge", "cfs")),
        ("NO3_N_mg_L", ("NO3_N", "mg_L")),
        ("water temp C", ("water temp", "C")),
        ("flow, m3/s", ("flow", "m3/s")),
        ("phosphorus (total)", ("phosphorus (total)", "")),
        ("nitrate (as N) (mg/L)", ("nitrate (as N)", "mg/L")),
        ("total N", ("total N", "")),
        ("organic C", ("organic C", "")),
        ("fish count", ("fish count", "")),
    ],
)
def test_a_heading_is_a_name_and_a_unit(heading, parts):
    assert split_heading(heading) == parts


@pytest.mark.parametrize(
    ("name", "unit", "role", "certain"),
    [
        ("Discharge", "cfs", "flow", True),
        ("Q_mean", "", "flow", True),
        ("NH3-N", "mg/L", "quality", True),
        ("DO", "%", "quality", True),
        ("permanganate index", "mg/L", "quality", True),
        ("chlorophyll a", "\u00b5g/L", "biomass", True),
        ("phytoplankton", "mg/L", "biomass", True),
        ("E. coli", "no/100 mL", "quality", True),
        ("Baetis rhodani", "ind/m\u00b2", "biomass", False),
        ("vesimaara", "m\u00b3 s-1", "flow", False),
        ("atrazine", "ng/L", "quality", False),
        ("fish length", "cm", "ignored", False),
        ("fish mercury", "mg/kg", "ignored", False),
        ("discharge", "mg/L", "ignored", False),
        ("flow type", "coded", "ignored", True),
        ("x17", "", "ignored", False),
        ("fish richness", "", "biomass", True),
        ("log10 chlorophyll", "ug/L", "ignored", False),
        ("life stage", "", "flow", False),
    ],
)
def test_roles_come_from_name_and_unit(name, unit, role, certain):
    assert recognise(name, unit)[::2] == (role, certain)


def test_the_articles_indicators_and_groups_are_known_by_their_short_names(example):
    short = "Q WT AT pH SS DO CODMn BOD SO4 NH4-N nitrite-N NO3N TP F Cl total_hardness"
    short += " fishes phyto zoop benthos macrophyte"
    names = [variable.name for variable in riverfit.read(example).variables]
    assert [identify(name) for name in short.split()] == [identify(name) for name in names]
    assert len({identify(name).term for name in names}) == 21


def test_every_usgs_code_has_a_sure_role():
    assert {recognise(*split_heading(heading))[2] for heading in word_lists("variables")["usgs"].values()} == {True}


@pytest.fixture
def two(write):
    def read(first, second, cells=("1", "1"), **options):
        parts = zip((first, second), cells, ("01", "02"), strict=True)
        paths = [
            write(f"station,date,{name}\na,2020-{month}-15,{cell}\n", f"{month}.csv") for name, cell, month in parts
        ]
        return riverfit.read(paths, **options)

    return read


@pytest.mark.parametrize(
    ("first", "second", "cell", "expected"),
    [
        ("Flow (m3/s)", "X_00060_00003", "100", ["Flow", 2.8316846592, "m3/s", ""]),
        ("temp (degC)", "Water Temperature (\u00b0F)", "50", ["temp", 10, "degC", ""]),
        ("TP (mg/L)", "total phosphorus (ug P/L)", "<20", ["TP", 0.02, "mg/L", "<"]),
        ("NO3-N (mg/L)", "nitrate (mg/L as NO3)", ">62.004", ["NO3-N", 14.007, "mg/L", ">"]),
        ("chloride (mg/L)", "Cl (mmol/L)", "2", ["chloride", 70.9, "mg/L", ""]),
        ("Baetis (ind/m2)", "BAETIS (ind/0.1 m2)", "2", ["Baetis", 20, "ind/m2", ""]),
    ],
)
def test_names_and_units_follow_the_first_file_and_limits_convert_too(two, first, second, cell, expected):
    records = two(first, second, ("1", cell))
    assert rows(records, "variable", "value", "unit", "censored")[1] == expected
    assert len(logged(records, "unit converted")) == 1


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("total phosphorus (mg/L)", "dissolved phosphorus (mg/L)"),
        ("TP (mg/L)", "total dissolved phosphorus (mg/L)"),
        ("zinc (total) (ug/L)", "zinc (dissolved) (ug/L)"),
        ("TP (mg/L)", "TP (kg/d)"),
        ("DO (mg/L)", "DO (%)"),
        ("BOD (mg/L)", "BOD 20 (mg/L)"),
        ("total phosphorus (mg/L)", "total reactive phosphorus (mg/L)"),
        ("chlorophyll a (ug/L)", "total chlorophyll (ug/L)"),
        ("fish <25 (g/m2)", "fish >25 (g/m2)"),
        ("PCB 1_11 (ng/L)", "PCB 11_1 (ng/L)"),
        ("nitrate (mg/L)", "NO3-N (mg/L)"),
        ("phosphorus (mg/L)", "TP (mg/L)"),
        ("water temperature (degC)", "air temperature (degC)"),
    ],
)
def test_different_things_are_never_merged(two, first, second):
    records = two(first, second)
    assert len({name for (name,) in rows(records, "variable")}) == 2
    assert rows(records, "value") == [[1], [1]]


def test_settings_join_names_and_choose_units(two):
    assert "kept apart" in warned(two("nitrate (mg/L)", "NO3-N (mg/L)"))
    options = {"names": {"nitrate (mg/L)": "nitrate (mg/L as NO3)"}, "units": {"nitrate": "umol/L"}}
    records = two("nitrate (mg/L)", "NO3-N (mg/L)", ("6.2004", "1.4007"), **options)
    assert rows(records, "variable", "value", "unit") == [["nitrate", 100, "umol/L"]] * 2
    with pytest.raises(riverfit.InputError, match='"TP" cannot be converted from mg/L to kg/d'):
        two("TP (mg/L)", "fish", units={"TP": "kg/d"})


def test_a_missing_unit_is_assumed_aloud(two):
    records = two("flow", "discharge (cfs)", units={"flow": "L/s"})
    assert rows(records, "variable", "value") == [["flow", 28.316846592]] * 2
    assert "without a unit are taken as cfs" in warned(records)


def test_an_unknown_name_is_kept_reported_and_assignable(write):
    path = write("station,date,x17 (ug/L),Baetis a,Baetis b\na,2020-01-01,1,2,3\n")
    assert '"x17" is taken as quality' in warned(riverfit.read(path))
    assert read_rows(path, "role") == [["ignored"], ["ignored"], ["quality"]]
    records = riverfit.read(path, roles={"X17 (ug/L)": "ignored", "baetis*": "biomass"})
    assert rows(records, "role") == [["biomass"], ["biomass"], ["ignored"]]
    assert "its role" not in warned(records)
    with pytest.raises(riverfit.InputError, match='no variable "x71"'):
        riverfit.read(path, roles={"x71": "flow"})


def test_correcting_the_unit_of_only_some_files_is_warned_of(write):
    files = [
        write(f"station,date,discharge ({unit})\na,{year}-01-15,{value}\n", f"{year}.csv")
        for year, unit, value in ((2020, "m3/s", 2), (2021, "L/s", 2000))
    ]
    warnings = riverfit.read(files, names={"discharge (m3/s)": "discharge (cfs)"}).log.warnings
    assert any('also have "discharge (L/s)"' in text for text in warnings)
    warnings = riverfit.read(files[0], names={"discharge (m3/s)": "discharge (cfs)"}).log.warnings
    assert not any("also have" in text for text in warnings)


def test_a_role_that_a_model_confirms_is_no_longer_a_warning(write):
    log = riverfit.read(write("date,Baetis (g/m2),Elmis (g/m2)\n2020-01-15,1,2\n")).log
    log.confirm_roles(["Baetis"])
    assert [warning[:7] for warning in log.warnings if "is taken as biomass" in warning] == ['"Elmis"']
    assert log.table().query("action == 'role uncertain'")["variable"].tolist() == ["Baetis", "Elmis"]
