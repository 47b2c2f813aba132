"""Vans wait for a crowd that is likely to come, on a line where 1 km takes 60 s."""

import random

import pytest
from pytest import approx

from simulation import load_scenario, run_scenario
from tests.day.test_properties import random_marketplace
from tests.helpers import ROOT, at, crowdshipper, on_line, request, seeds

HOUR = 3600


def day(crowd_until, fee=2, vans=4, **settings):
    """One van can deliver all 24 orders by 08:00, if it begins by 04:09. Somebody comes every 5 minutes.

    Until 04:00, nothing is ready for them.
    """
    orders = [
        request(f"r{i}", at(0, 4 * HOUR), at(1, closes=8 * HOUR, service=600), 0, release=0)
        for i in range(24)
    ]
    crowd = [
        crowdshipper(
            f"c{time}",
            at(0, time, time),
            at(1, closes=time + 900),
            parcel_pay=fee,
            max_parcels=1,
            release=time,
        )
        for time in range(HOUR, round(crowd_until * HOUR), 300)
    ]
    keys = {"market.required": True, "hindsight.enabled": False}
    keys["fleets.vans"] = {"count": vans, "depot": [0, 0], "fixed_cost": 100, "per_km": 0.1}
    keys |= {key.replace("__", "."): value for key, value in settings.items()}
    return run_scenario(load_scenario(None, keys), problem=on_line(orders, crowd)).summary


def test_no_van_leaves_if_a_cheaper_crowd_keeps_coming():
    summary = day(crowd_until=8)
    assert (summary["vans_used"], summary["total_cost"]) == (0, approx(48))


@pytest.mark.parametrize("settings", [{"dispatch__lookahead": False}, {"fee": 8}])
def test_the_van_leaves_without_look_ahead_or_if_the_crowd_is_dearer(settings):
    summary = day(crowd_until=8, **settings)
    assert summary["vans_used"] == 1
    assert summary["served_by_van"] > 20


@pytest.mark.parametrize("vans", [1, 4])
def test_everything_is_delivered_if_the_crowd_stops_coming(vans):
    summary = day(crowd_until=3.9, vans=vans)
    assert (summary["served_by_van"], summary["required_undelivered"]) == (24, 0)


def test_a_crowd_that_may_refuse_is_not_asked_so_late_that_the_van_would_miss_the_order():
    """The van must leave by 3,000 s. Somebody comes then who would refuse, and is not asked."""
    order = request("r", 0, at(10, closes=3600), 0, release=0)
    crowd = [crowdshipper("A", at(0, 3000, 3000), 9, rate=5, release=3000)]
    keys = {"market.required": True, "pay.rule": "posted", "pay.per_km": 1, "hindsight.enabled": False}
    keys["fleets.vans"] = {"depot": [0, 0], "fixed_cost": 100}
    summary = run_scenario(load_scenario(None, keys), problem=on_line([order], crowd)).summary
    assert (summary["offers"], summary["served_by_van"]) == (0, 1)


@pytest.mark.parametrize("seed", seeds(2))
def test_a_retailers_day_passes_its_own_check_under_any_settings(seed, monkeypatch):
    monkeypatch.setattr("simulation.policies.van_starts.FEWEST_PARCELS", 1)
    rng = random.Random(f"retailer {seed}")
    keys = {
        "market.request_file": str(ROOT / "scenarios" / "retailer-orders.csv"),
        "market.places": str(ROOT / "scenarios" / "retailer-stores.csv"),
        "market.date": "2026-03-02",
        "market.required": True,
        "market.request_sample": 0.2,
        "market.request_notice": "2h",
        "market.crowdshippers": 200,
        "market.period": ["06:00", "20:00"],
        "market.spare_time": "1h",
        "market.max_parcels": 3,
        "market.kinds.shopper": {"starts_at": "pickups", "max_trip_km": 5},
        "fleets.vans": {
            "count": 4,
            "depot": "Harbour",
            "fixed_cost": 200,
            "shifts": [["08:00", "15:00"], ["15:00", "22:00"]],
            "per_km": 0.3,
        },
        "hindsight.enabled": False,
        "seed": seed,
    }
    options = [
        {"travel.stop_time": 180},
        {"travel.max_time_aboard": "2h"},
        {"travel.speed_by_hour": [1.0] * 8 + [0.6, 0.8] + [1.0] * 14},
        {"fleets.vans.per_hour": 9},
        {"dispatch.epoch": rng.choice([0, 777.7])},
        {"dispatch.decision_time": 100},
        {"dispatch.en_route": False},
        {"offers.ask": 2},
    ]
    for option in options:
        keys |= option if rng.random() < 0.3 else {}
    # A cheap backup would leave the fleet nothing to wait for.
    marketplace = {key: value for key, value in random_marketplace(rng).items() if "backup" not in key}
    results = run_scenario(load_scenario(None, marketplace | keys))
    assert results.tables["hours"]["cost"].sum() == approx(results.summary["total_cost"], abs=0.005)
