import bz2
import gzip
import pickle
import re
import shutil
import sys
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from crowdship.errors import InputError
from crowdship.travel import GreatCircle, Place
from crowdship.travel.roads import Roads, network, osm, rules
from crowdship.travel.roads.travel import TREE_BYTES
from simulation.scenario import load_scenario
from tests.helpers import DATA, ROOT, needs_shared

osmium = pytest.importorskip("osmium")

VILLAGE = ROOT / "tests" / "data" / "village.osm"
BLOCK = 0.44478  # km between neighbouring corners
NODE = {
    int(name): Place(float(lat), float(lon))
    for name, lat, lon in re.findall(r'node id="(\d+)" lat="(.*?)" lon="(.*?)"', VILLAGE.read_text())
}


def blocks(roads, a, b):
    return round(roads.leg(NODE[a], NODE[b])[0] / BLOCK, 3)


def test_one_way_streets_and_bollards_bind_each_mode_differently():
    car, bicycle, foot = (Roads(VILLAGE, mode) for mode in ("car", "bicycle", "foot"))
    assert [blocks(roads, 6, 4) for roads in (car, bicycle, foot)] == [2, 2, 2]
    assert [blocks(roads, 4, 5) for roads in (car, bicycle, foot)] == [5, 3, 1]
    assert car.leg(NODE[1], NODE[2])[1] == pytest.approx(BLOCK / 25 * 3600, abs=0.01)


def test_the_fastest_way_wins_over_the_shortest(tmp_path):
    shortcut = '<way id="9"><nd ref="1"/><nd ref="6"/><tag k="highway" v="living_street"/></way></osm>'
    (file := tmp_path / "map.osm").write_text(VILLAGE.read_text().replace("</osm>", shortcut))
    assert blocks(Roads(file), 1, 6) == 3
    assert blocks(Roads(file, speeds={"living_street": 25}), 1, 6) == round(5**0.5, 3)


def small_map(folder, nodes, *ways):
    """Nodes are (latitude, longitude, barrier or None), numbered from 1; ways are (nodes, tags)."""
    lines = [
        f'<node id="{name}" lat="{x}" lon="{y}">' + f'<tag k="barrier" v="{kind}"/>' * bool(kind) + "</node>"
        for name, (x, y, kind) in enumerate(nodes, 1)
    ]
    for name, (steps, tags) in enumerate(ways, 1):
        lines += [f'<way id="{name}">', *(f'<nd ref="{step}"/>' for step in steps)]
        lines += [
            *(f'<tag k="{k}" v="{v}"/>' for k, v in {"highway": "residential", **tags}.items()),
            "</way>",
        ]
    (folder / "map.osm").write_text("\n".join(['<osm version="0.6">', *lines, "</osm>"]))
    return Roads(folder / "map.osm")


WEST, EAST = Place(50, 10), Place(50, 10.01)
SQUARE = [(50, 10, None), (50, 10.01, None), (50.01, 10, None), (50.01, 10.01, None)]
WAY_ROUND = ([1, 3, 4, 2], {})


def test_a_zone_slows_a_main_road(tmp_path):
    roads = small_map(tmp_path, SQUARE, ([1, 3], {"highway": "primary", "maxspeed": "DE:zone30"}))
    assert roads.leg(WEST, Place(50.01, 10))[1] == pytest.approx(133.43, abs=0.01)


def test_nobody_drives_against_a_motorway_link(tmp_path):
    roads = small_map(tmp_path, SQUARE, ([2, 1], {"highway": "motorway_link"}), WAY_ROUND)
    assert [roads.leg(WEST, EAST)[0], roads.leg(EAST, WEST)[0]] == pytest.approx([2.93849, 0.71475], abs=2e-5)


def test_a_street_is_open_up_to_its_bollard(tmp_path):
    roads = small_map(tmp_path, [*SQUARE[:2], (50.003, 10.01, "bollard")], ([1, 2], {}), ([2, 3], {}))
    assert roads.leg(WEST, Place(50.002, 10.01))[0] == pytest.approx(0.929, abs=5e-4)


