import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString

import riverfit
from tests.reading import warned

CRS, ORIGIN = "EPSG:32632", np.array([500_000, 5_500_000])
SCALE = 0.9996
"""Of UTM on its central meridian."""
FORK = [[(-3, 4), (0, 0)], [(3, 4), (0, 0)], [(0, 0), (0, -5)], [(0, -5), (0, -9)]]
SITES = {"west": (-1.5, 2), "east": (3, 4), "weir": (0.05, -2), "mill": (0, -4), "mouth": (0, -8)}
LINKS = {"west": ("weir", 4.5), "east": ("weir", 7), "weir": ("mill", 2), "mill": ("mouth", 4)}


def lines(paths, **attributes):
    return gpd.GeoDataFrame(
        attributes, geometry=[LineString(ORIGIN + 1000 * np.array(path)) for path in paths], crs=CRS
    )


@pytest.fixture
def read(write, tmp_path):
    def records(network, sites=SITES, name="river.gpkg", system="EPSG:4326", **options):
        points = gpd.GeoSeries.from_xy(*(ORIGIN + 1000 * np.array([*sites.values()])).T, crs=CRS).to_crs(system)
        x, y = ("lon", "lat") if system == "EPSG:4326" else ("x", "y")
        write(pd.DataFrame({"station": list(sites), x: points.x, y: points.y}).to_csv(index=False), "stations.csv")
        network.to_file(tmp_path / name)
        data = write("station,date,fish\n" + "".join(f"{site},2020-01-15,1\n" for site in {**SITES, **sites}))
        return riverfit.read(data, network=tmp_path / name, **options)

    return records


def links(records):
    linked = records.stations[records.stations["downstream_station"] != ""]
    return {
        row.station: (row.downstream_station, pytest.approx(row.distance * SCALE, abs=0.002))
        for row in linked.itertuples()
    }


@pytest.mark.parametrize(
    ("name", "crs"),
    [("river.gpkg", CRS), ("river.shp", "EPSG:3857"), ("river.geojson", "EPSG:4326"), ("river.gpkg", "EPSG:3035")],
)
def test_links_and_distances_from_geometry_in_any_format_and_projection(read, name, crs):
    assert links(read(lines(FORK).to_crs(crs), name=name)) == LINKS


def test_coordinates_in_the_networks_own_or_another_system(read):
    assert links(read(lines(FORK), system=CRS)) == LINKS
    feet = "+proj=utm +zone=32 +datum=WGS84 +units=us-ft"
    assert links(read(lines(FORK).to_crs(feet), system="EPSG:3857", crs="EPSG:3857")) == LINKS


@pytest.mark.parametrize(
    "paths",
    [
        [path[::-1] for path in FORK],
        [FORK[0][::-1], *FORK[1:], [(-2, -5), (0, -5)]],
        [*FORK[:2], FORK[2][::-1], FORK[3]],
        [[(-3, 4), (0, 0), (0, -9)], [(3, 4), (0.0009, 0.0012)]],
        [*FORK, [(0, -5), (2, -6), (0, -9)], [(0, -9), (0, -10)]],
        [*FORK, [(20, 0), (20, 5)]],
    ],
    ids=["all upstream", "a source reversed", "the middle reversed", "a loose junction", "an island", "another basin"],
)
def test_drawings_as_they_come(read, paths):
    assert links(read(lines(paths))) == LINKS


@pytest.mark.parametrize(
    "attributes",
    [
        {"HYRIV_ID": [1, 2, 3, 4], "NEXT_DOWN": [3, 3, 4, 0]},
        {"Hydroseq": [9.0, 8, 7, 6], "DnHydroseq": [7, 7, 6, 5]},
        {"FromNode": [1, 2, 3, 4], "ToNode": [3, 3, 4, 5]},
    ],
)
def test_attributes_decide_whatever_the_drawing(read, attributes):
    assert links(read(lines([FORK[0][::-1], FORK[1], FORK[2][::-1], FORK[3][::-1]], **attributes))) == LINKS


def test_the_main_branch_of_a_split_is_followed_though_it_is_longer(read):
    paths = [*FORK[:3], [(0, -5), (0, -7)], [(0, -5), (0.75, -6), (0, -7)], [(0, -7), (0, -9)]]
    nodes = {"FromNode": [1, 2, 3, 4, 4, 5], "ToNode": [3, 3, 4, 5, 5, 6], "Divergence": [0, 0, 0, 2, 1, 0]}
    found = links(read(lines(paths, **nodes), SITES | {"cut": (0, -6)}))
    assert found == LINKS | {"mill": ("mouth", 4.5), "cut": ("mouth", 2)}


def test_stations_in_another_basin_are_not_linked(read):
    records = read(lines([*FORK, [(20, 5), (20, 0)]]), SITES | {"a": (20, 4), "b": (20, 1)})
    assert links(records) == LINKS | {"a": ("b", 3)}
    assert 'No station lies below "b", "mouth"' in warned(records)


