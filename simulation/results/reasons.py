"""What became of each request, and why one that stayed open to the end was not delivered.

Each crowdshipper is judged by what they could have done with that one parcel and no other. They go through
the tests in the order of `REASONS`, and the reason is the test that stopped whoever got furthest.
"""

from collections.abc import Sequence
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.model import pack_speeds
from crowdship.kernels.timetable.single_parcel import PAIRING, judge_pairs, with_buffer
from crowdship.model.check import LOAD_SLACK
from crowdship.model.columns import Crowdshippers, Floats, Requests, Rows
from crowdship.model.plan import final_leg
from crowdship.model.problem import Request
from crowdship.travel.base import Places
from simulation.market.terms import Terms, knowing_expectations
from simulation.policies.rules import Rules
from simulation.results.event_index import EventIndex
from simulation.scenario import Scenario

REASONS = (
    "nobody could",
    "not profitable",
    "pay too low",
    "decided too late",
    "no time for the buffer",
    "not planned in time",
    "nobody free",
    "passed over",
)
# Outcomes that the log itself tells, by the event that shows each.
LOGGED = {
    "delivery": "delivered",
    "declined": "declined",
    "cancelled": "cancelled",
    "stranded": "no-show",
    "refused": "refused",
}
# So many requests and crowdshippers are tried together. On roads, their places fill one table.
_REQUESTS, _PEOPLE = 64, 2048
_RESTS = np.dtype([(name, float) for name in ("worth", "release", "decision", "told_no")])
Numbers = NDArray[np.intp]


def outcomes(scenario: Scenario, terms: Terms, index: EventIndex) -> dict[str, str]:
    found, unexplained, courier = {}, [], terms.courier
    largest = max((person.capacity for person in terms.problem.crowdshippers), default=None)
    for request in terms.problem.requests:
        if kinds := [kind for kind in LOGGED if kind in index.parcels[request.id]]:
            found[request.id] = LOGGED[kinds[0]]
        elif largest is not None and request.load > largest + LOAD_SLACK and not courier.can_take(request):
            found[request.id] = "too heavy"
        else:
            unexplained.append(request)
    unexplained.sort(key=lambda request: request.pickup.opens)
    judge = _Judge(scenario, terms, index) if unexplained else None
    for first in range(0, len(unexplained), _REQUESTS):
        assert judge
        batch = unexplained[first : first + _REQUESTS]
        found |= {request.id: REASONS[stage] for request, stage in zip(batch, judge(batch), strict=True)}
    return found


