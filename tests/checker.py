"""A second opinion on a results folder: it checks every route in `stops.csv`, and prices it.

It uses the standard library alone and none of the product's arithmetic, so that a fault of the product
is not repeated here. Keep it that way. The rules are those of `docs/model.md` and `docs/day.md`.

It knows thesis tables and Grubhub days, with straight roads, people's own prices and rates, and nothing
going wrong. It refuses a folder with other settings.
"""

import csv
import tomllib
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import atan2, ceil, cos, dist, hypot, inf, radians, sin
from pathlib import Path

EARTH_RADIUS_KM = 6371
# Differences below these are rounding.
SECONDS_SLACK = 0.01
KM_SLACK = 1e-5
LOAD_SLACK = 1e-8

# The settings that change a rule, with the only value at which this checker knows the rule.
KNOWN_SETTINGS = {
    "travel": {"roads": None, "distances": None, "times": None, "speed_by_hour": None, "detour_factor": 1},
    "prices": {"rule": "own", "share": 1},
    "pay": {"rule": "own", "margin": 0, "minimum": 0},
    "promises": {"penalty": 0},
    "backup": {"vans": 0, "courier_fee": None},
    "disruption": {"cancel_share": 0, "travel_noise": 0},
}
# A drawn market's `instance.csv` holds these terms, but a market's own file does not.
KNOWN_WITH_A_FILE = {"market": {"hourly_rate": None, "max_extra_time": None, "max_parcels": None}}


@dataclass(frozen=True)
class Window:
    place: tuple[float, float]
    opens: float
    closes: float
    service: float = 0
    stop_time: float = 0


@dataclass(frozen=True)
class Request:
    pickup: Window
    delivery: Window
    load: float
    price: float
    release: float
    required: bool = False
    max_time_aboard: float = inf


@dataclass(frozen=True)
class Crowdshipper:
    origin: Window
    destination: Window
    capacity: float
    rate: float
    release: float
    open_ended: bool = False
    pace: float = 1
    hourly_rate: float = 0
    max_detour: float = inf
    max_extra_time: float = inf
    max_parcels: float = inf


@dataclass(frozen=True)
class Instance:
    requests: dict[str, Request]
    crowdshippers: dict[str, Crowdshipper]
    km: Callable
    seconds: Callable


@dataclass(frozen=True)
class Stop:
    kind: str
    request: str
    place: tuple[float, float]
    arrive: float
    start: float
    leave: float


@dataclass(frozen=True)
class Verdict:
    faults: list[str]
    totals: dict[str, float]
    """Under the names that they have in `summary.json`."""


def check(folder, instance_path=None):
    """Judge a results folder. `instance_path` is its market, if the folder has no `instance.csv`."""
    folder = Path(folder)
    settings = _read_settings(folder / "scenario.toml")
    path = Path(instance_path or folder / "instance.csv")
    instance = _read_grubhub(path) if path.is_dir() else _read_thesis(path, settings)
    routes = _read_routes(folder / "stops.csv")
    faults = list(_unknown_names(instance, routes))
    if faults:
        return Verdict(faults, {})
    for name, stops in routes.items():
        person = instance.crowdshippers[name]
        found = [
            *_end_faults(person, stops, settings),
            *_leg_faults(instance, person, stops),
            *_parcel_faults(instance, person, stops),
            *_limit_faults(instance, person, stops),
        ]
        if settings["mode"] == "day":
            found += _foresight_faults(instance, person, stops)
        faults += [f"{name} {fault}" for fault in found]
    faults += _coverage_faults(instance, routes, settings)
    return Verdict(faults, _totals(instance, routes))


# The rules


def _unknown_names(instance, routes):
    for name, stops in routes.items():
        if name not in instance.crowdshippers:
            yield f"{name} is no crowdshipper"
        for stop in _jobs(stops):
            if stop.request not in instance.requests:
                yield f"{stop.request} is no request"


