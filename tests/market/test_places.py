"""Tables that name their places by id: stations and zones."""

import json
import sys

import numpy as np
import pytest
from pytest import approx

from crowdship import InputError
from simulation import read_results, run_scenario
from tests.helpers import ROOT, command
from tests.market.helpers import market, scenario

STATIONS = "id,name,lat,lon\n7,Harbour,59.91,10.75\n8,Park,59.93,10.77\nA1,Zoo,59.92,10.79\n"
HARBOUR, PARK, ZOO = (59.91, 10.75), (59.93, 10.77), (59.92, 10.79)


def ends(folder, trips, places=STATIONS, **keys):
    people = market(folder, crowdshipper_file=trips, places=places, **keys).problem.crowdshippers
    return [(person.origin.place[:2], person.destination.place[:2]) for person in people]


def square(west, south, size=0.02):
    return [[west + size * x, south + size * y] for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]


def geojson(*features, **more):
    """Each feature is its properties and its polygons."""
    listed = [
        {"type": "Feature", "properties": own, "geometry": {"type": "MultiPolygon", "coordinates": parts}}
        for own, parts in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **more}) + "\n"


TWO_ZONES = geojson(
    ({"code": "W", "name": "=West"}, [[square(10.70, 59.90)]]),
    ({"code": "E", "name": "<b>East"}, [[square(10.72, 59.90)]]),
)


@pytest.mark.parametrize("cell", ["7", "7.0", "7.000e+00", "007", '"007"', " 7 ", '"7,0"'])
def test_ids_match_as_a_person_would_expect(tmp_path, cell):
    assert ends(tmp_path, f"from,to,time\n{cell},a1,08:00\n") == [(HARBOUR, ZOO)]


def test_an_id_that_could_be_two_places_is_refused_unless_it_is_exact(tmp_path):
    places = "id,lat,lon\n07,59.91,10.75\n007,59.93,10.77\n"
    assert ends(tmp_path, "from,to,time\n07,007,08:00\n", places) == [(HARBOUR, PARK)]
    with pytest.raises(InputError, match="line 2: from is '7': it could be several places"):
        ends(tmp_path, "from,to,time\n7,007,08:00\n", places)


@pytest.mark.parametrize(
    "trips",
    [
        "Rental Id,End Date,EndStation Id,EndStation Name,Start Date,StartStation Id,StartStation Name\n"
        "1,23/01/2024 08:20,8,Park,23/01/2024 08:00,7,Harbour\n",
        "Number,Start date,Start station number,Start station,End date,End station number,End station\n"
        "1,2024-01-23 08:00,007,Harbour,2024-01-23 08:20,008,Park\n",
        "VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,passenger_count,PULocationID,DOLocationID\n"
        "2,2024-01-23 08:00:00,2024-01-23 08:20:00,3,7,8\n",
        "rq_time,start,end,request_id\n28800,7,8,0\n",
        "Start station,End station,Start time\nharbour,PARK,08:00\n",
    ],
)
def test_published_headings_need_no_mapping(tmp_path, trips):
    (person,) = market(tmp_path, crowdshipper_file=trips, places=STATIONS).problem.crowdshippers
    assert (person.origin.place[:2], person.destination.place[:2]) == (HARBOUR, PARK)
    assert person.origin.opens == 8 * 3600


def test_one_end_may_be_an_id_and_the_other_a_point(tmp_path):
    orders = "store_id,delivery_lat,delivery_lon,time\n8,59.92,10.79,08:00\n"
    (request,) = market(tmp_path, request_file=orders, places=STATIONS).problem.requests
    assert (request.pickup.place[:2], request.delivery.place[:2]) == (PARK, ZOO)


