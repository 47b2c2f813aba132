"""The same places, in each format in which they are published."""

import gzip
import json
import sys
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from pytest import approx

from crowdship import InputError
from simulation.scenario.checksums import checksums
from simulation.study.design.digests import InputDigests
from tests.market.helpers import market, scenario
from tests.market.test_places import HARBOUR, PARK, ends, geojson, square

TRIP = "from,to,time\n7,8,08:00\n"
STATIONS = [
    {"station_id": "7", "name": "Harbour", "lat": 59.91, "lon": 10.75, "capacity": 8},
    {"station_id": "8", "name": "Park", "lat": 59.93, "lon": 10.77, "capacity": 7},
]
IN_LANGUAGES = [{**each, "name": [{"text": each["name"], "language": "en"}]} for each in STATIONS]
LISTS = {
    "GBFS 1 and 2": {"last_updated": 1714550400, "ttl": 60, "data": {"stations": STATIONS}},
    "GBFS 3": {"version": "3.0", "data": {"stations": IN_LANGUAGES}},
    "an array": STATIONS,
    "beside another list": {"regions": [{"id": 7}], "network": {"stations": STATIONS}},
    "by id": {
        each["station_id"]: {"name": each["name"], "lat": each["lat"], "lng": each["lon"]}
        for each in STATIONS
    },
    "pandas": json.loads(pd.DataFrame(STATIONS).to_json()),
    "nested": [
        {"number": 7, "name": "Harbour", "position": {"lat": "59,91", "lng": "10,75"}},
        {"number": 8, "name": "Park", "position": {"lat": "59.93", "lng": "10.77"}},
        {"number": 9, "name": "Closed", "position": None},
    ],
    "with points": [
        {"id": 7, "name": "Harbour", "location": {"type": "Point", "coordinates": [10.75, 59.91]}},
        {"id": 8, "name": "Park", "location": {"type": "Point", "coordinates": [10.77, 59.93]}},
    ],
}


@pytest.mark.parametrize(
    "text",
    [
        *(pytest.param(json.dumps(tree, indent=1), id=name) for name, tree in LISTS.items()),
        pytest.param("\n".join(map(json.dumps, STATIONS)), id="a station on each line"),
        pytest.param(f"```json\n// stations\n{json.dumps(STATIONS)}\n```", id="copied from a page"),
    ],
)
def test_a_json_list_of_stations_is_read_by_id_or_by_name(tmp_path, text):
    for trips in (TRIP, "from,to,time\nHarbour,Park,08:00\n"):
        assert ends(tmp_path, trips, text + "\n") == [(HARBOUR, PARK)]


@pytest.mark.parametrize(
    ("tree", "cause"),
    [
        ({"data": {"en": {"feeds": [{"name": "station_information"}]}}}, "GBFS's list of feeds"),
        ({"data": {"stations": [{"station_id": "7", "last_reported": 1}]}}, "give station_information"),
        ({"data": {"stations": []}}, "no list of places"),
        ([[59.91, 10.75]], "no list of places"),
        ({"shops": STATIONS, "homes": STATIONS}, "several lists"),
        ([{"id": 7, "lat": 95, "lon": 10}], "row 1: lat is '95'"),
        ([{"id": 7, "at": [10.75, 59.91]}], r'latitude = "\?"'),
    ],
)
def test_other_json_is_refused_with_the_cause(tmp_path, tree, cause):
    with pytest.raises(InputError, match=cause):
        ends(tmp_path, TRIP, json.dumps(tree) + "\n")


def test_headings_of_places_are_recognised_or_proposed(tmp_path):
    rows = "7;59.91;10.75\n8;59.93;10.77\n"
    assert ends(tmp_path, TRIP, f"ID;location/lat;location/lon\n{rows}") == [(HARBOUR, PARK)]
    with pytest.raises(InputError) as caught:
        ends(tmp_path, TRIP, f"Nr;Breite;Länge\n{rows}", place_columns={"id": "Nr"})
    assert str(caught.value).endswith(
        '[market.place_columns]\nid = "Nr"\nlatitude = "Breite"\nlongitude = "Länge"'
    )


ZONES = [shapely.Polygon(square(10.70, 59.90)), shapely.Polygon(square(10.72, 59.90))]
ZONE_TRIP = "from,to,time\nBjørvika,Şişli,08:00\n"


def write_layer(file, shapes=ZONES, crs="EPSG:4326", **options):
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    projected = shapely.transform(shapes, project, interleaved=False)
    columns = [np.array([7.0, 8.0]), np.array(["Bjørvika", "Şişli"], object)]
    kind = shapes[0].geom_type
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            file, shapely.to_wkb(projected), columns, ["code", "name"], crs=crs, geometry_type=kind, **options
        )
    return str(file)


def zipped(folder, pattern):
    with zipfile.ZipFile(folder / "download.zip", "w") as archive:
        for file in folder.glob(pattern):
            archive.write(file, f"./data/{file.name}")
        archive.writestr("README.txt", "Zones")
    return str(folder / "download.zip")


@pytest.fixture
def expected(tmp_path):
    features = [
        ({"name": name}, [[square(west, 59.90)]]) for name, west in (("Bjørvika", 10.70), ("Şişli", 10.72))
    ]
    return np.array(ends(tmp_path, ZONE_TRIP, geojson(*features)))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:25832"])
@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_zones_from_a_gis_give_the_day_that_geojson_gives(tmp_path, expected, suffix, crs):
    file = write_layer(tmp_path / f"zones.{suffix}", crs=crs)
    for places in (file, zipped(tmp_path, "zones.*")):
        for trips in (ZONE_TRIP, TRIP):
            assert np.array(ends(tmp_path, trips, places)) == approx(expected, abs=1e-6)


