"""Synthetic files after the agencies' specifications."""

from pathlib import Path

import pytest

import riverfit
from tests.reading import rows, warned

CASES = Path(__file__).parents[1] / "cases"
BAETIS = "Baetis rhodani: 41 17|Gammarus pulex: 130 64"
READ = {
    "g_darwin_core.csv": ("AF1 BW2", BAETIS),
    "g_ea_invertebrate_taxa.csv": ("900001 900002", BAETIS),
    "g_neon_invertebrates.csv": ("ALDR BRCH", "Baetis sp.: 40 18|Simulium sp.: 12 10"),
    "h_chinese_headings.csv": (
        "白石渡 青杨桥",
        "总磷 mg/L: 0.21 0.25 0.05 0.06|水温 ℃: 15.8 20.4 14.2 19|溶解氧 mg/L: 6.2 5.1 9.6 8.7",
    ),
    "h_water_survey_canada.csv": ("99ZA001 99ZA002", "discharge m3/s: 4.2 4.55 61 66.4"),
    "i_ea_hydrology.csv": ("00000000-aaaa-bbbb-cccc-000000000001", "flow m3/s: 4.2 4.55"),
    "i_hubeau_flow.csv": ("Z999000101 Z999000201", "discharge L/s: 4200 4550 61000"),
    "i_hydstra.csv": ("999001", "Discharge ML/d: 362.9 393.1 341 322.6|Level Metres: 0.812 0.845 0.79 0.771"),
    "i_naiades.csv": ("09990001 09990002", "Nitrates mg(NO3)/L: 18.5 24|Phosphore total mg(P)/L: <0.01 0.08"),
    "i_waterbase.csv": ("ZZ0001 ZZ0002", "Nitrate mg{NO3}/L: 18.5|Total phosphorus mg{P}/L: <0.01 0.08"),
    "ea_determinands.csv": ("XX-0001", "Ammoniacal Nitrogen as N mg/l: 0.12 0.15|Temperature of Water cel: 8.5 11"),
    "units_mega_prefix.csv": ("Mill", "discharge m3/s: 1 1 1 1"),
    "usgs_revised_daily_values.rdb": ("99000001", "discharge ft3/s: 100 200 300 120"),
    "usgs_chlorophyll_codes.rdb": (
        "99000001",
        "chlorophyll a ug/L: 4.1 5.2 8.5|chlorophyll fluorescence ug/L: 6.3|total chlorophyll ug/L: 7.4",
    ),
    "wqx3_statistical_base.csv": (
        "DEMO-1",
        "Temperature, water deg C: 19 21|Temperature, water, maximum deg C: 26 28|"
        "Temperature, water, minimum deg C: 15 17",
    ),
    "wqx_control_activities.csv": ("DEMO-1", "Chloride mg/L: 20 22"),
    "wqx_non_detects.csv": ("DEMO-1", "Nitrite mg/L: 0.05" + " <0.02" * 9),
    "wqx_speciation_none.csv": ("DEMO-1", "Chlorophyll a ug/L: 4 6 8|Temperature, water deg C: 10 12 15"),
    "wqx_synonyms.csv": (
        "DEMO-1",
        "Nitrate + Nitrite, dissolved mg/L as N: 0.7 0.8 0.9|Nitrogen, total mg/L as N: 1.1 1.2 1.3 1.4 1.5|"
        "Phosphorus, total mg/L as P: 0.05 0.06",
    ),
    "wqx_taxon_counts.csv": ("DEMO-1", "Simulium Count count: 100 40 80"),
}


@pytest.mark.parametrize("name", READ)
def test_the_values_are_as_specified(name):
    used = riverfit.read(CASES / name).observations.query("role != 'ignored'")
    series = [
        f"{variable} {own['unit'].iloc[0]}".strip()
        + ": "
        + " ".join(f"{row.censored}{row.value:g}" for row in own.itertuples())
        for variable, own in used.groupby("variable")
    ]
    assert (" ".join(used["station"].unique()), "|".join(series)) == READ[name]


@pytest.mark.parametrize(
    ("name", "links"),
    [("nhdplus_coastline.gpkg", {"B": ("C", 2.98)}), ("nhdplus_hr_vaa.gpkg", {"A": ("B", 3.5), "B": ("C", 4.5)})],
)
def test_nhdplus_is_linked_by_its_own_rules(name, links):
    stations = riverfit.read(CASES / "nhdplus_samples.csv", network=CASES / name, stations=CASES / name).stations
    linked = stations.query("downstream_station != ''").itertuples()
    assert {row.station: (row.downstream_station, round(row.distance, 2)) for row in linked} == links


def test_a_station_that_is_listed_twice_alike_counts_once():
    stations = riverfit.read(CASES / "i_repeated_station_row" / "records.csv").stations
    assert stations.iloc[0, :3].tolist() == ["Alder Ford", "Birch Weir", 7.5]


def test_a_driver_that_ends_early_is_named():
    assert '"total phosphorus" end in 2017-12. The 4 years' in warned(riverfit.read(CASES / "j_driver_ends_early.csv"))


def test_a_halved_detection_limit_is_no_trend(tmp_path):
    fit = riverfit.fit(CASES / "a_limit_halves.csv", tmp_path / "fit", quick=True)
    assert fit.tables["trends"][["trend", "recent"]].abs().max(axis=None) < 1
    assert "falling" not in set(fit.tables["trends"]["direction"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "#SANR7|*|CNAMEQ|*|CUNITm3/s|*|RINVAL-777.0|*|\n202001151200 2.5\n202001161200 -777.0\n"
            "#SANR8|*|CNAMEW|*|CUNITcm|*|\n#LAYOUT(timestamp,value,status)|*|\n20200115120000 31 200\n",
            [["7", "discharge", 2.5, "m3/s"], ["8", "water level", 31, "cm"]],
        ),
        (
            "#station_no;7\n#stationparameter_name;S\n#ts_unitsymbol;m\n#Timestamp;Value;Quality Code\n"
            "2020-01-15T09:00:00.000Z;33.310;31\n",
            [["7", "water level", 33.31, "m"]],
        ),
        (
            "Station number,7\nParameter Type,Flow\nTime series name,FQ/Day.Max\nTime series unit,m?/s\n"
            "Time stamp,Value[m?/s],State of value\n15/01/2020,2,G\n16/01/2020,---,M\n",
            [["7", "Flow, maximum", 2, "m3/s"]],
        ),
        (
            '"Plot Title: Mill"\n"#","Date Time, GMT-08:00","Temp, °F (LGR S/N: 1, SEN S/N: 1)"\n'
            "1,06/13/23 12:00:00 PM,52.7\n",
            [["Mill", "Temp", 52.7, "°F"]],
        ),
    ],
    ids=["zrxp", "kiwis", "wiski", "hobo"],
)
def test_a_gauges_or_a_loggers_export(write, text, expected):
    assert rows(riverfit.read(write(text)), "station", "variable", "value", "unit") == expected