@pytest.mark.parametrize("ways", [[[1, 5, 2]], [[1, 5], [5, 2]], [[5, 1], [5, 2]], [[1, 5, 6, 2]]])
def test_each_side_of_a_wall_is_reached_from_that_side_alone(ways, tmp_path):
    nodes = [*SQUARE, (50, 10.005, "wall"), (50, 10.00501, "fence")]
    roads = small_map(tmp_path, nodes, *((way, {}) for way in ways), WAY_ROUND)
    assert roads.leg(WEST, EAST)[0] == pytest.approx(2.9385, abs=1e-4)
    assert roads.leg(WEST, Place(50, 10.00497))[0] == pytest.approx(0.71475 / 2, abs=1e-3)
    assert roads.leg(EAST, Place(50, 10.00504))[0] == pytest.approx(0.71475 / 2, abs=1e-3)


def test_too_many_places_are_known_without_a_search(monkeypatch):
    monkeypatch.setattr("crowdship.travel.roads.travel.MAX_PLACES_AT_ONCE", 2)
    monkeypatch.setattr("crowdship.travel.roads.travel.Graph", None)
    roads, places = Roads(VILLAGE), [NODE[1], NODE[2], NODE[1], NODE[3]]
    assert roads.size_fault(places[:3]) is None
    with pytest.raises(InputError, match="may have 2 distinct places, and this has 3"):
        roads.geometry(places)


@pytest.mark.parametrize("node", [8, 9, 10, 20], ids=["no way back", "footway", "missing node", "island"])
def test_a_point_off_the_connected_roads_is_named_and_not_moved(node):
    roads = Roads(VILLAGE)
    (found,) = roads.snap([NODE[node][:2]])
    assert found.place[:2] == NODE[node][:2]
    assert f"{found.metres:,.0f} m from the nearest connected road in village.osm" in found.fault
    with pytest.raises(InputError, match=r"travel\.max_snap_m is 150"):
        roads.leg(NODE[1], NODE[node])


def test_swapped_coordinates_are_suggested():
    assert "swapped" in Roads(VILLAGE).snap([(10.0, 0.0)])[0].fault


def test_a_point_snaps_part_way_along_a_road():
    roads = Roads(VILLAGE)
    (found,) = roads.snap([(-0.0005, 10.002)])
    assert (found.fault, round(found.metres)) == (None, 56)
    assert roads.leg(NODE[1], found.place)[0] == pytest.approx(BLOCK / 2, abs=1e-4)


def test_course_changes_at_the_next_junction_and_legs_add_up():
    roads = Roads(VILLAGE, "bicycle")
    a, b = NODE[4], NODE[3]
    turn = roads.turn(a, b, 1)
    assert turn[:2] == NODE[2][:2], "the corner at node 1 is no junction"
    assert np.add(roads.leg(a, turn), roads.leg(turn, b)) == pytest.approx(roads.leg(a, b), abs=1e-9)
    assert roads.turn(a, b, roads.leg(a, turn)[1]) == turn
    assert roads.turn(a, b, roads.leg(a, turn)[1] + 1) is None
    assert roads.turn(a, b, 0) == a


def test_a_path_follows_the_road_for_the_length_and_time_of_its_leg():
    roads = Roads(VILLAGE)
    for a, b in [(4, 5), (6, 1), (2, 2)]:
        path = roads.path(NODE[a], NODE[b])
        km = sum(GreatCircle().leg(Place(*p[:2]), Place(*q[:2]))[0] for p, q in pairwise(path))
        assert (km, path[-1, 2]) == pytest.approx(roads.leg(NODE[a], NODE[b]), abs=1e-4)
        assert (tuple(path[0, :2]), tuple(path[-1, :2])) == (NODE[a][:2], NODE[b][:2])


