"""The independent checker prices a plan that was worked out by hand, and finds each way of breaking it."""

import ast
import csv
import sys
from math import pi
from pathlib import Path

import pytest
from pytest import approx

from tests import checker

# Along the equator, at the speed at which a degree takes 1,000 s.
DEGREE_KM = 6371 * pi / 180
SCENARIO = f"""
mode = "day"
market = {{ request_notice = 100, crowdshipper_notice = 100 }}
travel = {{ speed_kmh = {3.6 * DEGREE_KM}, service = 50 }}
dispatch = {{ en_route = false }}
"""
# A goes from 0 to 3 by way of 1 and 4: a detour of 2 degrees, and 2,300 s more with service and a wait.
# Every window and limit is met exactly.
INSTANCE = """\
id,type,x1,y1,x2,y2,ea1,ld1,ea2,ld2,lc,EW,hourly_rate,max_detour,max_extra_time,max_parcels
A,C,0,0,0,3,500,500,0,5800,2,0.5,36,222.39,2300,1
B,C,0,0,0,3,500,500,0,5800,2,0.5,,,,
r,R,0,1,0,4,600,1500,4750,4750,2,200,,,,
s,R,0,1,0,2,600,1500,0,9000,1,7,,,,
"""
STOPS = """\
crowdshipper,stop,request,x,y,arrive,start,leave
A,origin,,0,0,500,500,500
A,pickup,r,0,1,1500,1500,1550
A,delivery,r,0,4,4550,4750,4800
A,destination,,0,3,5800,5800,5800
"""


def write_table(path, text, changes):
    """`changes` gives new cells, by the number of their row and the name of their column."""
    rows = list(csv.DictReader(text.splitlines()))
    for number, cells in changes.items():
        rows[number] |= cells
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list({column: None for row in rows for column in row}))
        writer.writeheader()
        writer.writerows(rows)


@pytest.fixture
def verdict(tmp_path):
    def judge(instance_changes=None, stop_changes=None, stops=STOPS, scenario=SCENARIO):
        (tmp_path / "scenario.toml").write_text(scenario)
        write_table(tmp_path / "instance.csv", INSTANCE, instance_changes or {})
        write_table(tmp_path / "stops.csv", stops, stop_changes or {})
        return checker.check(tmp_path)

    return judge


def test_it_prices_a_sound_plan(verdict):
    found = verdict()
    pay = 0.5 * 2 * DEGREE_KM + 23
    assert found.faults == []
    assert found.totals == approx(
        {
            "requests": 2,
            "served": 1,
            "crowdshippers_used": 1,
            "detour_km": 2 * DEGREE_KM,
            "revenue": 200,
            "pay": pay,
            "profit": 200 - pay,
        }
    )


@pytest.mark.parametrize(
    ("row", "cells", "fault"),
    [
        (0, {"ea1": 501, "ld1": 501}, "A leaves before their window opens"),
        (0, {"ea1": 0, "ld1": 499, "max_extra_time": ""}, "A leaves after their window closes"),
        (0, {"ld2": 5799}, "A reaches their destination late"),
        (0, {"release": 501}, "A leaves before they are known"),
        (0, {"lc": 1.9}, "A is over capacity after the pickup of r"),
        (0, {"pace": 1.001}, "A drives too fast to a pickup"),
        (0, {"max_detour": 222.38}, "A passes their limit on detour"),
        (0, {"max_extra_time": 2299}, "A passes their limit on extra time"),
        (0, {"max_parcels": 0}, "A passes their limit on parcels"),
        (0, {"y1": -0.001}, "A does not start at their origin"),
        (0, {"y2": 3.001}, "A does not end at their destination"),
        (0, {"id": "Z"}, "A is no crowdshipper"),
        (2, {"id": "z"}, "r is no request"),
        (2, {"ea1": 601}, "A sets off for r before it is known"),
        (2, {"ld1": 1499}, "A starts the pickup of r late"),
        (2, {"ea2": 4751, "ld2": 4751}, "A starts the delivery of r early"),
        (2, {"ea2": 0, "ld2": 4749}, "A starts the delivery of r late"),
        (2, {"x2": 0.001}, "A makes the delivery of r at the wrong place"),
    ],
)
def test_it_finds_a_plan_that_does_not_fit_its_instance(verdict, row, cells, fault):
    assert verdict(instance_changes={row: cells}).faults[0] == fault


@pytest.mark.parametrize(
    ("row", "cells", "fault"),
    [
        (1, {"leave": 1549}, "A cuts the pickup of r short"),
        (1, {"start": 1499}, "A has times out of order at a pickup"),
        (2, {"arrive": 4549}, "A drives too fast to a delivery"),
        (1, {"stop": "turn"}, "A delivers r without holding it"),
        (2, {"stop": "turn"}, "A never delivers r"),
        (2, {"stop": "origin"}, "A has a stop of the kind origin on the way"),
        (3, {"stop": "turn"}, "A does not end at their destination"),
    ],
)
def test_it_finds_a_broken_stop(verdict, row, cells, fault):
    assert verdict(stop_changes={row: cells}).faults[0] == fault


def test_it_finds_a_parcel_that_two_people_carry(verdict):
    route = STOPS.split("\n", 1)[1]
    assert verdict(stops=STOPS + route.replace("A,", "B,")).faults == ["r is picked up 2 times"]


def test_it_adds_up_the_loads_on_board(verdict):
    stops = """\
crowdshipper,stop,request,x,y,arrive,start,leave
B,origin,,0,0,500,500,500
B,pickup,r,0,1,1500,1500,1550
B,pickup,s,0,1,1550,1550,1600
B,delivery,s,0,2,2600,2600,2650
B,delivery,r,0,4,4650,4750,4800
B,destination,,0,3,5800,5800,5800
"""
    found = verdict({3: {"ld1": 1550}}, stops=stops)
    assert found.faults == ["B is over capacity after the pickup of s"]


def test_an_offline_plan_may_know_the_future_but_must_serve_what_is_required(verdict):
    changes = {2: {"release": 1000}, 3: {"required": 1}}
    found = verdict(changes, scenario=SCENARIO.replace('"day"', '"offline"'))
    assert found.faults == ["s is required, and not served"]


@pytest.mark.parametrize(("max_wait", "faults"), [(100, []), (99, ["A leaves after their window closes"])])
def test_en_route_somebody_may_leave_as_late_as_they_will_wait(verdict, max_wait, faults):
    scenario = SCENARIO.replace("en_route = false", f"en_route = true, max_wait = {max_wait}")
    found = verdict({0: {"ea1": 0, "ld1": 400, "max_extra_time": ""}}, scenario=scenario)
    assert found.faults == faults
    assert found.totals["pay"] == approx(0.5 * 2 * DEGREE_KM + 24)


def test_it_refuses_rules_that_it_does_not_know(verdict):
    with pytest.raises(ValueError, match=r"pay\.minimum"):
        verdict(scenario=SCENARIO + "pay = { minimum = 3 }")


def test_it_imports_only_the_standard_library():
    modules = set()
    for node in ast.walk(ast.parse(Path(checker.__file__).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            modules.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            modules.add(node.module)
    assert {name.split(".")[0] for name in modules} <= sys.stdlib_module_names