def _end_faults(person, stops, settings):
    first = stops[0]
    last = stops[-1]
    end = stops[-2].place if person.open_ended and len(stops) > 1 else person.destination.place
    if first.kind != "origin" or first.place != person.origin.place:
        yield "does not start at their origin"
    if last.kind != "destination" or last.place != end:
        yield "does not end at their destination"
    for stop in stops[1:-1]:
        if stop.kind not in ("pickup", "delivery", "turn"):
            yield f"has a stop of the kind {stop.kind} on the way"
    if first.leave < person.origin.opens - SECONDS_SLACK:
        yield "leaves before their window opens"
    if first.leave > _latest_departure(person, settings) + SECONDS_SLACK:
        yield "leaves after their window closes"
    if last.arrive > person.destination.closes + SECONDS_SLACK:
        yield "reaches their destination late"


def _latest_departure(person, settings):
    """In a day with `en_route`, people wait on at their origin."""
    dispatch = settings["dispatch"]
    if settings["mode"] != "day" or not dispatch["en_route"]:
        return person.origin.closes
    minds_time = person.hourly_rate > 0 or person.max_extra_time < inf
    usual_wait = 0 if minds_time else inf
    return person.origin.closes + dispatch.get("max_wait", usual_wait)


def _leg_faults(instance, person, stops):
    for before, stop in pairwise(stops):
        driving = instance.seconds(before.place, stop.place) * person.pace
        if stop.arrive < before.leave + driving - SECONDS_SLACK:
            yield f"drives too fast to a {stop.kind}"
    for stop in stops:
        if stop.start < stop.arrive - SECONDS_SLACK or stop.leave < stop.start - SECONDS_SLACK:
            yield f"has times out of order at a {stop.kind}"


def _parcel_faults(instance, person, stops):
    on_board = {}
    picked_up = {}
    for before, stop in pairwise(stops):
        if not _jobs([stop]):
            continue
        request = instance.requests[stop.request]
        window = request.pickup if stop.kind == "pickup" else request.delivery
        job = f"the {stop.kind} of {stop.request}"
        if stop.place != window.place:
            yield f"makes {job} at the wrong place"
        if stop.start < window.opens - SECONDS_SLACK:
            yield f"starts {job} early"
        if stop.start > window.closes + SECONDS_SLACK:
            yield f"starts {job} late"
        begins_call = before.kind == "origin" or before.place != stop.place
        if stop.leave < stop.start + window.service + begins_call * window.stop_time - SECONDS_SLACK:
            yield f"cuts {job} short"
        if (
            stop.start
            > picked_up.setdefault(stop.request, stop.start) + request.max_time_aboard + SECONDS_SLACK
        ):
            yield f"keeps {stop.request} on board too long"
        if stop.kind == "pickup":
            on_board[stop.request] = request.load
            if sum(on_board.values()) > person.capacity + LOAD_SLACK:
                yield f"is over capacity after {job}"
        elif stop.request in on_board:
            del on_board[stop.request]
        else:
            yield f"delivers {stop.request} without holding it"
    for name in on_board:
        yield f"never delivers {name}"


def _limit_faults(instance, person, stops):
    if _detour_km(instance, person, stops) > person.max_detour + KM_SLACK:
        yield "passes their limit on detour"
    if _extra_seconds(instance, person, stops) > person.max_extra_time + SECONDS_SLACK:
        yield "passes their limit on extra time"
    if len(_delivered(stops)) > person.max_parcels:
        yield "passes their limit on parcels"


def _foresight_faults(instance, person, stops):
    if stops[0].leave < person.release - SECONDS_SLACK:
        yield "leaves before they are known"
    for before, stop in pairwise(stops):
        if stop.kind == "pickup" and before.leave < instance.requests[stop.request].release - SECONDS_SLACK:
            yield f"sets off for {stop.request} before it is known"


