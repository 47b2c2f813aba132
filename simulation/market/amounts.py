"""Kinds, amounts, limits, stop times and whom traffic slows, where a file does not say."""

import re
from collections.abc import Callable, Iterator
from math import nan
from operator import attrgetter

import numpy as np

from crowdship.errors import InputError, suggestion
from crowdship.formats.tables.table import Floats
from crowdship.model.problem import Handling
from simulation.market.participants import Participants, between
from simulation.scenario import Scenario
from simulation.scenario.handling import HandlingSettings
from simulation.scenario.market import Kind, MarketSettings
from simulation.scenario.travel import TravelSettings

# For each field, its key and its decimals, which are those of the thesis's Table 2.
_DRAWN = {
    "request": {"size": ("load", 0), "money": ("price", 2)},
    "crowdshipper": {"size": ("capacity", 0), "money": ("rate", 2), "hourly_rate": ("hourly_rate", 2)},
}
LIMITS = ("max_extra_time", "max_parcels")

_UNSLOWED = re.compile(
    r"(?<![a-z])(e|cargo)?(bikes?|bicycles?|cycles?|cyclists?|cycling|walk(ers?|ing)?|foot|pedestrians?)(?![a-z])"
)
_MOTORISED = re.compile("motor|moped")


def assign_kinds(side: Participants, market: MarketSettings) -> None:
    """Give a kind to each crowdshipper who has none, and match a file's kinds to the scenario's."""
    if not market.kinds:
        return
    names, labels = list(market.kinds), side.trips["kind"]
    known = {name.casefold(): name for name in names} | {name: name for name in names}
    drawn = side.choose("kind", [kind.share for kind in market.kinds.values()])
    kinds = [
        known.get(label, known.get(label.casefold())) if label else names[k]
        for label, k in zip(labels, drawn, strict=True)
    ]
    unknown = {
        label: row for label, row, kind in zip(labels, side.trips["row"], kinds, strict=True) if not kind
    }
    if unknown and side.file:
        raise InputError(
            *(
                f"{side.file.table.where(row)}: the kind {label!r} is not in market.kinds"
                + (suggestion(label, names) or f"; those are {', '.join(names)}")
                for label, row in list(unknown.items())[:100]
            )
        )
    if side.file and (labels == "").any():
        side.filled["kind"] = "kind (drawn by the shares of market.kinds)"
    side.trips["kind"] = kinds


def by_kind(
    side: Participants, market: MarketSettings, value: Callable[[Kind], float | None], otherwise: float
) -> Floats:
    values = np.full(len(side.trips), otherwise)
    for name, kind in market.kinds.items():
        if (own := value(kind)) is not None:
            values[side.trips["kind"] == name] = own
    return values


def fill_amounts(side: Participants, market: MarketSettings, usual_speed_kmh: float) -> None:
    for field, (key, decimals) in _DRAWN[side.name].items():
        if np.isnan(side.trips[field]).any():
            _draw_amount(side, market, field, key, decimals)
    if side.is_requests:
        return
    paces = usual_speed_kmh / by_kind(side, market, lambda kind: kind.speed_kmh, nan)
    side.trips["pace"] = np.where(np.isnan(side.trips["pace"]), paces, side.trips["pace"])
    side.fill("max_detour", by_kind(side, market, lambda kind: kind.max_detour_km, nan), "by kind")
    for key in LIMITS:
        common = getattr(market, key)
        limits = by_kind(side, market, attrgetter(key), nan if common is None else common)
        side.fill(key, limits, f"market.{key}" if (limits == common).all() else "by kind", key)


def _draw_amount(side: Participants, market: MarketSettings, field: str, key: str, decimals: int) -> None:
    """From the range of each one's kind, or else the market's, if there is any."""
    common = getattr(market, key)
    own = {name: bounds for name, kind in market.kinds.items() if (bounds := getattr(kind, key, None))}
    if not (common or own):
        return
    uniform = side.uniform(field)
    values = between(uniform, common, decimals) if common else np.full(len(uniform), nan)
    for name, bounds in own.items():
        values = np.where(side.trips["kind"] == name, between(uniform, bounds, decimals), values)
    if own:
        how = "by kind"
    else:
        how = f"{common[0]:g}" if common[0] == common[1] else f"drawn from {common[0]:g} to {common[1]:g}"
    side.fill(field, values, how, key)


def carriers_handling(travel: TravelSettings, own: HandlingSettings | None = None) -> Handling | None:
    """Of somebody whose kind or fleet has these `own` keys. The usual services are in the visits."""
    own = own or HandlingSettings()

    def first(*times: float | None) -> float | None:
        return next((time for time in times if time is not None), None)

    stop_time = first(own.stop_time, travel.stop_time)
    handling = Handling(
        pickup_stop_time=first(own.pickup_stop_time, travel.pickup_stop_time, stop_time) or None,
        delivery_stop_time=stop_time or None,
        pickup_service=own.pickup_service,
        delivery_service=own.delivery_service,
        max_time_aboard=first(own.max_time_aboard, travel.max_time_aboard),
    )
    return None if handling == Handling() else handling


def slowed_by_default(scenario: Scenario, kind: str) -> bool:
    """Whether traffic slows somebody of whom only the name of their kind is known."""
    on_foot_or_bicycle = _UNSLOWED.search(kind.lower()) and not _MOTORISED.search(kind.lower())
    return scenario.travel.mode == "car" and not on_foot_or_bicycle


def mark_slowed(people: Participants, scenario: Scenario) -> None:
    """Settle `slowed_by_traffic` for everybody: by their own row, else by their kind, else by default."""
    trips = people.trips
    slowed = np.full(len(trips), nan)
    for name in set(trips["kind"]):
        stated = scenario.market.kinds[name].slowed_by_traffic if name in scenario.market.kinds else None
        slowed[trips["kind"] == name] = slowed_by_default(scenario, name) if stated is None else stated
    own = trips["slowed_by_traffic"]
    trips["slowed_by_traffic"] = np.where(np.isnan(own), slowed, own)


def describe_traffic(scenario: Scenario, people: Participants) -> Iterator[str]:
    kinds, slowed = scenario.market.kinds, people.trips["slowed_by_traffic"] == 1
    if scenario.travel.speed_by_hour is None:
        if keys := [
            f"market.kinds.{name}.slowed_by_traffic" for name in kinds if kinds[name].slowed_by_traffic
        ]:
            yield f"No effect without travel.speed_by_hour: {', '.join(keys)}."
    elif len(slowed) and not slowed.any():
        yield (
            "No effect on this market: travel.speed_by_hour, since everybody keeps their speed, as bicycles "
            "and walkers do. A kind's slowed_by_traffic = true changes that."
        )
    elif spared := sorted(set(people.trips["kind"][~slowed]) - set(people.trips["kind"][slowed]) - {""}):
        yield f"Traffic does not slow these kinds: {', '.join(spared[:12])} (a kind's slowed_by_traffic)."