def test_samples_spread_evenly_along_the_roads():
    places = Roads(VILLAGE).sample(np.arange(700) / 700)
    assert sum(place.x == 0 for place in places) == pytest.approx(200, abs=10)  # 2 of the 7 blocks
    assert all(place.x in (0, 0.004) or place.y in (10, 10.004, 10.008) for place in places)


@pytest.mark.parametrize("memory", [TREE_BYTES, 1])
def test_the_kernels_get_the_same_legs_however_little_is_kept(memory, monkeypatch):
    monkeypatch.setattr("crowdship.travel.roads.travel.TREE_BYTES", memory)
    roads = Roads(VILLAGE, "bicycle")
    places = [*roads.sample(np.arange(9) / 9), NODE[1], NODE[1], roads.turn(NODE[4], NODE[3], 1)]
    places.append(roads.turn(NODE[6], NODE[4], 1))
    table, copy = roads.geometry(places), pickle.loads(pickle.dumps(roads))
    for i, a in zip(table.rows, places, strict=True):
        for j, b in zip(table.rows, places, strict=True):
            assert (table.km[i, j], table.seconds[i, j]) == roads.leg(a, b) == copy.leg(a, b)
    assert roads.geometry([]).km.shape == (0, 0)


def _ways_first(text):
    return re.sub(r"(?s)(<node.*/>)\s*(<way id=\"1\">.*</way>)", r"\2\1", text).encode()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: bz2.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: re.sub(r'(id|ref)="', r'\1="-', text).encode(),
        _ways_first,
    ],
    ids=["gzip", "bzip2", "notepad", "negative ids", "ways first"],
)
def test_a_map_is_read_by_its_content(saved, tmp_path):
    (file := tmp_path / "şehir.map").write_bytes(saved(VILLAGE.read_text()))
    assert blocks(Roads(file), 4, 5) == 5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a whole, readable"),
        (b"id,x,y\n", "not a whole, readable"),
        (VILLAGE.read_bytes()[:-200], "not a whole, readable"),
        (gzip.compress(VILLAGE.read_bytes())[:-50], "not a whole, readable"),
        (b'<osm version="0.6"></osm>', "has no roads"),
        (re.sub(rb"<node.*", b"", VILLAGE.read_bytes()), "lacks the nodes"),
        (VILLAGE.read_bytes().replace(b'lat="0.004" lon="10.000"', b'lat="9" lon="10"'), "limit is 600"),
    ],
    ids=["empty", "table", "cut", "cut gzip", "no ways", "no nodes", "too wide"],
)
def test_a_bad_map_is_refused_by_name(content, cause, tmp_path):
    (file := tmp_path / "map.osm").write_bytes(content)
    with pytest.raises(InputError, match=rf"map\.osm: .*{cause}"):
        Roads(file)


@pytest.mark.parametrize(("limit", "value"), [("MAX_FILE_MB", 0), ("MAX_POINTS", 10), ("MAX_POINTS", 30)])
def test_a_map_past_a_limit_is_refused(limit, value, monkeypatch):
    monkeypatch.setattr(osm, limit, value)
    with pytest.raises(InputError, match="cut out the area"):
        Roads(VILLAGE)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(InputError, match=r"\[roads\]"):
        Roads(VILLAGE)


def test_the_cache_goes_by_content_and_survives_damage(tmp_path, road_cache, monkeypatch):
    (file := tmp_path / "map.osm").write_bytes(VILLAGE.read_bytes())
    Roads(VILLAGE)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "osmium", None)
        assert blocks(Roads(file), 4, 5) == 5
    (entry,) = road_cache.iterdir()
    entry.write_bytes(entry.read_bytes()[:500])
    assert blocks(Roads(file), 4, 5) == 5
    file.write_text(VILLAGE.read_text().replace('v="-1"', 'v="no"'))
    assert blocks(Roads(file), 4, 5) == 1
    monkeypatch.setattr(network, "cache_folder", lambda name: None)
    assert blocks(Roads(file), 4, 5) == 1


