"""The open problem at an epoch, with a feasible plan to start from.

Its columns are kept from one epoch to the next. Only the rows of those who have moved are made again.
"""

from copy import copy
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdship.check import KM_SLACK, PAY_SLACK, TIME_SLACK
from crowdship.columns import Crowdshippers, NumberedRoutes, Requests
from crowdship.plan import Plan, detour_km, route_effort, schedule
from crowdship.problem import Crowdshipper, News, Problem
from crowdship.read_only import FrozenDict, frozen, read_only_view
from crowdship.travel import Matrix, Travel
from simulation.day.crowdshipper import Step, Trip, deliveries
from simulation.day.remaining import NextFree, from_there, next_free
from simulation.day.state import State


class Snapshot(NamedTuple):
    problem: Problem
    plan: Plan
    values: NDArray[np.float64]
    request_rows: NDArray[np.int64]
    crowdshipper_rows: NDArray[np.int64]
    """With `request_rows`, each member's row in the state."""


def shown_travel(travel: Travel) -> Travel:
    """Travel as a policy is given it. A matrix is the one kind with tables of its own to change."""
    if not isinstance(travel, Matrix):
        return travel
    shown = copy(travel)
    shown.km, shown.seconds = read_only_view(travel.km), read_only_view(travel.seconds)
    return shown


