"""Named fleets, required requests and what the day costs, on a line where 1 km takes 60 s."""

import pytest
from pytest import approx

from crowdship import InputError
from simulation import load_scenario, run_scenario
from tests.helpers import at, crowdshipper, on_line, request

VAN = {"depot": [0, 0], "fixed_cost": 100, "per_km": 0.5}
ORDER = request("r", 2, at(10, closes=30000), price=0)
MODES = pytest.mark.parametrize("mode", ["day", "offline"])


def run(fleets, requests=(ORDER,), people=(), **settings):
    keys = {"market.required": True, "market.request_notice": "24h", "market.crowdshipper_notice": "24h"}
    keys |= {f"fleets.{name}": fleet for name, fleet in fleets.items()}
    keys |= {key.replace("__", "."): value for key, value in settings.items()}
    return run_scenario(load_scenario(None, keys), problem=on_line(list(requests), list(people)))


def figures(results, *names):
    return [results.summary[name] for name in names]


@MODES
@pytest.mark.parametrize(
    ("terms", "costs"),
    [
        ({}, [110]),
        ({"per_hour": 30}, [110 + 10]),
        ({"per_hour": 30, "speed_kmh": 15}, [110 + 20]),
        ({"per_hour": 30, "stop_time": "4min", "delivery_service": "2min"}, [110 + 15]),
        ({"count": 3, "idle_cost": 40}, [40, 40, 110]),
        ({"count": 2, "idle_cost": 200}, [200, 200]),
        ({"count": [0, 2], "shifts": [["01:00", "02:00"], ["03:00", "04:00"]]}, [0, 110]),
    ],
)
def test_what_a_shift_costs(mode, terms, costs):
    results = run({"vans": VAN | terms}, mode=mode)
    assert sorted(results.tables["crowdshippers"]["pay"]) == approx(costs)
    assert figures(results, "total_cost", "cost_per_delivery", "van_cost") == approx([sum(costs)] * 3)
    if mode == "day":
        assert results.summary["hindsight_profit"] == approx(-sum(costs))


@MODES
def test_each_order_goes_by_the_cheapest_way_and_the_figures_are_split(mode):
    orders = [
        request("heavy", 2, at(10, closes=30000), load=50),
        request("light", -20, at(-22, closes=30000), load=5),
        request("on the way", 60, at(61, closes=30000)),
        request("at night", at(40, 50000, 51000), 43),
    ]
    shift = {"shifts": [["00:00", "09:00"]]}
    fleets = {
        "vans": VAN | shift | {"fixed_cost": 1, "kg_per_km": 0.25},
        "bikes": shift | {"depot": [-20, 0], "capacity": 10, "fixed_cost": 2, "kg_per_km": 0.01},
    }
    passer = crowdshipper("A", at(59.5, closes=100), at(60.5, closes=20000), capacity=1)
    fleets["bikes"]["shifts"] = [["00:00", "00:20"]]
    results = run(fleets, orders, [passer], mode=mode, backup__courier_fee=30)
    people = results.tables["crowdshippers"]
    assert people[["crowdshipper", "fleet", "parcels"]].values.tolist() == [
        ["A", "", 1],
        ["vans-1", "vans", 1],
        ["bikes-1", "bikes", 1],
    ]
    assert figures(results, "served_by_crowd", "served_by_van", "served_by_courier") == [1, 2, 1]
    assert figures(results, "pay", "van_cost", "courier_cost", "total_cost") == approx([1, 13, 30, 44])
    assert figures(results, "detour_km", "van_km", "courier_km", "added_km") == approx([1, 24, 3, 28])
    co2 = [0.17, 20 * 0.25 + 4 * 0.01, 3 * 0.17]
    assert figures(results, "crowd_co2_kg", "van_co2_kg", "courier_co2_kg") == approx(co2)
    assert figures(results, "co2_kg", "cost_per_delivery") == approx([sum(co2), 11])


@MODES
@pytest.mark.parametrize(("settings", "penalty"), [({}, 100 + 8 + 8), ({"market__missed_penalty": 7}, 7)])
def test_a_missed_order_is_neither_free_nor_hidden(mode, settings, penalty):
    missed = request("missed", at(2, closes=10), 10, price=0)
    results = run({"vans": VAN | {"per_hour": 30}}, [ORDER, missed], mode=mode, **settings)
    assert figures(results, "required_undelivered", "penalties") == approx([1, penalty])
    assert results.summary["total_cost"] == approx(120 + penalty)
    assert any("missed" in note for note in results.summary["notes"])
    if mode == "day":
        assert results.summary["hindsight_profit"] == approx(-120 - penalty)


def test_a_fleet_with_no_van_rostered_does_not_look_cheap():
    assert figures(run({"vans": VAN | {"count": 0}}), "served", "total_cost") == approx([0, 100 + 8])


def test_an_order_that_is_cancelled_is_not_missed():
    late = request("r", at(2, 20000, 20001), 10, price=0)
    results = run({"vans": VAN}, [late], disruption__cancel_share=1, dispatch__policy="insertion")
    assert figures(results, "served", "required_undelivered", "penalties") == [0, 0, 0]


def test_a_required_column_alone_brings_no_penalty():
    missed = request("missed", at(2, closes=10), 10, required=True)
    results = run({"vans": VAN}, [missed], market__required=False)
    assert figures(results, "required_undelivered", "penalties") == [1, 0]


def test_vans_have_ids_of_their_own():
    results = run({"van": VAN}, people=[crowdshipper("van-1", 50, 50)], backup__vans=1)
    assert results.tables["crowdshippers"]["crowdshipper"].tolist() == ["van-1", "own-van-1", "own-own-van-1"]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"count": [1, 2]}, "fleets.vans.*count lists 2 numbers, and shifts lists 1"),
        ({"count": -1}, "fleets.vans.count.*whole number from 0"),
        ({"count": 1.5}, "fleets.vans.count.*whole number from 0"),
        ({"shifts": [["15:00", "08:00"]]}, "fleets.vans.shifts.*must end after it starts"),
        ({"shifts": []}, "fleets.vans.shifts"),
        ({"depot": [1]}, "fleets.vans.depot.*latitude, longitude"),
        ({"depot": "North"}, "fleets.vans.depot = 'North' needs market.places"),
        ({"per_hour": -1}, "fleets.vans.per_hour"),
        ({"stop_time": "soon"}, "fleets.vans.stop_time.*duration"),
        ({"wage": 3}, "fleets.vans.wage"),
    ],
)
def test_an_impossible_fleet_is_refused_by_its_key(terms, message):
    with pytest.raises(InputError, match=message):
        run({"vans": VAN | terms})
