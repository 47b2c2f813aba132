"""Who may use a way, in which direction and how fast, by its OpenStreetMap tags.

The tags are read as on the OpenStreetMap wiki: Key:access, Key:oneway, Key:oneway:bicycle, Key:barrier,
Key:locked, and the worldwide defaults of "OSM tags for routing/Access restrictions". The barriers that a
car passes, and the car's size, are those of OSRM's car profile.

Speed limits follow Key:maxspeed, Key:maxspeed:type and Key:source:maxspeed of the OpenStreetMap wiki. The
limits of zones are those in OSRM's car profile.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import inf
from typing import Literal

WALKING_KMH = 5.0
Mode = Literal["car", "bicycle", "foot"]
Tags = Mapping[str, str]

_STREETS = ["trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "road", "service"]
_PAVEMENTS = ["footway", "pedestrian", "platform", "corridor"]

# Illustrative door-to-door speeds in km/h, for the classes of road that are open unless tagged otherwise.
SPEEDS: dict[Mode, dict[str, float]] = {
    "car": {
        "motorway": 90,
        "trunk": 70,
        "primary": 45,
        "secondary": 40,
        "tertiary": 35,
        "unclassified": 30,
        "residential": 25,
        "road": 25,
        "service": 15,
        "living_street": 10,
    },
    "bicycle": {
        **dict.fromkeys([*_STREETS, "cycleway"], 15),
        **dict.fromkeys(["living_street", "path", "track"], 12),
        **dict.fromkeys(_PAVEMENTS, WALKING_KMH),
        "steps": 2,
    },
    "foot": {
        **dict.fromkeys([*_STREETS, *_PAVEMENTS, "living_street", "path", "track"], WALKING_KMH),
        "steps": 3,
    },
}
# On a class that is closed by default, where a tag for the mode opens it; and for riding on a pavement.
_BY_PERMISSION_KMH = {"car": 10.0, "bicycle": 12.0, "foot": WALKING_KMH}
CLASSES = sorted({"bridleway", "busway"}.union(*SPEEDS.values()))

# From the most specific key to the most general.
_ACCESS_KEYS = {
    "car": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bicycle": ("bicycle", "vehicle", "access"),
    "foot": ("foot", "access"),
}
_OPEN = {"yes", "designated", "official", "permissive", "destination", "delivery", "customers", "dismount"}
_CLOSED = {
    *("no", "private", "permit", "agricultural", "forestry", "emergency", "military"),
    *("psv", "bus", "taxi", "use_sidepath"),
}
_ONE_WAY = {
    **dict.fromkeys(["yes", "true", "1"], (True, False)),
    **dict.fromkeys(["-1", "reverse"], (False, True)),
    **dict.fromkeys(["no", "false", "0", "alternating"], (True, True)),
    "reversible": (False, False),  # The direction changes with the hour, so neither can be relied on.
}
# A barrier stops a car unless it is known not to, and stops a walker only if it is known to.
_CARS_PASS = {
    *("no", "entrance", "arch", "gate", "lift_gate", "sally_port", "toll_booth", "border_control"),
    *("cattle_grid", "height_restrictor"),
}
_STOPS_WALKERS = {"yes", "wall", "fence", "hedge", "retaining_wall", "city_wall"}
_STOPS_BICYCLES = {*_STOPS_WALKERS, "stile", "kissing_gate", "turnstile", "full-height_turnstile"}
_WALKED_ROUND = {"lift_gate", "swing_gate", "chain", "bollard", "height_restrictor"}
_CAR_METRES = {"maxheight": 2.0, "maxwidth": 1.9}

_MILE = 1.609344
_UNITS = {"mph": _MILE, "knots": 1.852}
_COUNTRIES_IN_MILES = {"gb", "uk", "us"}
_ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:traffic")

# For each kind of zone: its usual limit in km/h, and the countries and regions that differ.
_ZONES: dict[str, tuple[float, dict[str, float]]] = {
    "walk": (WALKING_KMH, {}),
    "living_street": (20, {"at": WALKING_KMH, "de": 7}),
    "bicycle_road": (30, {}),
    "urban": (50, {"be-bru": 30, "ar": 40, "ph": 40, "by": 60, "ru": 60, "za": 60}),
    "rural": (
        90,
        {
            **dict.fromkeys(["be-bru", "be-vlg"], 70),
            **dict.fromkeys(["ca-on", "ch", "dk", "fr", "nl", "no", "ph"], 80),
            **dict.fromkeys(["at", "de", "pl", "za"], 100),
            "ar": 110,
        },
    ),
    "trunk": (110, {"es": 90, **dict.fromkeys(["at", "ch", "nl", "ro"], 100)}),
    "motorway": (
        130,
        {
            "ph": 100,
            **dict.fromkeys(["by", "no", "ru"], 110),
            **dict.fromkeys(["gb", "uk"], 70 * _MILE),
            **dict.fromkeys(["be", "ch"], 120),
            **dict.fromkeys(["bg", "pl"], 140),
            "de": inf,
        },
    ),
    "nsl_restricted": (30 * _MILE, {}),
    "nsl_single": (60 * _MILE, {}),
    "nsl_dual": (70 * _MILE, {}),
}


def road_class(tags: Tags) -> str:
    """The `highway` tag, with a slip road counted as the road it serves."""
    return tags.get("highway", "").removesuffix("_link")


def speeds(tags: Tags, mode: Mode, own_speeds: Mapping[str, float]) -> tuple[float, float]:
    """Km/h along the way and against it; 0 where the mode may not go. `own_speeds` are by class."""
    kind = road_class(tags)
    if kind not in CLASSES or tags.get("impassable") == "yes" or tags.get("status") == "impassable":
        return 0.0, 0.0
    if mode == "car" and (tags.get("area") == "yes" or not _fits_a_car(tags)):
        return 0.0, 0.0
    along, against = (
        _speed(tags, mode, own_speeds, side) if allowed else 0.0
        for side, allowed in zip(("forward", "backward"), _directions(tags, mode), strict=True)
    )
    return along, against


def node_keys(mode: Mode) -> tuple[str, ...]:
    """A node with none of these keys blocks nobody of this mode."""
    return ("barrier", *_ACCESS_KEYS[mode])


def blocks(tags: Tags, mode: Mode) -> bool:
    """Whether a node with these tags may be reached, but not passed."""
    key, is_open = _access(tags, mode)
    kinds = {kind.strip() for kind in tags["barrier"].split(";")} if tags.get("barrier") else set()
    is_crossing = tags.get("highway") == "crossing" or "crossing" in tags
    if not kinds or (is_crossing and kinds == {"kerb"}):
        # The access tags of a crossing or an amenity are about its use, and not about the road.
        return not (is_open or is_crossing or "amenity" in tags)
    is_locked = tags.get("locked") == "yes"
    if mode == "car":
        if is_locked or not _fits_a_car(tags):
            return True
        is_low = tags.get("bollard") == "rising" or tags.get("kerb") in ("lowered", "flush", "no")
        return not is_open if key else not (kinds <= _CARS_PASS or is_low)
    if is_locked and key != mode and not kinds <= _WALKED_ROUND:
        return True
    return not is_open if key else bool(kinds & (_STOPS_BICYCLES if mode == "bicycle" else _STOPS_WALKERS))


def _fits_a_car(tags: Tags) -> bool:
    return tags.get("smoothness") != "impassable" and all(
        _metres(tags[name]) >= needed
        for key, needed in _CAR_METRES.items()
        for name in (key, f"{key}:physical")
        if name in tags
    )


def _metres(length: str) -> float:
    """From metres, or feet and inches such as 6'6". Words such as "default" set no limit."""
    found = re.match(r"(\d+(?:[.,]\d+)?)\s*(?:('|ft)\s*(\d*))?", length)
    if not found:
        return inf
    figure = float(found[1].replace(",", "."))
    return (figure * 0.3048 + int(found[3] or 0) * 0.0254 if found[2] else figure) or inf


