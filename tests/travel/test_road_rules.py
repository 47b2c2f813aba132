import pytest

from crowdship.travel.roads.rules import blocks, speeds


def tags(text):
    return dict(pair.split("=") for pair in text.split())


@pytest.mark.parametrize(
    ("way", "car", "bicycle", "foot"),
    [
        ("residential", (25, 25), (15, 15), (5, 5)),
        ("residential oneway=yes", (25, 0), (15, 0), (5, 5)),
        ("residential oneway=-1", (0, 25), (0, 15), (5, 5)),
        ("residential oneway=reversible", (0, 0), (0, 0), (5, 5)),
        ("residential oneway=yes oneway:bicycle=no", (25, 0), (15, 15), (5, 5)),
        ("residential oneway=yes cycleway=opposite_lane", (25, 0), (15, 15), (5, 5)),
        ("residential oneway=yes cycleway:left:oneway=-1", (25, 0), (15, 15), (5, 5)),
        ("residential junction=roundabout", (25, 0), (15, 0), (5, 5)),
        ("residential motor_vehicle:backward=no", (25, 0), (15, 15), (5, 5)),
        ("motorway", (90, 0), (0, 0), (0, 0)),
        ("motorway oneway=no access=yes", (90, 90), (0, 0), (0, 0)),
        ("motorway_link maxspeed=50", (50, 50), (0, 0), (0, 0)),
        ("trunk motorroad=yes", (70, 70), (0, 0), (0, 0)),
        ("primary maxspeed=20mph", (32.18688, 32.18688), (15, 15), (5, 5)),
        ("primary maxspeed=none bicycle=use_sidepath", (45, 45), (0, 0), (5, 5)),
        ("primary maxspeed:forward=10 maxspeed=0", (10, 45), (10, 15), (5, 5)),
        ("service access=private", (0, 0), (0, 0), (0, 0)),
        ("service access=no foot=yes", (0, 0), (0, 0), (5, 5)),
        ("service vehicle=no motorcar=destination", (15, 15), (0, 0), (5, 5)),
        ("service motor_vehicle=agricultural;forestry", (0, 0), (15, 15), (5, 5)),
        ("footway", (0, 0), (5, 5), (5, 5)),
        ("footway bicycle=yes", (0, 0), (12, 12), (5, 5)),
        ("footway oneway:foot=yes bicycle=no", (0, 0), (0, 0), (5, 0)),
        ("cycleway", (0, 0), (15, 15), (0, 0)),
        ("cycleway foot=designated bicycle=dismount", (0, 0), (5, 5), (5, 5)),
        ("pedestrian motor_vehicle=delivery", (10, 10), (5, 5), (5, 5)),
        ("construction foot=yes", (0, 0), (0, 0), (0, 0)),
    ],
)
def test_tags_decide_who_goes_which_way_and_how_fast(way, car, bicycle, foot):
    for mode, expected in {"car": car, "bicycle": bicycle, "foot": foot}.items():
        assert speeds(tags(f"highway={way}"), mode, {}) == pytest.approx(expected), mode


def test_own_speeds_replace_the_usual_ones_but_keep_to_the_limit():
    assert speeds(tags("highway=primary_link maxspeed:backward=50"), "car", {"primary": 60}) == (60, 50)


@pytest.mark.parametrize(
    ("node", "stopped"),
    [
        ("bollard", ["car"]),
        ("bollard motorcar=yes", []),
        ("gate", []),
        ("gate access=private foot=yes", ["car", "bicycle"]),
    ],
)
def test_barriers(node, stopped):
    assert [mode for mode in ("car", "bicycle", "foot") if blocks(tags(f"barrier={node}"), mode)] == stopped
