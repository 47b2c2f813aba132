"""The tables of a results folder. Times are seconds; a blank is something that never happened."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice
from math import inf, nan
from typing import Any

import numpy as np
import pandas as pd

from crowdship.model.problem import Crowdshipper, Request, Visit
from crowdship.model.traffic import HOUR
from crowdship.solvers.interface import Solution
from simulation.events import MOMENT, Epoch, Event
from simulation.market.terms import Terms
from simulation.results.accounts import CLOSING, settle_request, settle_trip
from simulation.results.event_index import EventIndex, StopRecord, TripRecord
from simulation.scenario import Scenario

# As tuples, a large day's rows take several times the memory of their table.
_ROWS_AT_ONCE = 5_000
_VISIT = ("x", "y", "opens", "closes")
REQUEST_COLUMNS = [
    *("request", "outcome", "carried_by", "crowdshipper", "price", "willingness", "load", "km", "release"),
    *(f"{end}_{part}" for end in ("pickup", "delivery") for part in _VISIT),
    *("picked_up", "delivered", "closed", "wait_seconds", "delivery_seconds", "late_seconds"),
    *("promise", "courier_fee", "penalty", "required"),
]
CROWDSHIPPER_COLUMNS = [
    *("crowdshipper", "kind", "outcome", "capacity", "rate", "release"),
    *(f"{end}_{part}" for end in ("origin", "destination") for part in _VISIT),
    *("set_off", "finished", "parcels", "direct_km", "detour_km", "extra_hours", "pay", "expected_pay"),
    *("offers_accepted", "offers_refused", "offers", "bonus", "waiting_hours", "fleet"),
]
STOP_COLUMNS = ["crowdshipper", "stop", "request", "x", "y", "arrive", "start", "leave"]
EVENT_COLUMNS = ["time", "event", "crowdshipper", "request", "x", "y", "km", "amount", "offer"]


def table(rows: Iterable[Sequence[Any]], columns: Sequence[str]) -> pd.DataFrame:
    """No limit is a blank, like anything else that has no value."""
    rest, parts = iter(rows), []
    while part := list(islice(rest, _ROWS_AT_ONCE)):
        parts.append(
            pd.DataFrame(dict(zip(columns, map(_column, zip(*part, strict=True)), strict=True)), copy=False)
        )
    if len(parts) == 1:
        return parts[0]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(columns), dtype=float)


def _column(values: tuple[Any, ...]) -> Any:
    if isinstance(values[0], str):
        return list(values)
    numbers = np.array(values)
    if numbers.dtype.kind in "fO":  # None becomes NaN.
        numbers = numbers.astype(float)
        numbers[np.isinf(numbers)] = nan
    return numbers


def stops_table(index: EventIndex) -> pd.DataFrame:
    return table(
        (
            (name, stop.kind, stop.request, stop.place.x, stop.place.y, stop.arrive, stop.start, stop.leave)
            for name, trip in index.trips.items()
            if trip.engaged
            for stop in _listed_stops(index.problem.crowdshipper_by_id[name], trip.stops)
        ),
        STOP_COLUMNS,
    )


def _listed_stops(person: Crowdshipper, stops: Sequence[StopRecord]) -> list[StopRecord]:
    """The origin's row begins when they were ready. A wait there beyond their window has a row of its own."""
    origin, *rest = stops
    place, left = origin.place, min(origin.leave, person.origin.closes)
    ready = min(left, max(person.origin.opens, person.release or 0.0))
    if origin.leave <= left + MOMENT:
        return [StopRecord("origin", place, ready, ready, origin.leave), *rest]
    return [
        StopRecord("origin", place, ready, ready, left),
        StopRecord("turn", place, left, left, origin.leave),
        *rest,
    ]


def events_table(events: Iterable[Event]) -> pd.DataFrame:
    rows = (
        (
            time,
            kind,
            crowdshipper,
            request,
            place.x if place else nan,
            place.y if place else nan,
            km,
            amount,
            offer,
        )
        for time, kind, crowdshipper, request, place, km, amount, offer, _ in events
    )
    return table(rows, EVENT_COLUMNS)


def requests_table(
    scenario: Scenario, terms: Terms, index: EventIndex, outcomes: Mapping[str, str]
) -> pd.DataFrame:
    rows = (
        (
            request.id,
            outcomes[request.id],
            *_request_row(scenario, terms, request, index.parcels[request.id]),
        )
        for request in terms.problem.requests
    )
    return table(rows, REQUEST_COLUMNS)


def _request_row(
    scenario: Scenario, terms: Terms, request: Request, story: Mapping[str, Event]
) -> tuple[Any, ...]:
    times = {kind: event.time for kind, event in story.items()}
    picked_up = times.get("pickup", nan)
    delivered = times.get("delivery", nan)
    carrier = story["delivery"].crowdshipper if "delivery" in story else ""
    carried_by = (
        "courier" if "courier" in story else "van" if carrier in terms.vans else "crowd" if carrier else ""
    )
    ready = max(request.pickup.opens, times.get("request", -inf))
    return (
        carried_by,
        carrier,
        request.price,
        terms.true_market.request_by_id[request.id].price,
        request.load,
        terms.problem.travel.leg(request.pickup.place, request.delivery.place)[0],
        request.release,
        *_visit(request.pickup),
        *_visit(request.delivery),
        picked_up,
        delivered,
        next((times[kind] for kind in CLOSING if kind in times), nan),
        picked_up - ready,
        delivered - ready,
        *settle_request(scenario, terms, request, story),
        int(request.required),
    )