def test_a_cached_network_does_not_outlive_a_change_to_any_rule(tmp_path, road_cache, monkeypatch):
    copy = shutil.copytree(network._SOURCES, tmp_path / "sources")
    monkeypatch.setattr(network, "_SOURCES", copy)
    for count, name in enumerate(["rules", "exports", "osm", "network"], 1):
        with (copy / f"{name}.py").open("a") as source:
            source.write("# changed")
        Roads(VILLAGE)
        assert len(list(road_cache.iterdir())) == count


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"roads": str(VILLAGE), "road_speeds": {"residental": 9}}, "did you mean 'residential'"),
        ({"roads": str(VILLAGE), "speed_kmh": 15}, "no effect on roads"),
        ({"roads": str(VILLAGE), "detour_factor": 1.3}, "no effect on roads"),
        ({"mode": "bicycle"}, "need roads"),
        ({"speed_by_hour": [1] * 23}, "24 factors.*has 23"),
        *(
            ({"speed_by_hour": [1] * 23 + [bad]}, "factor for 23:00")
            for bad in (0, -1, 30, "1", True, np.nan)
        ),
    ],
)
def test_a_setting_that_is_wrong_or_would_be_ignored_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(settings={"travel": settings})


def test_the_detour_factor_stretches_distance_and_time():
    travel = load_scenario(settings={"travel.detour_factor": 1.5}).travel.build()
    assert travel.leg(NODE[1], NODE[2]) == pytest.approx((1.5 * BLOCK, 1.5 * BLOCK * 120), rel=1e-4)


def plain_graph(file, mode):
    """Every node and segment of the map in NetworkX, with nothing joined, divided or rounded."""
    plain, places = nx.DiGraph(), {}
    for item in osmium.FileProcessor(file).with_locations().with_filter(osmium.filter.EmptyTagFilter()):
        if item.is_node() and rules.blocks(dict(item.tags), mode):
            places[item.id] = None
        elif item.is_way() and "highway" in item.tags:
            speeds = rules.speeds(dict(item.tags), mode, {})
            for node in item.nodes:
                places.setdefault(node.ref, Place(node.lat, node.lon) if node.location.valid() else None)
            for pair in pairwise(node.ref for node in item.nodes):
                for (a, b), kmh in zip((pair, pair[::-1]), speeds, strict=True):
                    if kmh and places[a] and places[b]:
                        km, seconds = GreatCircle(kmh).leg(places[a], places[b])
                        if not plain.has_edge(a, b) or seconds < plain[a][b]["seconds"]:
                            plain.add_edge(a, b, km=km, seconds=seconds)
    return plain, places


@needs_shared
@pytest.mark.parametrize(
    ("extract", "mode"),
    [
        ("oslo/oslo-east.osm.pbf", "bicycle"),
        ("osm/Helsinki.osm.pbf", "foot"),
        ("osm/monaco.osm.gz", "car"),
        ("osm/campo-grande.osm.gz", "car"),
    ],
)
def test_paths_agree_with_networkx_on_real_maps(extract, mode):
    plain, places = plain_graph(DATA / extract, mode)
    roads = Roads(DATA / extract, mode)
    part = sorted(max(nx.strongly_connected_components(plain), key=len))
    nodes = np.random.default_rng(1).choice(part, 80).tolist()
    snapped = roads.snap([places[node][:2] for node in nodes])
    exact = {node: found.place for node, found in zip(nodes, snapped, strict=True) if found.metres < 1e-3}
    assert len(exact) > 50, "only those on motorways and in tunnels snap elsewhere"
    for source in list(exact)[:3]:
        before, seconds = nx.dijkstra_predecessor_and_distance(plain, source, weight="seconds")
        for target, place in exact.items():
            km, at = 0.0, target
            while at != source:
                km, at = km + plain[before[at][0]][at]["km"], before[at][0]
            leg = roads.leg(exact[source], place)
            assert leg[0] == pytest.approx(km, abs=0.001)
            assert leg[1] == pytest.approx(seconds[target], abs=0.05)