def _coverage_faults(instance, routes, settings):
    pickups = Counter(stop.request for stops in routes.values() for stop in stops if stop.kind == "pickup")
    for name, request in instance.requests.items():
        if pickups[name] > 1:
            yield f"{name} is picked up {pickups[name]} times"
        # A day may learn of a required request too late to serve it.
        if request.required and not pickups[name] and settings["mode"] != "day":
            yield f"{name} is required, and not served"


# The money


def _totals(instance, routes):
    served = 0
    revenue = 0
    pay = 0
    detour_km = 0
    for name, stops in routes.items():
        person = instance.crowdshippers[name]
        parcels = _delivered(stops)
        km = _detour_km(instance, person, stops)
        hours = _extra_seconds(instance, person, stops) / 3600
        served += len(parcels)
        revenue += sum(instance.requests[parcel].price for parcel in parcels)
        pay += max(0, person.rate * km + person.hourly_rate * hours)
        detour_km += km
    return {
        "requests": len(instance.requests),
        "served": served,
        "crowdshippers_used": len(routes),
        "detour_km": detour_km,
        "revenue": revenue,
        "pay": pay,
        "profit": revenue - pay,
    }


def _detour_km(instance, person, stops):
    driven = sum(instance.km(before.place, stop.place) for before, stop in pairwise(stops))
    if person.open_ended:
        return driven
    return driven - instance.km(person.origin.place, person.destination.place)


def _extra_seconds(instance, person, stops):
    """Waiting at the origin counts once its window has closed."""
    began = min(stops[0].leave, person.origin.closes)
    spent = stops[-1].arrive - began
    if person.open_ended:
        return spent
    return spent - instance.seconds(person.origin.place, person.destination.place) * person.pace


def _jobs(stops):
    return [stop for stop in stops if stop.kind in ("pickup", "delivery")]


def _delivered(stops):
    return [stop.request for stop in stops if stop.kind == "delivery"]


# The files


def _read_settings(path):
    settings = tomllib.loads(path.read_text(encoding="utf-8"))
    tables = KNOWN_SETTINGS | KNOWN_WITH_A_FILE if "file" in settings["market"] else KNOWN_SETTINGS
    for table, known in tables.items():
        for key, value in known.items():
            if settings.get(table, {}).get(key, value) != value:
                raise ValueError(f"the checker does not know the rules of {table}.{key}")
    own_times = {"stop_time", "pickup_stop_time", "pickup_service", "delivery_service", "max_time_aboard"}
    if settings.get("fleets") or any(
        own_times & set(kind) for kind in settings["market"].get("kinds", {}).values()
    ):
        raise ValueError("the checker does not know the rules of fleets, or of a kind's own stops")
    return settings


def _read_routes(path):
    routes = defaultdict(list)
    for row in _rows(path):
        stop = Stop(
            kind=row["stop"],
            request=row["request"],
            place=_place(row),
            arrive=float(row["arrive"]),
            start=float(row["start"]),
            leave=float(row["leave"]),
        )
        routes[row["crowdshipper"]].append(stop)
    return dict(routes)


def _read_thesis(path, settings):
    market = settings["market"]
    travel = settings["travel"]
    requests = {}
    people = {}
    for row in _rows(path):
        if row["type"] == "R":
            requests[row["id"]] = _thesis_request(row, travel, market["request_notice"])
        else:
            people[row["id"]] = _thesis_crowdshipper(row, market["crowdshipper_notice"])

    def seconds(a, b):
        return _great_circle_km(a, b) / travel["speed_kmh"] * 3600

    return Instance(requests, people, _great_circle_km, seconds)