def test_unknown_ids_are_named_and_counted_and_can_be_skipped(tmp_path):
    trips = "from,to,time\n7,8,08:00\n264,8,08:00\n264,265,08:00\n7,,08:00\n"
    with pytest.raises(InputError, match=r"2 places .* '264' \(2 times\), '265' \(1 time\)") as refusal:
        ends(tmp_path, trips)
    assert "line 5: to is empty: a place is needed" in str(refusal.value)
    found = market(tmp_path, crowdshipper_file=trips, places=STATIONS, skip_bad_rows=True)
    assert (len(found.problem.crowdshippers), found.figures["skipped_rows"]) == (1, 3)


def test_row_numbers_are_not_taken_for_ids_and_true_rivals_are_refused(tmp_path):
    trips, rows = "from,to,time\n1,2,08:00\n", "1,2,59.91,10.75\n2,1,59.93,10.77\n"
    assert ends(tmp_path, trips, f"OBJECTID,LocationID,lat,lon\n{rows}") == [(PARK, HARBOUR)]
    with pytest.raises(InputError, match=r"could be those of 'old_code', 'new_code'.*place_columns\.id"):
        ends(tmp_path, trips, f"old_code,new_code,lat,lon\n{rows}")
    chosen = ends(tmp_path, trips, f"old_code,new_code,lat,lon\n{rows}", place_columns={"id": "new_code"})
    assert chosen == [(PARK, HARBOUR)]


def test_a_printed_mapping_works_at_the_second_try(tmp_path):
    (tmp_path / "stations.csv").write_text(STATIONS)
    (tmp_path / "trips.csv").write_text("Nr,Von,Nach,Abfahrtszeit\n1,7,8,08:00\n")
    (tmp_path / "s.toml").write_text('[market]\ncrowdshipper_file = "trips.csv"\nplaces = "stations.csv"\n')
    first = command("run", tmp_path / "s.toml", "--dry-run", "--out", tmp_path / "out")
    with (tmp_path / "s.toml").open("a") as file:
        file.write(first.err[first.err.index("[market.crowdshipper_columns]") :])
    second = command("run", tmp_path / "s.toml", "--dry-run", "--out", tmp_path / "out")
    assert (first.code, second.code) == (2, 0)
    words = " ".join(second.out.split())
    for shown in (
        "Von origin_place 7",
        "Nr not used",
        "59.9100, 10.7500 08:00-08:15",
        "no date",
        "Filled in",
    ):
        assert shown in words


def test_a_matrix_lends_its_places(tmp_path):
    km = "from,7,8,A1\n7,0,4,5\n8,4,0,3\nA1,5,3,0\n"
    trips = "from,to,time\n8,A1,08:00\n"
    found = market(tmp_path, crowdshipper_file=trips, travel__places=STATIONS, travel__distances=km).problem
    person = found.crowdshippers[0]
    assert found.travel.leg(person.origin.place, person.destination.place)[0] == 3


def test_points_are_spread_evenly_over_a_zone_with_a_hole_and_two_parts(tmp_path):
    parts = [[square(10.70, 59.90), square(10.705, 59.905, 0.01)], [square(10.80, 59.90, 0.01)]]
    zones, trips = geojson(({"id": 1}, parts)), "from,to,time\n" + "1,1,08:00\n" * 2000
    points = np.array(ends(tmp_path, trips, zones)).reshape(-1, 2)
    y, x = points.T
    assert not ((abs(x - 10.71) < 0.005) & (abs(y - 59.91) < 0.005)).any()
    assert ((abs(x - 10.71) <= 0.01) | (abs(x - 10.805) <= 0.005)).all()
    assert (x > 10.75).mean() == approx(1 / 4, abs=0.025)
    assert (x < 10.705).mean() == approx(1 / 4, abs=0.025)
    assert ends(tmp_path, trips, zones)[:9] != ends(tmp_path, trips, zones, seed=2)[:9]


def test_on_roads_an_end_is_drawn_near_a_road_of_its_zone(tmp_path):
    roads = str(ROOT / "tests" / "data" / "village.osm")
    south, north, west, east = market(travel__roads=roads).problem.travel.bounds
    zones = geojson(({"id": 1}, [[square(west, south, 1.5 * max(north - south, east - west))]]))
    assert len(ends(tmp_path, "from,to,time\n" + "1,1,08:00\n" * 30, zones, travel__roads=roads)) == 30