def _access(tags: Tags, mode: Mode, side: str = "") -> tuple[str | None, bool]:
    """The most specific access key with a known value, and whether it lets the mode through."""
    for key in _ACCESS_KEYS[mode]:
        if value := tags.get(f"{key}:{side}") or tags.get(key):
            values = {part.strip() for part in value.split(";")}
            if values & _OPEN or values & _CLOSED:
                return key, bool(values & _OPEN)
    return None, True


def _speed(tags: Tags, mode: Mode, own_speeds: Mapping[str, float], side: str) -> float:
    kind = road_class(tags)
    key, is_open = _access(tags, mode, side)
    # A general access=yes does not open a footway to cars, or a motorway to walkers.
    permitted = key not in (None, "access")
    usual = kind in SPEEDS[mode] and (mode == "car" or tags.get("motorroad") != "yes")
    if not is_open or not (usual or permitted):
        return 0.0
    kmh = own_speeds.get(kind, SPEEDS[mode].get(kind, _BY_PERMISSION_KMH[mode]))
    if mode == "bicycle" and tags.get("bicycle") == "dismount":
        kmh = min(kmh, WALKING_KMH)
    elif mode == "bicycle" and permitted and kind in _PAVEMENTS:
        kmh = max(kmh, own_speeds.get("path", _BY_PERMISSION_KMH[mode]))
    return min(kmh, _speed_limit(tags, _ACCESS_KEYS[mode][:-1], side))


