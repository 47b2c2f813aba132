"""Orders from stores: their times of handling, the shoppers who start there, and depots by name."""

from collections import Counter

import pytest

from crowdship import Handling, InputError, Place
from crowdship.model.problem import handling_of
from simulation import load_scenario
from simulation.market import build_market
from simulation.market.terms import set_terms

STORES = "Store,Latitude,Longitude\nNorth,53.833,-1.55\nEast,53.805,-1.47\n"


def retailer(folder, heading="Note", cells=("", "", "", ""), **settings):
    rows = [
        f"{number},{store},53.8{number},-1.5,09:00-11:00,{cell}"
        for number, (store, cell) in enumerate(zip(["North"] * 3 + ["East"], cells, strict=True))
    ]
    header = f"Order,Store,Customer Lat,Customer Lon,Delivery Slot,{heading}"
    (folder / "orders.csv").write_text("\n".join([header, *rows]) + "\n")
    (folder / "stores.csv").write_text(STORES)
    keys = {"market.request_file": str(folder / "orders.csv"), "market.places": str(folder / "stores.csv")}
    keys |= {"market.crowdshippers": 1, **{key.replace("__", "."): value for key, value in settings.items()}}
    return load_scenario(None, keys)


def handlings(scenario):
    """For each order, with the first crowdshipper."""
    problem = build_market(scenario).problem
    return [handling_of(request, problem.crowdshippers[0].handling) for request in problem.requests]


@pytest.mark.parametrize("column", Handling._fields)
def test_a_column_comes_before_the_kind_and_the_kind_before_the_usual(tmp_path, column):
    key = column.removeprefix("delivery_") if column == "delivery_stop_time" else column
    usual = {f"travel__{key}": "3min"}
    for kind, expected in (({}, 180), ({key: "2min"}, 120), ({key: 0}, 0)):
        scenario = retailer(tmp_path, column, ["90s", "", "0", ""], market__kinds={"car": kind}, **usual)
        assert [getattr(each, column) for each in handlings(scenario)] == [90, expected, 0, expected]


def test_pickups_take_the_stop_time_and_both_ends_the_service_unless_they_have_their_own(tmp_path):
    usual = {"travel__stop_time": 180, "travel__service": 60}
    assert handlings(retailer(tmp_path, **usual))[0][:4] == (180, 180, 60, 60)
    own = {"travel__pickup_stop_time": 600, "travel__pickup_service": 20}
    assert handlings(retailer(tmp_path, **usual, **own))[0][:4] == (600, 180, 20, 60)


def test_services_alone_leave_a_problem_that_every_solver_takes(tmp_path):
    scenario = retailer(tmp_path, "delivery_service", ["90s", "", "", ""], travel__pickup_service=20)
    problem = build_market(scenario).problem
    assert not problem.has_handling
    assert [(r.pickup.service, r.delivery.service) for r in problem.requests[:2]] == [(20, 90), (20, 0)]


@pytest.mark.parametrize("column", Handling._fields)
def test_the_instance_repeats_the_columns(tmp_path, column):
    scenario = retailer(tmp_path, column, ["90s", "", "0", ""], travel__service=30)
    (tmp_path / "instance.csv").write_text(build_market(scenario).files["instance.csv"])
    again = load_scenario(None, {"market.file": str(tmp_path / "instance.csv"), "travel.service": 30})
    assert handlings(again) == handlings(scenario)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Stop time", ["09:35", "10:02", "09:48", "10:30"]),
        ("Stop time", ["2024-05-01 09:35"] * 4),
        ("Delivery service", ["Express", "Standard", "Express", "24"]),
    ],
)
def test_a_column_that_only_sounds_like_one_is_left_alone(tmp_path, heading, cells):
    assert handlings(retailer(tmp_path, heading, cells)) == handlings(retailer(tmp_path))


@pytest.mark.parametrize("cell", ["5 400", "5'400", "5.4e3", "1h 30min", "1:30:00", "90 min"])
def test_a_length_is_read_however_it_is_written(tmp_path, cell):
    assert handlings(retailer(tmp_path, "max_time_aboard", [cell] * 4))[0].max_time_aboard == 5400


def test_a_heading_gives_the_unit_of_bare_numbers(tmp_path):
    named = {"market__request_columns": {"delivery_stop_time": "Parking (min)"}}
    scenario = retailer(tmp_path, "Parking (min)", ["3", "1.5", "45s", ""], **named)
    assert [each.delivery_stop_time for each in handlings(scenario)] == [180, 90, 45, 0]


@pytest.mark.parametrize(
    ("cell", "cause"), [("-5", "negative"), ("3:00", "hours or minutes"), ("x", "duration")]
)
def test_a_bad_stop_time_is_refused_with_its_line(tmp_path, cell, cause):
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        build_market(retailer(tmp_path, "Stop time", ["1min", cell, "1min", "1min"]))


def test_shoppers_start_at_the_stores_as_often_as_orders_do(tmp_path):
    kinds = {"shopper": {"starts_at": "pickups", "max_trip_km": 5}, "passer-by": {}}
    market = build_market(retailer(tmp_path, market__kinds=kinds, market__crowdshippers=800))
    origins = Counter((market.kinds[c.id], c.origin.place[:2]) for c in market.problem.crowdshippers)
    north, east = origins["shopper", (53.833, -1.55)], origins["shopper", (53.805, -1.47)]
    assert north + east == list(market.kinds.values()).count("shopper")
    assert north / (north + east) == pytest.approx(0.75, abs=0.06)
    assert origins["passer-by", (53.833, -1.55)] == 0


def test_a_depot_can_be_a_store(tmp_path):
    scenario = retailer(tmp_path, fleets__vans={"depot": "east"})
    assert set_terms(scenario, build_market(scenario)).vans["vans-1"].shift.origin.place == Place(
        53.805, -1.47
    )


@pytest.mark.parametrize(
    ("depot", "message"), [("Nort", "no 'Nort' in stores.csv; did you mean"), ([-1.5, 53.8], "look swapped")]
)
def test_a_depot_that_is_nowhere_near_is_refused(tmp_path, depot, message):
    scenario = retailer(tmp_path, fleets__vans={"depot": depot})
    with pytest.raises(InputError, match=f"fleets.vans.depot.*{message}"):
        set_terms(scenario, build_market(scenario))
