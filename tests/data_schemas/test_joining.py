import numpy as np
import pandas as pd
import pytest

import riverfit
from tests.reading import logged, read_rows, rows, warned

FISH = "station,date,fish\na,2020-01-15,1\na,2020-02-15,2\nb,2020-01-15,3\n"
TAXA = "station,date,Baetis a (g/m2),Baetis b (kg/ha),Gammarus (g/m2)\n"


def test_replicates_are_averaged_and_a_copy_in_another_file_counts_once(write):
    first = write("station,date,fish\na,2020-01-15,0\na,2020-01-15,0\na,2020-01-15,9\n")
    records = riverfit.read(
        [first, write("station,date,fish\na,2020-01-15,9\na,2020-01-15,7\n", "more.csv"), first], repeats="mean"
    )
    assert records.aggregated[["value", "samples"]].to_numpy().tolist() == [[4, 4]]
    assert logged(records, "copy counted once")[["file", "row"]].to_numpy().tolist() == [["more.csv", 2]]


def test_a_site_takes_flow_from_its_gauge_and_fills_its_chemistry_from_another_station(write):
    write("station,gauge,quality_station\nA,007,c\nb,007,\n", "stations.csv")
    drivers = "station,date,flow,TP\n007,2020-01-01,10,\n007,2020-01-02,20,\na,2020-01-09,99,5\n"
    drivers += "c,2020-01-03,,6\nc,2020-02-03,,7"
    panel = riverfit.read([write(FISH), write(drivers, "drivers.csv")]).panel
    assert panel.stations == ["a", "b"]
    np.testing.assert_array_equal(panel.driver_values, [[[15, 15], [5, np.nan]], [[np.nan] * 2, [7, np.nan]]])


def test_a_gauge_is_never_guessed_but_a_file_without_stations_serves_all(write):
    records = riverfit.read([write(FISH), write("station,date,flow\n007,2020-01-01,10\n", "flow.csv")])
    assert [driver.name for driver in records.panel.drivers] == ["flow"]
    assert np.isnan(records.panel.driver_values).all()
    assert 'no biomass at "007"' in warned(records)
    records = riverfit.read([write(FISH), write("date,flow\n2020-01-01,10\n", "flow.csv")])
    assert records.panel.driver_values[0].tolist() == [[10, 10]]
    assert "used at every station" in warned(records)


def test_an_unknown_gauge_is_refused(write):
    write("station,gauge\na,0070\n", "stations.csv")
    with pytest.raises(
        riverfit.InputError, match=r'stations\.csv, row 2: no file has records of "0070"\. Did you mean "007"'
    ):
        riverfit.read([write(FISH), write("station,date,flow\n007,2020-01-01,10\n", "flow.csv")])


def test_taxa_are_summed_in_one_unit_with_their_bounds(write):
    days = ["15,1,20,7", "15,3,20,7", "16,<1,<10,7", "17,<1,10,7", "18,>1,10,7", "19,1,,7"]
    path, groups = write(TAXA + "".join(f"a,2020-01-{day}\n" for day in days)), {"mayflies": ["baetis*"]}
    records = riverfit.read(path, groups=groups)
    sums = [row[1:] for row in rows(records, "variable", "value", "censored") if row[0] == "mayflies"]
    assert sums == [[4, ""], [2, "<"], [1.5, ""], [2, ">"]]
    assert [group.name for group in records.panel.groups] == ["Gammarus", "mayflies"]
    assert '1 sample of "mayflies" left out' in warned(records)
    assert read_rows(path, "variable", "value", groups=groups, absent_is_zero=True)[-1] == ["mayflies", 1]


def test_a_taxon_that_is_not_listed_is_zero_only_if_the_user_says_so(write):
    path = write("site,date,taxon,count\na,2020-01-15,Baetis,4\na,2020-01-15,Gammarus,2\na,2020-02-15,Gammarus,3\n")
    assert "--absent-is-zero" in warned(riverfit.read(path))
    assert read_rows(path, "value") == [[4], [2], [3]]
    assert read_rows(path, "value", absent_is_zero=True) == [[4], [2], [0], [3]]
    assert riverfit.read(path, groups={"all": ["*"]}).panel.biomass.ravel().tolist() == [6, 3]


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"x": ["Beatis a"]}, 'Did you mean "Baetis a"'),
        ({"x": ["Baetis*"], "y": ["Baetis a"]}, "also in another group"),
        ({"Gammarus": ["Baetis*"]}, "already have a variable of this name"),
        ({"x": ["Baetis a", "fish"]}, '"fish" is in ind/m2, which cannot be added to g/m2'),
    ],
)
def test_bad_groups_are_refused(write, groups, words):
    with pytest.raises(riverfit.InputError, match=words):
        riverfit.read(write(TAXA.replace("\n", ",fish (ind/m2)\n") + "a,2020-01-15,1,2,3,4\n"), groups=groups)


def test_the_sacramento_in_three_files_is_the_single_file(real_river, tmp_path):
    single = real_river("sacramento_san_joaquin")
    table, keys = pd.read_csv(single, dtype=str), ["station", "date"]
    flow = table[keys].assign(**{"discharge (cfs)": table["discharge (m3/s)"].astype(float) / 0.3048**3})
    flow.to_csv(tmp_path / "flow.csv", index=False)
    chemistry = table.iloc[:, [0, 1, *range(3, 13)]].melt(keys).dropna()
    chemistry[["variable", "unit"]] = chemistry["variable"].str.extract(r"(.*) \((.*)\)")
    chemistry.to_csv(tmp_path / "chemistry.csv", index=False)
    biology = table.iloc[:, [0, 1, *range(13, 18)]].assign(date=pd.to_datetime(table["date"]))
    biology.map(lambda cell: float(cell) if str(cell)[0].isdigit() and isinstance(cell, str) else cell).to_excel(
        tmp_path / "biology.xlsx", index=False
    )

    whole, stations = riverfit.read(single), single.with_name("stations.csv")
    parts = [tmp_path / name for name in ("flow.csv", "chemistry.csv", "biology.xlsx")]
    split = riverfit.read(parts, stations=stations, units={"discharge": "m3/s"})
    assert rows(split) == rows(whole)
    np.testing.assert_array_equal(split.panel.driver_values, whole.panel.driver_values)
    np.testing.assert_array_equal(split.panel.biomass, whole.panel.biomass)
