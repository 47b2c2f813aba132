"""People's limits, the price of their time, and whom traffic slows."""

from dataclasses import replace
from math import inf

import pytest

from crowdship import read_instance, write_instance
from crowdship.errors import InputError
from simulation.market.build import market_from_problem
from tests.formats.samples import grubhub
from tests.market.helpers import market, scenario, table

RUSH = tuple([1.0] * 8 + [0.5] + [1.0] * 15)
TRAFFIC = {"travel__speed_by_hour": list(RUSH)}
KEYS = {"hourly_rate": [10, 14], "max_extra_time": "30min", "max_parcels": 3}


def traits(person):
    return person.hourly_rate, person.max_extra_time, person.max_parcels


def test_the_keys_change_nothing_else():
    plain, limited = market(), market(**KEYS)
    people = limited.problem.crowdshippers
    assert {traits(person)[1:] for person in people} == {(1800, 3)}
    assert 10 <= min(p.hourly_rate for p in people) < 11 < 13 < max(p.hourly_rate for p in people) <= 14
    off = {"hourly_rate": 0, "max_extra_time": inf, "max_parcels": inf}
    assert [replace(person, **off) for person in people] == plain.problem.crowdshippers
    assert plain.files["instance.csv"].startswith("id,type,x1,y1,x2,y2,ea1,ld1,ea2,ld2,lc,EW,release\n")
    assert not limited.notes


def test_a_column_comes_before_the_kind_and_the_kind_before_the_market(tmp_path):
    rows = table(
        "kind,hourly_rate,max_extra_time,max_parcels", "van,0,45min,9", "van,,0:20,", "van,,,", "car,,,"
    )
    kinds = {"van": {"hourly_rate": 20, "max_extra_time": "1h", "max_parcels": 6}, "car": {}}
    made = market(tmp_path, crowdshipper_file=rows, kinds=kinds, **KEYS | {"hourly_rate": 12})
    assert list(map(traits, made.problem.crowdshippers)) == [
        (0, 2700, 9),
        (20, 1200, 6),
        (20, 3600, 6),
        (12, 1800, 3),
    ]


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("max_parcels", "2.5", "whole"),
        ("max_extra_time", "soon", "duration"),
        ("hourly_rate", "-1", "negative"),
    ],
)
def test_a_bad_limit_is_refused(tmp_path, column, cell, message):
    with pytest.raises(InputError, match=message):
        market(tmp_path, crowdshipper_file=table(column, cell))


def test_the_instance_repeats_them(tmp_path):
    kinds = {"car": {"max_parcels": 2}, "tram": {"slowed_by_traffic": False, "hourly_rate": [5, 9]}}
    made = market(kinds=kinds, max_extra_time=600, spare_time="20min", **TRAFFIC)
    assert market(tmp_path, file=made.files["instance.csv"], **TRAFFIC).problem == made.problem
    write_instance(problem := market(**KEYS).problem, tmp_path / "saved.csv")
    assert read_instance(tmp_path / "saved.csv") == problem


def test_bicycles_and_walkers_keep_their_speed():
    kinds = {name: {} for name in ("car", "motorbike", "cargo_bike", "walker")}
    kinds |= {"student": {"slowed_by_traffic": False}, "cyclist": {"slowed_by_traffic": True}}
    made = market(kinds=kinds, **TRAFFIC)
    slowed = {made.kinds[p.id] for p in made.problem.crowdshippers if p.speed_by_hour == RUSH}
    assert slowed == {"car", "motorbike", "cyclist"}
    assert "cargo_bike, student, walker" in made.notes[0]
    assert "No effect on this market: travel.speed_by_hour" in market(kinds={"bike": {}}, **TRAFFIC).notes[0]
    assert "No effect without travel.speed_by_hour" in market(kinds=kinds).notes[0]


def test_spare_time_comes_on_top_of_the_trip_in_traffic(tmp_path):
    rows = table("departure,arrive_by", "07:00,", "08:00,", ",09:00")
    made = market(tmp_path, crowdshipper_file=rows, spare_time=0, **TRAFFIC).problem
    direct = made.travel.leg(made.crowdshippers[0].origin.place, made.crowdshippers[0].destination.place)[1]
    spans = [person.destination.closes - person.origin.opens for person in made.crowdshippers]
    assert spans == pytest.approx([direct, 2 * direct, 2 * direct], abs=2)


def test_a_ready_made_crowd_gets_them_too(tmp_path):
    keys = KEYS | TRAFFIC | {"hourly_rate": 12}
    benchmark = market(file=str(grubhub(tmp_path)), **keys)
    given = market_from_problem(scenario(**keys), read_instance(tmp_path))
    for (courier,) in (benchmark.problem.crowdshippers, given.problem.crowdshippers):
        assert (*traits(courier), courier.speed_by_hour) == (12, 1800, 3, RUSH)
    assert not benchmark.notes


def test_a_kind_that_this_day_lacks_is_still_known(tmp_path):
    rows = table("kind,start_time", "car,2024-05-13 08:00", "tram,2024-05-14 08:00")
    assert market(tmp_path, crowdshipper_file=rows, date="2024-05-13").kinds_left_out == {"tram"}
    assert market(kinds={"car": {}, "tram": {"share": 0}}).kinds_left_out == {"tram"}