class Snapshots:
    """Reads the state, and changes nothing in it."""

    def __init__(self, state: State) -> None:
        self._state, requests, people = state, len(state.requests), len(state.crowdshippers)
        self.free: dict[int, NextFree] = {}
        self.behind: dict[int, list[Step]] = {}
        """Those who cannot keep to their orders, with the steps that they keep and their wider windows."""
        self._shed, self._shortest_job = set[str](), inf
        self._people, self._shown = state.crowdshippers.rows.copy(), np.zeros(people, bool)
        self._holds_until = np.full(people, inf)
        # For each request: whose route has it, where in that route its ends are, and if its pickup is fixed.
        self._holder, self._places = np.full(requests, -1), np.full((requests, 2), -1)
        self._fixed, self._held = np.zeros(requests, bool), dict[int, list[int]]()
        self._request_ids = np.array(state.requests.ids, dtype=object)
        self._crowdshipper_ids = np.array(state.crowdshippers.ids, dtype=object)

    def take(self, due: set[int]) -> Snapshot:
        """`due` are the crowdshippers who are about to commit."""
        state, in_force = self._state, self._state.env.now + self._state.rules.delay
        stale = state.touched.union(np.flatnonzero(self._holds_until < in_force).tolist())
        if state.shortest_job < self._shortest_job:
            self._shortest_job, stale = state.shortest_job, stale.union(state.trips)
        self._refresh(sorted(stale))
        present = np.flatnonzero(self._shown)
        rows = self._people.take(present)
        origin = rows["origin"]
        np.maximum(origin["opens"], in_force, out=origin["opens"])
        np.maximum(origin["closes"], origin["opens"], out=origin["closes"])
        profiles = state.crowdshippers.speeds[: rows["speeds"].max(initial=-1) + 1]
        people = Crowdshippers(self._crowdshipper_ids[present].tolist(), frozen(rows), profiles)

        on_board = np.flatnonzero((self._places[:, 0] < 0) & (self._places[:, 1] >= 0))
        on_board = on_board[np.lexsort((self._places[on_board, 1], self._holder[on_board]))]
        shown = np.concatenate([np.flatnonzero(state.waiting & ~self._fixed), on_board])
        holder, places = self._holder[shown], self._places[shown]
        carrier = np.where(holder < 0, -1, present.searchsorted(holder))
        requests, values = self._requests(shown, carrier, people, in_force)

        changed = [row for row in state.changed_crowdshippers | due | self.behind.keys() if self._shown[row]]
        open_ids = frozenset(name for name in state.changed_requests | self._shed if self._is_shown(name))
        news = News(open_ids, frozenset(self._crowdshipper_ids[changed]))
        pairs = state.market.pair_pay.items()
        known = FrozenDict(
            ((r, c), pay) for (r, c), pay in pairs if r in requests.number and c in people.number
        )
        forbidden = self._forbidden(requests, people)
        problem = Problem(requests, people, shown_travel(state.travel), forbidden, news=news, pair_pay=known)
        stops = np.flatnonzero(places.ravel() >= 0)
        stops = stops[np.lexsort((places.ravel()[stops], carrier[stops >> 1]))]
        plan = Plan(NumberedRoutes(problem, carrier[stops >> 1], stops))
        return Snapshot(problem, plan, frozen(values), frozen(shown), present)

    def _requests(
        self, shown: NDArray[np.int64], carrier: NDArray[np.int64], people: Crowdshippers, in_force: float
    ) -> tuple[Requests, NDArray[np.float64]]:
        """Parcels on board, offered, or with somebody who is behind stay with their crowdshipper."""
        state, rows = self._state, self._state.requests.rows.take(shown)
        rows["on_board"] = ~state.waiting[shown] | self._fixed[shown]
        bound = rows["on_board"] | (state.offered[shown] & (carrier >= 0))
        # Carrying what the courier would take saves just the fee.
        by_courier = ~bound & (in_force <= state.courier_until[shown])
        values = np.where(by_courier, state.courier_fee[shown], state.stake[shown])
        rows["required"] = (state.required[shown] & ~by_courier) | (bound & ~rows["on_board"])
        requests = Requests(self._request_ids[shown].tolist(), rows, people)
        for step in (step for steps in self.behind.values() for step in steps):
            number = requests.number[step.stop.request]
            rows[step.stop.kind]["closes"][number] = step.visit.closes
            bound[number] = rows["required"][number] = True
        rows["carrier"] = np.where(bound, carrier, -1)
        requests.rows = frozen(rows)
        return requests, values

    def _is_shown(self, request: str) -> bool:
        row = self._state.row[request]
        return self._holder[row] >= 0 or (self._state.waiting[row] and not self._fixed[row])

    def _forbidden(self, requests: Requests, people: Crowdshippers) -> frozenset[tuple[str, str]]:
        bans = self._state.forbidden
        names = bans.keys() & requests.ids if bans else ()
        return frozenset((name, person) for name in names for person in bans[name] if person in people.number)

    def _refresh(self, stale: list[int]) -> None:
        state, rows, people = self._state, [], []
        self._shed.clear()
        held = [request for row in stale for request in self._held.pop(row, ())]
        self._holder[held], self._places[held], self._fixed[held] = -1, -1, False
        self._shown[stale], self._holds_until[stale] = False, inf
        for row in stale:
            self.free.pop(row, None)
            self.behind.pop(row, None)
            if (trip := state.trips.get(row)) and not trip.hurries_home:
                free = self.free[row] = next_free(state, trip)
                self._holds_until[row] = free.holds_until
                person = from_there(state, trip, free) if free.available else None
                if trip.steps:
                    person = self._list_route(trip, free, person)
                if person:
                    rows.append(row)
                    people.append(person)
        if rows:
            self._people[rows], self._shown[rows] = Crowdshippers.of(people).rows, True
            self._people["speeds"][rows] = state.crowdshippers.rows["speeds"][rows]

    def _list_route(self, trip: Trip, free: NextFree, person: Crowdshipper | None) -> Crowdshipper | None:
        state, steps = self._state, trip.steps[free.fixed :]
        self._held[trip.row] = [state.row[step.stop.request] for step in trip.steps if step.stop.request]
        for step in trip.steps[: free.fixed]:
            if step.stop.kind == "pickup":
                self._fixed[state.row[step.stop.request]] = True
        if person and steps and not self._can_keep_to(person, steps):
            person, steps = self._mend(trip, person, steps)
            self.behind[trip.row], self._holds_until[trip.row] = steps, -inf
        for place, step in enumerate(steps):
            row = state.row[step.stop.request]
            self._holder[row], self._places[row, int(step.stop.kind == "delivery")] = trip.row, place
        return person

    def _can_keep_to(self, person: Crowdshipper, steps: list[Step]) -> bool:
        travel, visits = self._state.travel, [step.visit for step in steps]
        calls = schedule(travel, person, visits)
        ends = zip([*visits, person.destination], calls[1:], strict=True)
        if any(call.start > visit.closes + TIME_SLACK / 2 for visit, call in ends):
            return False
        if not (person.minds_time or person.expects):
            return (
                person.max_detour == inf or detour_km(travel, person, calls) <= person.max_detour + KM_SLACK
            )
        detour, extra = route_effort(travel, person, visits)
        parcels = deliveries(steps)
        pay = person.pay(detour, len(parcels), extra, self._state.rewards(person, parcels))
        return (
            detour <= person.max_detour + KM_SLACK
            and extra <= person.max_extra_time + TIME_SLACK / 2
            and not (person.expects and pay < person.expects.pay(detour, extra) - PAY_SLACK / 2)
        )

    def _mend(self, trip: Trip, person: Crowdshipper, steps: list[Step]) -> tuple[Crowdshipper, list[Step]]:
        """After a delay or a cancellation: shed the jobs that can go, and widen the limits of the rest."""
        state, travel = self._state, self._state.travel
        begun = trip.leg.stop if trip.leg else trip.here_for

        def stays(name: str) -> bool:
            row, in_force = state.row[name], state.env.now + state.rules.delay
            required = state.required[row] and in_force > state.courier_until[row]
            bound = not state.waiting[row] or self._fixed[row] or state.offered[row]
            return bool(required or bound or (begun and name == begun.request))

        kept = [step for step in steps if stays(step.stop.request)]
        if not _needs_short_cuts(travel, person, kept, steps):
            self._shed.update(step.stop.request for step in steps)
            steps = kept
        if not steps:
            return person, steps
        calls = schedule(travel, person, [step.visit for step in steps])
        steps = [
            step._replace(visit=step.visit._replace(closes=max(step.visit.closes, call.start)))
            for step, call in zip(steps, calls[1:], strict=False)
        ]
        detour, extra = route_effort(travel, person, [step.visit for step in steps])
        return replace(
            person,
            destination=person.destination._replace(closes=max(person.destination.closes, calls[-1].arrive)),
            max_detour=max(person.max_detour, detour),
            max_extra_time=max(person.max_extra_time, extra),
            expects=None,
        ), steps


def _needs_short_cuts(travel: Travel, person: Crowdshipper, kept: list[Step], steps: list[Step]) -> bool:
    """Whether leaving out the other steps would break a limit, or break it by more."""
    fewer = schedule(travel, person, [step.visit for step in kept])
    whole = schedule(travel, person, [step.visit for step in steps])
    starts = {step.stop: call.start for step, call in zip(steps, whole[1:], strict=False)}
    for step, call in zip(kept, fewer[1:], strict=False):
        if call.start > max(starts[step.stop], step.visit.closes) + TIME_SLACK:
            return True
    if fewer[-1].km > whole[-1].km + KM_SLACK and not detour_km(travel, person, fewer) < person.max_detour:
        return True
    return fewer[-1].arrive > whole[-1].arrive + TIME_SLACK