def _directions(tags: Tags, mode: Mode) -> tuple[bool, bool]:
    for key in _ACCESS_KEYS[mode]:
        if (own := tags.get(f"oneway:{key}", "")) in _ONE_WAY:
            return _ONE_WAY[own]
    if mode == "foot" or (mode == "bicycle" and _has_contraflow(tags)):
        return True, True
    implied = tags.get("junction") in ("roundabout", "circular") or road_class(tags) == "motorway"
    return _ONE_WAY.get(tags.get("oneway", ""), (True, not implied))


def _has_contraflow(tags: Tags) -> bool:
    against = "yes" if tags.get("oneway") == "-1" else "-1"
    return any(
        tags.get(key, "").startswith("opposite") or tags.get(f"{key}:oneway") in (against, "no")
        for key in ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
    )


def _speed_limit(tags: Mapping[str, str], vehicles: Sequence[str], side: str) -> float:
    """Km/h going "forward" or "backward"; infinite if the tags give none.

    `vehicles` are the names under which a limit may be set for this traveller alone, most specific first.
    """
    keys = [*(f"maxspeed:{vehicle}" for vehicle in vehicles), "maxspeed"]
    values = [tags.get(name, "") for key in keys for name in (f"{key}:{side}", key)]
    # Then the zone. Under all but the first of its keys, a bare number may be the year of a survey.
    values += [tags.get("zone:maxspeed", ""), *(tags[key] for key in _ZONE_KEYS if ":" in tags.get(key, ""))]
    legal = next((kmh for kmh in map(_lowest, values) if kmh), inf)
    advised = _lowest(tags.get(f"maxspeed:advisory:{side}") or tags.get("maxspeed:advisory", ""))
    return min(legal, advised or inf)


@lru_cache(4096)
def _lowest(values: str) -> float | None:
    """Of a tag's values, such as "30;50"."""
    return min(filter(None, (_kmh(value.strip()) for value in values.lower().split(";"))), default=None)


def _kmh(value: str) -> float | None:
    """None if the value says nothing of the limit, as "signals" does."""
    if value == "none":
        return inf
    found = re.fullmatch(r"(?:([a-z]{2})(-\w+)?:)?(.*)", value, re.DOTALL)
    assert found
    country, region, zone = found.groups("")
    if figure := re.match(r"(?:zone[:_ ]?)?(\d+(?:\.\d+)?)\s*(mph|knots)?", zone):
        kmh = float(figure[1]) * _UNITS.get(figure[2], _MILE if country in _COUNTRIES_IN_MILES else 1)
        return kmh if kmh >= 1 else None
    if zone not in _ZONES:
        return None
    usual, others = _ZONES[zone]
    return others.get(country + region, others.get(country, usual))
