"""The platform's own vans. Each van's shift is a crowdshipper who starts and ends at its depot."""

from collections.abc import Iterator
from math import cos, inf, radians
from typing import NamedTuple

import numpy as np

from crowdship.errors import InputError, suggestion
from crowdship.formats.places.coordinates import FAR_KM, apart_km, look_swapped
from crowdship.formats.places.ids import PlaceFile
from crowdship.model.problem import Crowdshipper, Problem, Visit
from crowdship.read_only import shared
from crowdship.travel import GreatCircle, Place, Planar
from crowdship.travel.matrix import Located
from simulation.market.amounts import carriers_handling, slowed_by_default
from simulation.market.build import Market
from simulation.scenario import Scenario
from simulation.scenario.marketplace import Fleet

UNNAMED = ""
"""The fleet of `[backup]`."""


@shared
class Van(NamedTuple):
    shift: Crowdshipper
    """Its pay is what using it adds to `idle_cost`."""
    fleet: str
    idle_cost: float
    kg_per_km: float


def vans_of(scenario: Scenario, market: Market) -> dict[str, Van]:
    """By id."""
    fleets = dict(scenario.fleets)
    if scenario.backup.vans and market.problem.requests:
        fleets = {UNNAMED: scenario.backup.fleet, **fleets}
    taken = [person.id for person in market.problem.crowdshippers]
    vans: dict[str, Van] = {}
    for name, fleet in fleets.items():
        prefix = f"{name or 'van'}-"
        while any(other.startswith(prefix) for other in taken):
            prefix = "own-" + prefix
        own = {van.shift.id: van for van in _vans(scenario, market, name, fleet, prefix)}
        vans |= own
        taken += own
    return vans


def _vans(scenario: Scenario, market: Market, name: str, fleet: Fleet, prefix: str) -> Iterator[Van]:
    travel, emissions = scenario.travel, scenario.emissions
    depot = _named_depot(name, fleet, market) if name else _backup_depot(fleet, market.problem)
    is_slowed = fleet.slowed_by_traffic
    if is_slowed is None:
        is_slowed = not name or slowed_by_default(scenario, name)
    kg_per_km = fleet.kg_per_km
    if kg_per_km is None:
        kg_per_km = emissions.kinds.get("van", emissions.kg_per_km)
    windows = [shift for shift, count in zip(fleet.shifts, fleet.counts, strict=True) for _ in range(count)]
    for number, (start, end) in enumerate(windows, 1):
        shift = Crowdshipper(
            id=f"{prefix}{number}",
            origin=Visit(depot, start, end),
            destination=Visit(depot, start, end),
            capacity=inf if fleet.capacity is None else fleet.capacity,
            rate=fleet.per_km,
            release=0.0,
            # A van that is used never costs less than one that is idle, since no pay is below 0.
            fixed_cost=fleet.fixed_cost - fleet.idle_cost,
            pace=travel.usual_speed_kmh / fleet.speed_kmh if fleet.speed_kmh else 1.0,
            hourly_rate=fleet.per_hour,
            speed_by_hour=travel.speed_by_hour if is_slowed else None,
            reward_share=0.0,
            handling=carriers_handling(travel, fleet),
        )
        yield Van(shift, name, fleet.idle_cost, kg_per_km)


def _places_of(problem: Problem) -> list[Place]:
    return [visit.place for request in problem.requests for visit in (request.pickup, request.delivery)]


def _middle(places: list[Place]) -> tuple[float, float]:
    return sum(place.x for place in places) / len(places), sum(place.y for place in places) / len(places)


def _on_the_map(key: str, point: tuple[float, float], problem: Problem) -> Place:
    """Where travel is not in straight lines, it is the nearest place of a request."""
    x, y = point
    if problem.travel.geographic and not (abs(x) <= 90 and abs(y) <= 180):
        raise InputError(f"{key}: {x}, {y} is not a latitude and longitude")
    if isinstance(problem.travel, GreatCircle | Planar):
        return Place(x, y)
    squeeze = cos(radians(x)) if problem.travel.geographic else 1.0
    places = _places_of(problem) or [Place(x, y, 0)]
    return min(places, key=lambda place: (place.x - x) ** 2 + (squeeze * (place.y - y)) ** 2)


def _backup_depot(fleet: Fleet, problem: Problem) -> Place:
    assert not isinstance(fleet.depot, str)
    return _on_the_map("backup.van_depot", fleet.depot or _middle(_places_of(problem)), problem)


def _named_depot(name: str, fleet: Fleet, market: Market) -> Place:
    key, problem = f"fleets.{name}.depot", market.problem
    places = _places_of(problem)
    if fleet.depot is None:
        return _on_the_map(key, _middle(places) if places else (0.0, 0.0), problem)
    point = _look_up(key, fleet.depot, market.places) if isinstance(fleet.depot, str) else fleet.depot
    depot = _on_the_map(key, point, problem)
    if problem.travel.geographic and places:
        points = np.array([place[:2] for place in places])
        if (km := apart_km(points, np.array(point)).min()) > FAR_KM:
            swapped = look_swapped(np.array(point), points.mean(axis=0))[0]
            advice = "; its coordinates look swapped" * bool(swapped)
            raise InputError(f"{key} is {km:,.0f} km from the nearest pickup or delivery{advice}")
    if isinstance(problem.travel, Located):
        snapped = problem.travel.snap([point])[0]
        if snapped.fault:
            raise InputError(f"{key} {snapped.fault}")
        return snapped.place
    return depot


def _look_up(key: str, name: str, places: PlaceFile | None) -> tuple[float, float]:
    if places is None:
        raise InputError(f"{key} = {name!r} needs market.places; or give the depot's coordinates")
    number = places.number_of(name)
    if number is None:
        names = [cell for column in places.id_columns for cell in places.columns[column]]
        raise InputError(f"{key}: there is no {name!r} in {places.path.name}{suggestion(name, names)}")
    if number < 0:
        raise InputError(f"{key}: {places.path.name} does not give one location for {name!r}")
    return places.points.item(number, 0), places.points.item(number, 1)