class _Judge:
    def __init__(self, scenario: Scenario, terms: Terms, index: EventIndex) -> None:
        self._scenario, self._terms, self._index = scenario, terms, index
        self._rules = Rules.of(scenario, terms.vans) if scenario.mode == "day" else None
        # Adaptive pay has no tariff, so a parcel is judged at the least that would have been accepted.
        paid = knowing_expectations(scenario, terms) if scenario.pay.rule == "adaptive" else terms.problem
        self._people = people = Crowdshippers.of(paid.crowdshippers)
        self._speeds = pack_speeds(people.speeds)
        self._release = np.nan_to_num(people.rows["release"]) if self._rules else np.full(len(people), -inf)
        self._decision = self._decisions(self._release)
        trips = [index.trips[name] for name in people.ids]
        # Until when each was at their origin with no job.
        self._idle_until = np.fmin([trip.set_off for trip in trips], [trip.finished for trip in trips])
        self._idle_until[np.array([trip.engaged or trip.no_show for trip in trips], bool)] = -inf
        self._idle_until[np.isnan(self._idle_until)] = inf

    @cached_property
    def _buffered(self) -> Rows:
        """The people as the dispatcher's plans saw them."""
        assert self._rules
        travel = self._terms.problem.travel
        people = self._terms.problem.crowdshippers
        direct = [final_leg(travel, person, person.origin.place)[1] / person.pace for person in people]
        return with_buffer(self._people.rows, self._speeds, np.array(direct), self._rules.stretch)

    def _decisions(self, releases: Floats) -> Floats:
        """The first decision that can know of each."""
        return (
            np.array([self._rules.epoch_from(time) for time in releases.tolist()])
            if self._rules
            else releases
        )

    def __call__(self, requests: Sequence[Request]) -> list[int]:
        """The place in `REASONS` for each request."""
        people, parcels = self._people.rows, Requests.of(requests, self._people)
        rests = np.array([self._rest(request) for request in requests], _RESTS)
        rests["decision"] = self._decisions(rests["release"])
        # The courier could have taken it, and was not worth calling.
        stages = np.array([self._terms.courier.can_take(request) for request in requests], dtype=np.intp)
        near = np.flatnonzero(
            (self._release <= people["origin"]["closes"])
            & (people["origin"]["opens"] <= parcels.rows["pickup"]["closes"].max())
            & (people["destination"]["closes"] >= parcels.rows["delivery"]["opens"].min())
        )
        near = near[np.argsort(-self._idle_until[near], kind="stable")]
        for first in range(0, len(near), _PEOPLE):
            who = near[first : first + _PEOPLE]
            # Only somebody who was idle can take a request to the last stage.
            furthest = len(REASONS) - (1 if self._idle_until[who[0]] > -inf else 2)
            if not (open_ := np.flatnonzero(stages < furthest)).size:
                break
            stages[open_] = np.maximum(stages[open_], self._stages(parcels, rests, open_, who))
        return stages.tolist()

    def _rest(self, request: Request) -> tuple[float, ...]:
        story, promises = self._index.parcels[request.id], self._scenario.promises
        promised = "promised" in story
        worth = (
            inf
            if request.required or (promised and promises.binds)
            else request.price + promised * promises.penalty
        )
        release = (request.release or 0.0) if self._rules else -inf
        return worth, release, release, story["rejected"].time if "rejected" in story else inf

    def _stages(self, parcels: Requests, rests: NDArray[np.void], which: Numbers, who: Numbers) -> Numbers:
        """For each of the requests `which`, the most tests that any of `who` passes."""
        problem, requests, people = self._terms.problem, parcels.rows[which], self._people.rows[who]
        ends = np.concatenate(
            [requests["pickup"], requests["delivery"], people["origin"], people["destination"]]
        )
        geometry, count = problem.travel.geometry(Places(ends)), len(requests)
        # A first test of all pairs spares most of them the others.
        reach = geometry.legs(2 * count + np.arange(len(who)), np.arange(count)[:, None])[1] * people["pace"]
        reach /= np.array([1.0, *map(max, self._people.speeds)])[people["speeds"] + 1]
        leave = np.maximum(people["origin"]["opens"], rests["release"][which, None])
        latest = np.minimum(requests["pickup"]["closes"][:, None], people["destination"]["closes"])
        r, k = np.nonzero(leave + reach <= latest + 1)
        rest = rests[which[r]]
        origin = 2 * count + k
        destination = origin + len(who)
        goes_on = ~people["open_ended"][k]
        pairings = np.empty(len(r), PAIRING)
        pairings["request"] = r
        pairings["crowdshipper"] = k
        pairings["out_km"], pairings["out_seconds"] = geometry.legs(origin, r)
        pairings["carry_km"], pairings["carry_seconds"] = geometry.legs(r, count + r)
        pairings["home_km"], pairings["home_seconds"] = np.where(
            goes_on, geometry.legs(count + r, destination), 0.0
        )
        pairings["direct_km"], pairings["direct_seconds"] = np.where(
            goes_on, geometry.legs(origin, destination), 0.0
        )
        known = np.maximum(rest["release"], self._release[who[k]])
        pay, underpaid = judge_pairs(requests, people, self._speeds, pairings, known)
        if problem.forbidden or problem.pair_pay:
            pairs = [(parcels.ids[a], self._people.ids[b]) for a, b in zip(which[r], who[k], strict=True)]
            pay += [inf if pair in problem.forbidden else problem.pair_pay.get(pair, 0.0) for pair in pairs]
        decision = in_force = np.maximum(rest["decision"], self._decision[who[k]])
        in_time = buffered = pay < inf
        if rules := self._rules:
            in_force = decision + rules.delay
            in_time = buffered = judge_pairs(requests, people, self._speeds, pairings, in_force).pay < inf
            if rules.stretch > 1:
                buffered = (
                    judge_pairs(requests, self._buffered[who], self._speeds, pairings, in_force).pay < inf
                )
        tests = [pay < inf, pay < rest["worth"], ~underpaid, in_time, buffered, decision <= rest["told_no"]]
        tests.append((self._idle_until[who[k]] >= in_force) & (self._idle_until[who[k]] > -inf))
        stages = np.zeros(count, np.intp)
        np.maximum.at(stages, r, np.logical_and.accumulate(tests).sum(axis=0))
        return stages