def crowdshippers_table(terms: Terms, kinds: Mapping[str, str], index: EventIndex) -> pd.DataFrame:
    rows = (
        (
            person.id,
            "van" if person.id in terms.vans else kinds.get(person.id, ""),
            *_crowdshipper_row(terms, person, index.trips[person.id]),
        )
        for person in terms.problem.crowdshippers
    )
    return table(rows, CROWDSHIPPER_COLUMNS)


def _crowdshipper_row(terms: Terms, person: Crowdshipper, trip: TripRecord) -> tuple[Any, ...]:
    own = terms.true_market.crowdshipper_by_id.get(person.id, person)
    account, answers = settle_trip(terms, person, trip), list(trip.offers.values())
    destination = _visit(person.destination)
    return (
        _outcome(trip),
        person.capacity,
        own.rate,
        person.release,
        *_visit(person.origin),
        *((nan, nan, *destination[2:]) if person.open_ended else destination),
        trip.set_off,
        trip.finished,
        len(trip.parcels),
        account.direct_km,
        account.detour_km,
        account.extra_seconds / HOUR,
        account.pay,
        account.expected_pay,
        answers.count("accepted"),
        answers.count("refused"),
        len(answers),
        0.0 if trip.no_show else trip.bonus,
        account.waiting_seconds / HOUR,
        terms.vans[person.id].fleet if person.id in terms.vans else "",
    )


def _outcome(trip: TripRecord) -> str:
    if trip.no_show:
        return "no-show"
    if trip.engaged:
        return "used"
    return "job cancelled" if trip.has_agreed else "idle"


def _visit(visit: Visit) -> tuple[float, ...]:
    return visit.place.x, visit.place.y, visit.opens, visit.closes


def hours_table(requests: pd.DataFrame, people: pd.DataFrame, vans: Collection[str]) -> pd.DataFrame:
    """A crowdshipper's pay is spread evenly over their deliveries, so that the hours add up to the day."""
    done, parcels, pay = (requests["outcome"] == "delivered").to_numpy(), people["parcels"], people["pay"]
    pay_each = dict(zip(people["crowdshipper"].tolist(), (pay / parcels).tolist(), strict=True))
    delivered, closed, price = (requests[name].to_numpy(float) for name in ("delivered", "closed", "price"))
    in_vain = ((parcels == 0) & (pay > 0)).to_numpy()
    carriers = requests["crowdshipper"].to_numpy()[done]
    # For each column, when something happened and what it adds.
    entries: list[tuple[str, Any, Any]] = [
        ("requests", requests["release"], 1),
        ("crowdshippers", people["release"].to_numpy()[~people["crowdshipper"].isin(list(vans))], 1),
        ("delivered", delivered[done], 1),
        ("unserved", closed[~done], 1),
        ("revenue", delivered[done], price[done]),
        ("cost", delivered[done], [pay_each.get(name, 0.0) for name in carriers]),
        ("cost", closed, requests["courier_fee"] + requests["penalty"]),
        ("cost", people["finished"].fillna(people["release"]).to_numpy()[in_vain], pay.to_numpy()[in_vain]),
    ]
    each = [np.floor(np.asarray(times, float) / HOUR) for _, times, _ in entries]
    hours = np.unique(np.concatenate(each))
    hours = hours[np.isfinite(hours)]
    if len(hours) and hours[-1] - hours[0] <= 24 * 31:
        hours = np.arange(hours[0], hours[-1] + 1)
    columns = {"hour": hours} | {name: np.zeros(len(hours)) for name, _, _ in entries}
    for (name, _, amounts), own in zip(entries, each, strict=True):
        timed = np.isfinite(own)
        np.add.at(columns[name], hours.searchsorted(own[timed]), np.broadcast_to(amounts, len(own))[timed])
    columns["profit"] = columns["revenue"] - columns["cost"]
    money = ("revenue", "cost", "profit")
    return pd.DataFrame({name: sums if name in money else sums.astype(int) for name, sums in columns.items()})


def epochs_table(epochs: Sequence[Epoch]) -> pd.DataFrame:
    return table(
        (
            (*sizes, sum(s.iterations for s in searches), sum(s.seconds for s in searches))
            for *sizes, searches in epochs
        ),
        [*Epoch._fields[:-1], "iterations", "solve_seconds"],
    )


def trace_table(solution: Solution) -> pd.DataFrame:
    return table(solution.trace, ["seconds", "iterations", "profit"])


def day_trace_table(epochs: Sequence[Epoch]) -> pd.DataFrame:
    rows = ((epoch.time, *point) for epoch in epochs for found in epoch.searches for point in found.trace)
    return table(rows, ["time", "seconds", "iterations", "profit"])


def operators_table(solutions: Sequence[Solution]) -> pd.DataFrame:
    rows = ((name, *counts) for solution in solutions for name, counts in solution.operators.items())
    counts = table(rows, ["operator", "uses", "successes"])
    return counts.groupby("operator", sort=False, as_index=False).sum() if len(counts) else counts
