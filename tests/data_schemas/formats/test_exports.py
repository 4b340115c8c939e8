"""Real downloads. The values were looked up in the files, and the counts made from their rows by other means."""

import pandas as pd
import pytest

import riverfit
from tests.reading import logged, rows

AMMONIA, PHTHALATE = "Ammonia and ammonium, dissolved", "Di(2-ethylhexyl) phthalate, total"
EXPORTS = {
    "at_ehyd_discharge.csv": (6210, [("207373", "1996-01-02", "Abfluss", "flow", 1556, "m\u00b3/s", "")]),
    "de_bavaria_gkd_discharge.csv": (11274, [("15325004", "1978-11-03", "Abfluss", "flow", 0.31, "m\u00b3/s", "")]),
    "grdc_6435060_Q_Day.Cmd.txt": (365, [("6435060", "1901-01-03", "discharge", "flow", 2445, "m\u00b3/s", "")]),
    "uk_nrfa_39140_gdf.csv": (9151 - 19 - 221, [("39140", "1995-10-04", "Flow", "flow", 0.346, "m3/s", "")]),
    "usgs_nwis_daily_values.rdb": (
        19841,
        [
            ("05427850", "2002-01-01", "discharge", "flow", 56, "ft3/s", ""),
            ("05427850", "2012-11-06", "total phosphorus load", "quality", 8.09, "lb/d as P", ""),
            ("05427850", "2012-11-06", "dissolved orthophosphate load", "quality", 0.26, "lb/d", ""),
        ],
    ),
    "uk_ea_water_quality_archive.csv": (
        695,
        [
            ("SO-E0001583", "2024-04-18", "Temperature of Water", "quality", 10.2, "cel", ""),
            ("SW-82310575", "2024-01-15", "Cadmium, Dissolved", "quality", 0.1, "ug/l", "<"),
            ("NW-88003952", "2024-09-26", "Nitrogen, Kjeldahl as N", "quality", 0.41, "mg/l", ">"),
        ],
    ),
    "usgs_samples_wqx3_results.csv": (
        67,
        [
            ("USGS-05406500", "2023-08-22", "Stream flow, instantaneous", "flow", 42, "ft3/sec", ""),
            ("USGS-05406500", "2023-08-22", "Stream flow, instantaneous", "flow", 42.3776000658, "ft3/sec", ""),
            ("USGS-05406500", "2023-06-20", AMMONIA, "quality", 0.02, "mg/L as N", "<"),
            ("USGS-05406500", "2023-08-22", AMMONIA, "quality", 0.02, "mg/L as N", ""),
        ],
    ),
    "wqp_wqx2_results.csv": (
        240 - 11 - 11,
        [("USGS-02306774", "2004-02-18", "Nitrogen, suspended", "quality", 0.022, "mg/l", "<")],
    ),
    "wqp_wqx2_resultphyschem.csv": (
        275 - 4 - 188,
        [("21NMEX_WQX-50Glorie012.6", "2010-12-01", PHTHALATE, "quality", 0.26, "ug/L", "<")],
    ),
    "wqp_wqx3_results.csv": (
        5,
        [("WIDNR_WQX-10032762", "2011-08-08", "Specific conductance", "quality", 471, "uS/cm", "")],
    ),
    "ca_dwr_lab_results.xlsx": (
        2520 - 358,
        [
            ("B9D80251385", "2022-02-03", "Dissolved Ammonia", "quality", 0.05, "mg/L as N", "<"),
            ("B9D80251385", "2022-07-26", "Dissolved Organic Carbon", "quality", 3.8, "mg/L as C", ""),
            ("B9D80251385", "2022-07-26", "Total Organic Carbon", "quality", 4.9, "mg/L as C", ""),
        ],
    ),
    "ca_dwr_benthic_clams.xlsx": (
        2 * 4446,
        [("D4-L", "2019-12-12", "Potamocorbula amurensis", "biomass", 173.0769230769231, "", "")],
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_unedited(real_data, name):
    count, values = EXPORTS[name]
    found = rows(riverfit.read(real_data("exports") / name))
    assert len(found) == count
    assert [value for value in values if list(value) not in found] == []


def test_every_daily_value_of_the_rdb_file(real_data):
    path = real_data("exports") / "usgs_nwis_daily_values.rdb"
    expected = pd.read_csv(path, sep="\t", comment="#", dtype=str).iloc[1:, [3, 5, 7]].astype(float)
    found = riverfit.read(path).observations.groupby("variable")["value"].sum()
    assert sorted(found) == pytest.approx(sorted(expected.sum()))


def test_what_is_left_out_of_the_archive_is_logged(real_data):
    records = riverfit.read(real_data("exports") / "uk_ea_water_quality_archive.csv")
    assert len(logged(records, "not from a river")) == 1117 - 695


def test_all_the_exports_can_be_read_at_once(real_data):
    records = riverfit.read([real_data("exports") / name for name in EXPORTS], groups={"clams": ["*corb*"]})
    assert len(records.observations) == sum(count for count, _ in EXPORTS.values()) + 4446
    flows = records.observations.query("variable == 'Abfluss'").groupby("station")["value"].first()
    assert flows["05427850"] == pytest.approx(56.1 * 0.3048**3)