def _thesis_request(row, travel, notice):
    def seconds(column, *keys, otherwise=0):
        return float(row.get(column) or next((travel[key] for key in keys if key in travel), otherwise))

    loading = seconds("pickup_service", "pickup_service", "service")
    handing_over = seconds("delivery_service", "delivery_service", "service")
    return Request(
        pickup=_thesis_window(row, 1, loading, seconds("pickup_stop_time", "pickup_stop_time", "stop_time")),
        delivery=_thesis_window(row, 2, handing_over, seconds("delivery_stop_time", "stop_time")),
        max_time_aboard=seconds("max_time_aboard", "max_time_aboard", otherwise=inf),
        load=float(row["lc"]),
        price=float(row["EW"]),
        release=_thesis_release(row, notice),
        required=row.get("required") == "1",
    )


def _thesis_crowdshipper(row, notice):
    optional = ("pace", "hourly_rate", "max_detour", "max_extra_time", "max_parcels")
    return Crowdshipper(
        origin=_thesis_window(row, 1),
        destination=_thesis_window(row, 2),
        capacity=float(row["lc"]),
        rate=float(row["EW"]),
        release=_thesis_release(row, notice),
        **{name: float(row[name]) for name in optional if row.get(name)},
    )


def _thesis_window(row, end, service=0, stop_time=0):
    return Window(
        place=(float(row[f"x{end}"]), float(row[f"y{end}"])),
        opens=float(row[f"ea{end}"]),
        closes=float(row[f"ld{end}"]),
        service=service,
        stop_time=stop_time,
    )


def _thesis_release(row, notice):
    if row.get("release"):
        return float(row["release"])
    return max(0, float(row["ea1"]) - notice)


def _great_circle_km(a, b):
    """By Vincenty's formula for a sphere, where the product uses the haversine."""
    lat_a = radians(a[0])
    lat_b = radians(b[0])
    apart = radians(b[1] - a[1])
    east = cos(lat_b) * sin(apart)
    north = cos(lat_a) * sin(lat_b) - sin(lat_a) * cos(lat_b) * cos(apart)
    along = sin(lat_a) * sin(lat_b) + cos(lat_a) * cos(lat_b) * cos(apart)
    return EARTH_RADIUS_KM * atan2(hypot(east, north), along)


def _read_grubhub(folder):
    """Places are in metres, and legs take whole minutes."""
    (terms,) = _rows(folder / "instance_parameters.txt", "\t")
    kitchens = {row["restaurant"]: _place(row) for row in _rows(folder / "restaurants.txt", "\t")}
    orders = _rows(folder / "orders.txt", "\t")
    couriers = _rows(folder / "couriers.txt", "\t")

    def km(a, b):
        return dist(a, b) / 1000

    def seconds(a, b):
        minutes = dist(a, b) / float(terms["meters_per_minute"])
        return 60 * ceil(round(minutes, 6))

    return Instance(
        requests={row["order"]: _grubhub_order(row, kitchens, terms) for row in orders},
        crowdshippers={row["courier"]: _grubhub_courier(row) for row in couriers},
        km=km,
        seconds=seconds,
    )


def _grubhub_order(row, kitchens, terms):
    """The files time a pickup or a drop-off at the middle of its service."""
    collecting = 60 * float(terms["pickup service minutes"])
    handing_over = 60 * float(terms["dropoff service minutes"])
    placed = 60 * float(row["placement_time"])
    ready = 60 * float(row["ready_time"])
    due = placed + 60 * float(terms["maximum click-to-door"])
    return Request(
        pickup=Window(kitchens[row["restaurant"]], ready - collecting / 2, inf, collecting),
        delivery=Window(_place(row), 0, due - handing_over / 2, handing_over),
        load=1,
        price=float(terms["pay per order"]),
        release=placed,
    )


def _grubhub_courier(row):
    shift = Window(_place(row), 60 * float(row["on_time"]), 60 * float(row["off_time"]))
    return Crowdshipper(shift, shift, capacity=inf, rate=0.75, release=shift.opens, open_ended=True)


def _place(row):
    return float(row["x"]), float(row["y"])


def _rows(path, delimiter=","):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter=delimiter))
