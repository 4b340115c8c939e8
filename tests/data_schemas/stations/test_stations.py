import pytest

import riverfit
from riverfit.data_schemas.options import Uses
from riverfit.data_schemas.records import read_records
from tests.reading import warned

HEAD = "station,downstream_station,distance_km\n"


@pytest.fixture
def read(write):
    def read(text):
        data = write("station,date,fish\n" + "".join(f"{name},2020-01-15,1\n" for name in "abc"))
        records = riverfit.read([data, *([write(text, "stations.csv")] if text else [])])
        return records.stations.set_index("station"), warned(records)

    return read


def test_stations_are_ordered_downstream_with_distances_in_km(read):
    table, warnings = read("Our sites\nSite,Downstream,distance (m),habitat_size\nc,-,,4\nB,c,1500,2\na,b,500,1\n")
    assert table.index.tolist() == ["a", "b", "c"]
    assert (table["distance"].tolist()[:2], table["size"].tolist()) == ([0.5, 1.5], [1, 2, 4])
    assert not any(word in warnings for word in ("link", "distance", "dispersal"))


@pytest.mark.parametrize("text", [None, "station,lat\na,1\nb,2\nc,3\n", HEAD + "x,y,1\ny,,\n"])
def test_without_links_dispersal_is_said_to_be_left_out(read, text):
    assert "dispersal is left out" in read(text)[1]


def test_without_distances_links_count_as_one_and_a_river_position_is_no_distance(read):
    table, warnings = read("station,downstream_station,river_km,distance from source\na,b,9,1\nb,c,5,5\nc,,1,9\n")
    assert (table["distance"].tolist()[:2], table["distance_unit"]["a"]) == ([1, 1], "link")
    assert "equally long" in warnings


def test_a_missing_distance_or_station_is_reported(read):
    table, warnings = read(HEAD + "a,junction,6\njunction,b,\nb,,\n")
    assert table.index.tolist() == ["a", "b", "c", "junction"]
    assert table["distance"]["junction"] == 6
    assert 'does not list "c"' in warnings
    assert "dispersal is left out" not in warnings  # a reaches b by way of the junction
    assert 'No distance is given below "junction"' in warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "a,b,1\nb,a,1\n", "stations.csv: the links run in a circle: a -> b -> a"),
        (HEAD + "a,a,1\n", "circle: a -> a"),
        (HEAD + "a,bb,1\n", 'row 2: "bb" is not a known station. Did you mean "b"'),
        (HEAD + "a,b,1\na,c,1\n", 'row 3, column "station": "a" is listed twice'),
        (HEAD + "a,b,-2\n", 'row 2, column "distance_km": "-2" is not a positive number'),
        (HEAD + "a,b,<1\n", '"<1" is not a positive number'),
    ],
)
def test_bad_links_are_refused(read, text, words):
    with pytest.raises(riverfit.InputError, match=words):
        read(text)


def test_links_in_the_settings_override_the_file_and_are_logged(write):
    data = write("station,date,fish\n" + "".join(f"{name},2020-01-15,1\n" for name in "abc"))
    write(HEAD + "a,b,1\nb,c,2\nc,,\n", "stations.csv")
    records = riverfit.read(data, links={"a": {"downstream": "c", "distance_km": 7}})
    table = records.stations.set_index("station")
    assert table.loc[["a", "b"], ["downstream_station", "distance"]].to_numpy().tolist() == [["c", 7], ["c", 2]]
    assert "link set" in set(records.log.table()["action"])
    for links, words in [({"c": {"downstream": "a"}}, "circle"), ({"a": {"downstream": "nowhere"}}, "nowhere")]:
        with pytest.raises(riverfit.InputError, match=words):
            riverfit.read(data, links=links)


@pytest.mark.parametrize(
    ("uses", "actions"),
    [
        (Uses(), {"stations not linked", "unit links", "size assumed", "group left out at a station"}),
        (Uses(drivers=False, distances=False), {"stations not linked", "size assumed"}),
        (Uses(drivers=False, distances=False, station_links=False), set()),
    ],
)
def test_the_log_tells_only_of_what_the_model_uses(write, uses, actions):
    data = write("station,date,fish\n" + "".join(f"{name},2020-01-15,1\n" for name in "abc"))
    write("station,downstream_station,size\na,b,2\nb,,\n", "stations.csv")
    records = read_records([data], uses=uses)
    assert set(records.log.table()["action"]) == actions
    assert ("no flow variable" in warned(records)) == ("left out of the fit" in warned(records)) == uses.drivers
