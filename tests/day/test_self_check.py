"""A run's check of its own stops notices each way in which they could be wrong."""

from dataclasses import replace

import pytest

from simulation import load_scenario
from simulation.results import outcome
from simulation.results.audit import audit
from tests.day.stage import day
from tests.helpers import at, crowdshipper, on_line, request

PARCEL = request("r", at(2, 0, 500, service=60), at(12, closes=2000), load=2)
PERSON = crowdshipper("A", at(0, closes=0), at(10, closes=3000))


@pytest.fixture
def checked(monkeypatch):
    """What a right day gives its check."""
    given = []
    monkeypatch.setattr(outcome, "audit", lambda *arguments: given.extend(arguments))
    day(on_line([PARCEL], [PERSON]), {"dispatch.commit": "early"})
    audit(*given)
    return given


@pytest.mark.parametrize(
    ("parcel", "person", "fault"),
    [
        ({"pickup": at(3, 0, 500)}, {}, "may not make the pickup"),
        ({"pickup": at(2, 0, 100)}, {}, "outside its window"),
        ({"pickup": at(2, 200, 500)}, {}, "outside its window"),
        ({"pickup": at(2, 0, 500, service=90)}, {}, "cuts the pickup of r short"),
        ({"price": 11}, {}, "the stops give a profit of 7"),
        ({}, {"rate": 2}, "the stops give a profit of 2"),
        ({}, {"capacity": 1}, "over capacity"),
        ({}, {"max_parcels": 0}, "more parcels"),
        ({}, {"pace": 2}, "sooner than they could"),
        ({}, {"origin": at(1, closes=0)}, "does not start at their origin"),
        ({}, {"origin": at(0, 50, 60)}, "leaves outside their window"),
        ({}, {"destination": at(10, closes=800)}, "beyond their deadline"),
        ({}, {"max_detour": 3}, "limit of detour"),
        ({}, {"max_extra_time": 200}, "extra time"),
    ],
)
def test_stops_that_do_not_fit_the_market(checked, parcel, person, fault):
    with pytest.raises(RuntimeError, match=fault):
        audit(on_line([replace(PARCEL, **parcel)], [replace(PERSON, **person)]), *checked[1:])


@pytest.mark.parametrize(
    ("stop", "fault"),
    [
        ("destination", "never reaches their destination"),
        ("delivery", "never delivers r"),
        ("pickup", "not on board"),
    ],
)
def test_a_route_with_a_stop_missing(checked, stop, fault):
    stops = checked[1].trips["A"].stops
    stops[:] = [each for each in stops if each.kind != stop]
    with pytest.raises(RuntimeError, match=fault):
        audit(*checked)


def test_a_table_whose_km_are_not_those_of_the_stops(checked):
    checked[2]["crowdshippers"]["detour_km"] = 3.0
    with pytest.raises(RuntimeError, match=r"a detour of 4\.000000 km, not 3"):
        audit(*checked)


@pytest.mark.parametrize(
    ("settings", "allowed"),
    [
        ({}, True),
        ({"dispatch.max_wait": 100}, True),
        ({"dispatch.max_wait": 99}, False),
        ({"dispatch.en_route": False}, False),
        ({"mode": "offline"}, False),
    ],
)
def test_a_departure_after_the_window_is_judged_by_how_long_people_may_stay_on(checked, settings, allowed):
    sooner = on_line([PARCEL], [replace(PERSON, origin=at(0, -200, -100))])
    arguments = sooner, *checked[1:-1], load_scenario(None, settings)
    if allowed:
        audit(*arguments)
    else:
        with pytest.raises(RuntimeError, match="leaves outside their window"):
            audit(*arguments)


def test_a_departure_before_the_trip_is_announced(checked):
    with pytest.raises(RuntimeError, match="leaves outside their window"):
        audit(on_line([PARCEL], [replace(PERSON, origin=at(0, 0, 60), release=50)]), *checked[1:])


def test_noise_excuses_no_more_lateness_than_it_caused(checked):
    """They are home at 3,000 s, and a slow last leg makes that 3,030 s."""
    checked[1].trips["A"].stops[-1].arrive += 30
    checked[1].trips["A"].stops[-1].start += 30
    noisy = *checked[1:-1], load_scenario(None, {"disruption.travel_noise": 0.1})
    audit(on_line([PARCEL], [replace(PERSON, destination=at(10, closes=3000))]), *noisy)
    with pytest.raises(RuntimeError, match="beyond their deadline"):
        audit(on_line([PARCEL], [replace(PERSON, destination=at(10, closes=2999))]), *noisy)


def test_a_fault_in_drawing_the_roads_is_not_turned_into_a_note(monkeypatch):
    monkeypatch.setattr(outcome, "road_files", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        day(on_line([PARCEL], [PERSON]))
