"""Real surveys and downloads, against the values that their sources' notes give."""

import pytest

import riverfit

EXPORTS = {
    "uk_ea_fish_counts.csv": (45, "3614", "2015-06-10", "Perch", 8),
    "uk_ea_fish_bulk_measurements.csv": (46, "5812", "2005-06-14", "Roach", 780),
    "uk_ea_invertebrate_metrics.csv": (23, "56226", "2010-03-23", "WHPT_ASPT", 5.73),
    "us_neon_fish_per_fish.csv": (6, "ARIK", "2017-10-17", "Ameiurus melas weight", 220.1),
    "be_darwin_core_fish.csv": (8, "SA stuw", "2015-07-01", "Alburnus alburnus", 8),
    "us_benthos_taxaid.tsv": (30, "B0055", "2002-07-15", "Baetis$", 11),
    "jp_kamikochi_invertebrates_wide.csv": (6, "Azusa GW1", "2017-04-06", "Cinygmula_sp", 11.8),
    "us_putah_creek_fish.csv": (6, "1$", "2015-10-13", "RBT", 36),
    "gemstat_total_phosphorus.csv": (49, "ZAF00024", "2016-01-26", "TP", 0.01),
    "ca_wsc_daily_flow.csv": (1, "04JD005", "2015-01-01", "discharge", 6.45),
    "uk_ea_wiski_daily_flow.csv": (1, "0630TH", "1990-10-01", "Flow", 0.055),
    "de_bavaria_zrxp.dat": (1, "16610709", "1920-11-01", "discharge", 2.55),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_days_value(real_data, name):
    stations, station, date, variable, value = EXPORTS[name]
    per_file = {name: {"variable": "discharge (m3/s)"}} if name.endswith(".dat") else {}
    days = riverfit.read(
        real_data("exports_more") / name, step="day", per_file=per_file, model="metapopulation"
    ).aggregated
    chosen = days["station"].str.match(station) & (days["date"] == date) & days["variable"].str.match(variable)
    assert (days["station"].nunique(), days["value"][chosen].sum()) == (stations, pytest.approx(value))


@pytest.mark.parametrize(
    ("folder", "options", "stations", "surveys", "kinds"),
    [
        ("england_drought_network", {}, 20, 0, {"index"}),
        ("murray_victoria_fish", {}, 373, 3384, {"count"}),
        ("nz_lawa_mci", {}, 544, 0, {"index"}),
        ("ogeechee_invertebrates", {}, 1, 98, {"amount"}),
        ("putah_creek_fish", {}, 6, 136, {"count"}),
        ("san_lorenzo_fish", {"skip_bad_rows": True, "roles": {"flo": "flow"}}, 42, 593, {"amount", "presence"}),
    ],
)
def test_a_whole_folder_is_read_as_it_is(real_data, folder, options, stations, surveys, kinds):
    records = riverfit.read(sorted((real_data("surveys") / folder).glob("*.csv")), step="year", **options)
    assert (len(records.panel.stations), len(records.surveys)) == (stations, surveys)
    assert {group.observation for group in records.panel.groups} == kinds