# Trafalgar Square on the British National Grid.
GRID, TRAFALGAR = (530_030, 180_430), (51.508, -0.128)


def test_projected_coordinates_are_converted_or_refused(tmp_path):
    trips, shape = "from,to,time\n1,1,08:00\n", ({"id": 1}, [[square(*GRID, 10)]])
    named = geojson(shape, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}})
    table = "node_index,pos_x,pos_y\n1,{},{}\n".format(*GRID)
    assert ends(tmp_path, trips, named)[0][0] == approx(TRAFALGAR, abs=1e-3)
    for places in (geojson(shape), table):
        assert ends(tmp_path, trips, places, places_crs="EPSG:27700")[0][0] == approx(TRAFALGAR, abs=1e-3)
        with pytest.raises(InputError, match=r"market\.places_crs"):
            ends(tmp_path, trips, places)
    with pytest.raises(InputError, match="where that system is not used"):
        ends(tmp_path, trips, table, places_crs="EPSG:2154")
    with pytest.raises(InputError, match="look like degrees"):
        ends(tmp_path, trips, TWO_ZONES, places_crs="EPSG:27700")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"type": "Topology", "objects": {}}', "TopoJSON"),
        ('{"type": "FeatureCollection", "features": [', "not valid JSON"),
        ('{"features": [{"geometry": {"type": "LineString", "coordinates": [[0,0],[1,1]]}}]}', "LineString"),
        ('{"features": [{"geometry": {"type": "Polygon", "coordinates": [[1]]}}]}', "feature 1"),
        ('{"features": [{"geometry": {"type": "Point", "coordinates": [1]}}]}', "two numbers"),
        ('{"features": []}', "no place"),
        (geojson(({"id": 1}, [[square(35.0, 139.0)]])), "longitude must come first"),
        (geojson(({"id": 9}, [[square(10.0, 59.0)]])), "no column holds the ids under 'from'"),
    ],
)
def test_bad_places_are_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        ends(tmp_path, "from,to,time\n1,1,08:00\n", text + "\n")


def test_zones_name_their_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    monkeypatch.delitem(sys.modules, "crowdship.formats.places.zones", raising=False)
    monkeypatch.delattr("crowdship.formats.places.zones", raising=False)
    with pytest.raises(InputError, match="'zones' extra"):
        market(tmp_path, places=TWO_ZONES.replace("West", "Left"))


def test_results_give_the_service_rate_by_zone(tmp_path):
    orders = "from,to,time,price\n" + "W,W,08:00,50\n" * 3 + "W,E,08:00,0\n"
    keys = {"request_file": orders, "crowdshipper_file": "from,to,time\nW,W,08:00\n", "places": TWO_ZONES}
    run_scenario(scenario(tmp_path, **keys, load=1, spare_time="1h"), out=tmp_path / "out")
    results = read_results(tmp_path / "out")
    zones = results.tables["zones"].set_index("zone")
    assert zones.loc["W"].tolist() == ["=West", 4, 3, 0.75, 3, 3, 1, 1]
    assert zones.loc["E", ["requests_from", "requests_to", "service_rate_to"]].tolist() == [0, 1, 0]
    assert results.tables["requests"]["delivery_zone"].tolist() == ["W", "W", "W", "E"]
    assert len(json.loads(results.files["zones.geojson"])["features"]) == 2
    assert command("report", tmp_path / "out").code == 0
    assert "E &lt;b&gt;East" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_drawn_market_stays_within_the_zones(tmp_path):
    apart = geojson(({"id": 1}, [[square(10.70, 59.90)]]), ({"id": 2}, [[square(10.76, 59.90)]]))
    longitudes = np.array(
        [request.pickup.place.y for request in market(tmp_path, places=apart).problem.requests]
    )
    assert (abs(abs(longitudes - 10.74) - 0.03) <= 0.01 + 1e-9).all()