@pytest.mark.parametrize(
    ("network", "sites", "words"),
    [
        (lines([*FORK, [(0, -5), (-9, 0), (-3, 4)]]), SITES, 'river.gpkg: .*circle, through the lines "1", "3", "5"'),
        (lines(FORK, HYRIV_ID=[1, 2, 3, 4], NEXT_DOWN=[3, 3, 4, 3]), SITES, 'circle, through the lines "3", "4"'),
        (lines(FORK), SITES | {"mill": (5, -4)}, 'stations.csv: "mill" lies 5,002 m from the nearest line.*--snap-m'),
        (lines(FORK), dict(list(SITES.items())[1:]), 'stations.csv: it does not list "west"'),
        (lines(FORK), SITES | {"mill": (np.nan, np.nan)}, 'stations.csv, row 5: "mill" has no coordinates'),
        (lines(FORK).centroid, SITES, "river.gpkg: it has no layer of lines"),
    ],
)
def test_what_cannot_be_placed_is_refused(read, network, sites, words):
    with pytest.raises(riverfit.InputError, match=words):
        read(network, sites)


def test_a_file_that_is_no_map_is_refused(write):
    write("station,lat,lon\na,50,9\n", "stations.csv")
    data = write("station,date,fish\na,2020-01-15,1\n")
    for name, text in (("r.gpkg", "<OGRVRTDataSource/>"), ("r.geojson", "{")):
        with pytest.raises(riverfit.InputError, match=f"{name}: .*Give a GeoPackage"):
            riverfit.read(data, network=write(text, name))


def test_a_coordinate_system_is_never_fetched(write):
    write("station,lat,lon\na,50,9\nb,50,9.01\n", "stations.csv")
    data = write("station,date,fish\na,2020-01-15,1\nb,2020-01-15,1\n")
    line = '"geometry": {"type": "LineString", "coordinates": [[9, 50], [9.01, 50]]}'
    text = '{"type": "FeatureCollection", %s "features": [{"type": "Feature", "properties": {"link": "a"}, %s}]}'
    for kind in ("link", "URL", "\\u006cink"):
        linked = text % (f'"crs": {{"type": "{kind}", "properties": {{"href": "", "url": ""}}}},', line)
        with pytest.raises(riverfit.InputError, match="links are not followed"):
            riverfit.read(data, network=write(linked, "r.geojson"))
    assert len(riverfit.read(data, network=write(text % ("", line), "r.geojson")).stations) == 2


def test_the_middle_fork_gives_the_published_links_from_geometry_alone(real_data, write):
    folder = real_data("networks")
    sites = gpd.read_file(folder / "middlefork04_sites.gpkg").astype({"pid": str}).set_index("pid")
    topology = pd.concat(pd.read_csv(folder / f"middlefork04_netID{n}.dat", dtype={"binaryID": str}) for n in (1, 2))
    sites["path"] = sites["rid"].map(topology.set_index("rid")["binaryID"])
    data = write("station,date,fish\n" + "".join(f"{site},2020-01-15,1\n" for site in sites.index))
    points, edges = folder / "middlefork04_sites.gpkg", folder / "middlefork04_edges.gpkg"
    found = riverfit.read(data, stations=points, network=edges, per_file={points.name: {"columns": {"station": "pid"}}})
    for link in found.stations.itertuples():
        own = sites.loc[link.station]
        on_the_way = sites["path"].map(own["path"].startswith) & (sites["netID"] == own["netID"])
        below = sites["upDist"][on_the_way & (sites["upDist"] < own["upDist"])]
        assert link.downstream_station == (below.idxmax() if len(below) else "")
        if len(below):
            assert link.distance == pytest.approx((own["upDist"] - below.max()) / 1000, rel=0.012)


@pytest.mark.parametrize("kept", [["Hydroseq", "DnHydroseq"], ["FromNode", "ToNode", "Divergence"], []])
def test_new_hope_distances_match_its_path_lengths(real_data, write, tmp_path, kept):
    flowlines = gpd.read_file(real_data("networks") / "new_hope.gpkg")
    flowlines[[*kept, "geometry"]].to_file(tmp_path / "river.gpkg")
    chosen = flowlines[flowlines["Divergence"] == 0].sort_values("Pathlength").iloc[::25].astype({"COMID": str})
    points = gpd.GeoSeries(shapely.line_interpolate_point(chosen.geometry, 0.5, normalized=True), crs=chosen.crs)
    points = points.to_crs("EPSG:4326")
    write(
        pd.DataFrame({"station": chosen["COMID"], "lon": points.x, "lat": points.y}).to_csv(index=False), "stations.csv"
    )
    data = write("station,date,fish\n" + "".join(f"{site},2020-01-15,1\n" for site in chosen["COMID"]))
    found = riverfit.read(data, network=tmp_path / "river.gpkg").stations.query("downstream_station != ''")
    to_sea = (chosen["Pathlength"] + chosen["LENGTHKM"] / 2).set_axis(chosen["COMID"])
    expected = found["station"].map(to_sea) - found["downstream_station"].map(to_sea)
    assert len(found) == len(chosen) - 1
    # NHDPlus measures in an equal-area projection. Without its attributes, the shorter branch of a split is taken.
    assert (found["distance"] / expected).between(0.99 if kept else 0.85, 1.01).all()


def test_the_map_keeps_the_rivers_lines_with_the_stations_on_them(read):
    drawn = read(lines(FORK)).river_map
    river = shapely.multilinestrings(
        [LineString(own[["x", "y"]]) for _, own in drawn.query("line > 0").groupby("line")]
    )
    stations = drawn.query("line == 0").set_index("station")
    gaps = shapely.distance(shapely.points(stations[["x", "y"]].loc[list(SITES)]), river)
    np.testing.assert_allclose(gaps, [0, 0, 50, 0, 0], atol=1)