def test_a_gis_file_may_be_renamed_packed_or_of_points(tmp_path, expected):
    write_layer(file := tmp_path / "zones.gpkg")
    (odd := tmp_path / "my zones!.gz").write_bytes(gzip.compress(file.read_bytes()))
    assert np.array(ends(tmp_path, ZONE_TRIP, str(odd))) == approx(expected)
    points = write_layer(tmp_path / "stops.shp", [shapely.Point(at[::-1]) for at in (HARBOUR, PARK)])
    assert ends(tmp_path, TRIP, points) == [(HARBOUR, PARK)]


def test_a_shapefile_that_lacks_a_part_is_read_or_names_it(tmp_path, expected):
    file = write_layer(tmp_path / "zones.shp", crs="EPSG:25832")
    system = tmp_path / "zones.prj"
    system.write_bytes(system.read_bytes().replace(b"ETRS_1989_UTM", b"R\xe9seau_UTM"))
    assert np.array(ends(tmp_path, TRIP, file)) == approx(expected, abs=1e-6)
    file = write_layer(tmp_path / "zones.shp", crs="EPSG:25832")
    for suffix in ("cpg", "prj"):
        (tmp_path / f"zones.{suffix}").unlink()
    with pytest.raises(InputError, match=r"name their system, as in market\.places_crs"):
        ends(tmp_path, ZONE_TRIP, file)
    assert np.array(ends(tmp_path, ZONE_TRIP, file, places_crs="EPSG:25832")) == approx(expected, abs=1e-6)
    with pytest.raises(InputError, match=r"only a part of a Shapefile; name zones\.shp"):
        ends(tmp_path, TRIP, str(tmp_path / "zones.dbf"))
    (tmp_path / "zones.dbf").unlink()
    with pytest.raises(InputError, match=r"lacks its \.dbf file"):
        ends(tmp_path, TRIP, file)


def test_one_of_several_layers_must_be_named(tmp_path, expected):
    for layer, shapes in (("old", ZONES[::-1]), ("new", ZONES)):
        package = write_layer(tmp_path / "all.gpkg", shapes, layer=layer)
        write_layer(tmp_path / f"{layer}.shp", shapes)
    for places in (package, zipped(tmp_path, "[on]*.*")):
        with pytest.raises(InputError, match=r"name one, as in market\.place_columns\.layer"):
            ends(tmp_path, TRIP, places)
        assert np.array(ends(tmp_path, TRIP, places, place_columns={"layer": "new"})) == approx(expected)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_gis_file_that_is_cut_short_is_refused(tmp_path, suffix):
    write_layer(file := tmp_path / f"zones.{suffix}")
    file.write_bytes(file.read_bytes()[:-60])
    with pytest.raises(InputError, match="no whole GeoPackage or Shapefile"):
        ends(tmp_path, TRIP, str(file))


def test_a_gis_file_names_its_extra(tmp_path, monkeypatch):
    file = write_layer(tmp_path / "zones.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio.errors", None)
    with pytest.raises(InputError, match="'zones' extra"):
        ends(tmp_path, TRIP, file)


@pytest.mark.parametrize("suffix", ["dbf", "prj", "shx", "cpg"])
def test_a_shapefile_s_checksum_covers_its_other_files(tmp_path, suffix):
    loaded = scenario(tmp_path, places=write_layer(tmp_path / "zones.shp"))
    before, digest = checksums({}, [loaded]), InputDigests().digest(loaded)
    with (tmp_path / f"zones.{suffix}").open("ab") as file:
        file.write(b" ")
    assert checksums({}, [loaded]) != before
    assert InputDigests().digest(loaded) != digest


def test_a_position_s_height_and_measure_are_ignored(tmp_path, expected):
    extras = [[0, 0], [None], [], [12.5], [0, 0]]
    features = [
        ({"code": code}, [[[xy + more for xy, more in zip(square(west, 59.90), extras, strict=True)]]])
        for code, west in ((7, 10.70), (8, 10.72))
    ]
    assert np.array(ends(tmp_path, TRIP, geojson(*features))) == approx(expected)


def pickups(folder, *features, **keys):
    made = market(folder, places=geojson(*features), requests=600, crowdshippers=0, **keys)
    return np.array([request.pickup.place[:2] for request in made.problem.requests])


def test_a_zone_may_be_cut_at_the_antimeridian_and_rounded_there(tmp_path):
    west = [[180.00000000000006 if x > 179.99 else x, y] for x, y in square(179.98, -16.9)]
    longitudes = pickups(tmp_path, ({"id": 1}, [[west], [square(-180, -16.9)]]))[:, 1]
    assert abs(longitudes).min() >= 179.98
    assert (longitudes > 0).mean() == approx(0.5, abs=0.07)
    with pytest.raises(InputError, match=r"180\.01, -16\.9 is no longitude"):
        pickups(tmp_path, ({"id": 1}, [[square(179.99, -16.9)]]))


@pytest.mark.parametrize(
    "keys", [{}, {"crowdshipper_file": "from,to,time\n" + "1,2,08:00\n2,1,08:00\n" * 50}]
)
def test_zones_far_apart_are_drawn_in_by_their_area(tmp_path, keys):
    city, island = ({"id": 1}, [[square(139.7, 35.6, 0.04)]]), ({"id": 2}, [[square(142.2, 27.1)]])
    on_island = pickups(tmp_path, city, island, **keys)[:, 0] < 30
    assert on_island.mean() == approx(0.215, abs=0.06)
