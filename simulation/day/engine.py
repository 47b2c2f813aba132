"""The day from first release to last arrival. It stops at each decision, checks it and applies it."""

from collections.abc import Collection, Generator, Iterator
from dataclasses import replace
from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np
import simpy

from crowdship.columns import columns_of
from crowdship.plan import Stop, final_leg
from crowdship.problem import Crowdshipper, Request
from crowdship.solvers.interface import Solution
from simulation.chance import Chance
from simulation.day.clock import At, Order
from simulation.day.crowdshipper import Trip
from simulation.day.customers import Customers
from simulation.day.decision import Decision, ImpossibleDecision, as_decision
from simulation.day.observation import Changes, History, Observation
from simulation.day.offers import Offers
from simulation.day.orders import Orders
from simulation.day.rules import MOMENT, Rules
from simulation.day.snapshot import Snapshots, shown_travel
from simulation.day.solving import Solver
from simulation.day.state import State
from simulation.events import Event
from simulation.marketplace.conduct import DAY, Conduct
from simulation.marketplace.past import past_days
from simulation.marketplace.terms import Terms, by_release
from simulation.scenario import Scenario

Process = Generator[simpy.Event, Any, None]
MOST_QUICK_WAKES = 100


class Epoch(NamedTuple):
    """One decision: the snapshot's size, how many requests changed hands, and the policy's searches."""

    time: float
    requests: int
    crowdshippers: int
    planned: int
    reassigned: int
    searches: list[Solution]


class Engine:
    """Call `advance` and `apply` in turn, until `advance` returns None."""

    def __init__(self, scenario: Scenario, terms: Terms, chance: Chance) -> None:
        requests, people = by_release(terms.problem.requests), by_release(terms.problem.crowdshippers)
        releases = [member.release or 0.0 for members in (requests, people) for member in members]
        self._first, self._last = min(releases, default=0.0), max(releases, default=0.0)
        travel = terms.problem.travel
        taking_part = replace(
            terms.problem,
            requests=[request for request in requests if not terms.declines(request)],
            crowdshippers=[
                c
                for c in people
                if (c.release or 0.0) <= c.origin.closes and isfinite(final_leg(travel, c, c.origin.place)[0])
            ],
        )
        self._env = env = simpy.Environment(min(0.0, self._first))
        self._state = state = State(taking_part, Rules.of(scenario, terms.vans), env)
        self.events, self.epochs = state.events, list[Epoch]()
        self._conduct = Conduct(scenario, terms.own, chance)
        self._customers = Customers(state, terms.courier, scenario.promises)
        self._offers = Offers(state, self._conduct, self._take_back)
        self._snapshots, self._solver = Snapshots(state), Solver(scenario.solver, chance)
        self._asked, self._announced = list[Request](), list[Crowdshipper]()
        self._past_days = tuple(
            replace(day, travel=shown_travel(day.travel)) for day in past_days(scenario, terms.own, chance)
        )
        self._rng = chance.stream("policy")
        self._free_at, self._closed = env.now, False
        self._quick_wakes = 0
        self._decide_at(inf)
        env.process(self._release_requests(requests))
        env.process(self._release_crowdshippers(people))

    @property
    def progress(self) -> float:
        return min(1.0, max(0.0, self._env.now - self._first) / (self._last - self._first + 1))

    def advance(self) -> Observation | None:
        """Let time pass until the next decision, skipping the epochs in which there is nothing to decide."""
        env = self._env
        while not self._alarm.processed:
            if env.peek() < inf:
                env.step()
            elif self._closed:
                return None
            else:
                self._close_day()
        return self._observe()

    def apply(self, given: Any) -> None:
        """Carry out a decision on the last observation. An impossible one raises, and changes nothing."""
        state, rules, now, decision = self._state, self._state.rules, self._env.now, as_decision(given)
        orders, problem = Orders(state, self._snapshots, self._snapshot, decision), self._snapshot.problem
        if faults := orders.faults(self._solver.checked) or list(self._restlessness(decision)):
            raise ImpossibleDecision(*(f"the decision at {now:.0f} s is impossible: {f}" for f in faults))
        state.touched.clear()
        disturbed, state.changed_crowdshippers = state.changed_crowdshippers, set()
        dropped, reassigned = orders.give(self._offers, disturbed)
        for name in dropped:
            self._customers.put_back(state.row[name])
        state.changed_requests.clear()
        if problem.requests and problem.crowdshippers:
            rows = self._snapshot.request_rows
            planned = (state.planned_for[rows] >= 0) | columns_of(problem)[0].rows["on_board"]
            sizes = len(problem.requests), len(problem.crowdshippers), int(planned.sum())
            self.epochs.append(Epoch(now, *sizes, reassigned, self._solver.searches))
        self._customers.answer(self._horizon)
        carriers, _, offer_by = self._commitments()
        for row in np.unique(carriers[offer_by < self._horizon]).tolist():
            self._offers.make(state.trips[row])
        _, set_off_by, offer_by = self._commitments()
        due = min(set_off_by[set_off_by >= self._horizon].min(initial=inf), offer_by.min(initial=inf))
        due = min(float(due), self._customers.next_answer_due)
        wake_at = inf if decision.wake_at is None else float(decision.wake_at)
        # A policy that always asks to be woken must not keep a finished day going.
        over = self._env.peek() == inf and not (state.trips and wake_at <= self.events[-1].time + DAY)
        wake_at = inf if over else rules.epoch_from(wake_at)
        self._decide_at(
            max(self._free_at, min(rules.epoch_by(due) if rules.epoch else due - 2 * MOMENT, wake_at))
        )

    def _restlessness(self, decision: Decision) -> Iterator[str]:
        """Without epochs, a policy that always wakes again in an instant would keep a day from ending."""
        now = self._env.now
        soon = not self._state.rules.epoch and decision.wake_at is not None and decision.wake_at < now + 1
        if soon and self._quick_wakes >= MOST_QUICK_WAKES:
            yield (
                f"wake_at has been less than a second ahead {MOST_QUICK_WAKES} times in a row; times are "
                "seconds, and the policy is called anyway whenever something happens"
            )
        else:
            self._quick_wakes = self._quick_wakes + 1 if soon else 0

    def _observe(self) -> Observation:
        state, rules, now = self._state, self._state.rules, self._env.now
        self._free_at = rules.epoch_after(now)
        # What falls due before this must be settled now.
        self._horizon = self._free_at - MOMENT if rules.epoch else self._free_at + 3 * MOMENT
        carriers, set_off_by, offer_by = self._commitments()
        soon = np.minimum(np.where(set_off_by >= now - MOMENT, set_off_by, inf), offer_by) < self._horizon
        due = set(carriers[soon].tolist())
        self._snapshot = snapshot = self._snapshots.take(due)
        self._solver.searches, self._solver.checked = [], None
        news, ids = snapshot.problem.news, state.crowdshippers.ids
        assert news is not None
        upset = state.changed_crowdshippers | self._snapshots.behind.keys()
        people = (
            [ids[row] for row in sorted(rows) if ids[row] in news.crowdshippers] for rows in (upset, due)
        )
        changes = Changes(tuple(sorted(news.requests, key=state.row.__getitem__)), *map(tuple, people))
        history = History(self._asked, self._announced, self._offers.answers, self._past_days)
        return Observation(now, *snapshot[:4], changes, history, rules, self._rng, _solve=self._solver)

    def _commitments(self) -> tuple[Any, Any, Any]:
        """For each planned pickup: its carrier, and the last decision before they set off or are asked."""
        state = self._state
        planned = np.flatnonzero(state.planned_for >= 0)
        carriers, set_off_by = state.planned_for[planned], state.set_off[planned] - state.rules.delay
        to_offer = state.to_ask[carriers] & ~state.offered[planned]
        return carriers, set_off_by, np.where(to_offer, set_off_by - state.rules.lead_time, inf)

    def _release_requests(self, requests: list[Request]) -> Process:
        env, state = self._env, self._state
        for request in requests:
            yield At(env, request.release or 0.0)
            self.events.append(
                Event(env.now, "request", "", request.id, request.pickup.place, amount=request.price)
            )
            if request.id not in state.row:
                self.events.append(Event(env.now, "declined", request=request.id))
                continue
            self._asked.append(request)
            self._customers.receive(state.row[request.id])
            self._wake()
            if (time := self._conduct.cancels_at(request)) is not None:
                env.process(self._cancel(request.id, time))

    def _release_crowdshippers(self, people: list[Crowdshipper]) -> Process:
        env, state = self._env, self._state
        for person in people:
            yield At(env, person.release or 0.0)
            self.events.append(Event(env.now, "announce", person.id, place=person.origin.place))
            if (row := state.crowdshippers.number.get(person.id)) is None:
                self.events.append(Event(env.now, "finish", person.id, place=person.origin.place))
                continue
            if person.id not in state.rules.vans:
                self._announced.append(person)
            trip = state.trips[row] = Trip(state, row, person, self, self._conduct)
            self._offers.set_bonus(trip, 0.0)
            self.off_schedule(trip)

    def _cancel(self, request: str, time: float) -> Process:
        """It is too late once the parcel is picked up."""
        yield At(self._env, time)
        state, row = self._state, self._state.row[request]
        if state.waiting[row]:
            trip = state.trips.get(state.planned_for.item(row))
            self._customers.close(row, "cancelled")
            if trip:
                self._take_back(trip, {request})

    def _take_back(self, trip: Trip, requests: Collection[str]) -> None:
        """Remove requests from their orders, with any that they have not been asked about."""
        state, turn = self._state, trip.turning_point(trip.driven)
        dropped = dict.fromkeys([*requests, *self._offers.unoffered(trip)])
        state.give_orders(trip, trip.without(dropped, turn), turn)
        self._offers.set_bonus(trip, 0.0)
        for row in map(state.row.__getitem__, dropped):
            if state.waiting[row]:
                self._customers.put_back(row)
        self.off_schedule(trip)

    def served(self, stop: Stop) -> None:
        if stop.kind == "pickup":
            self._customers.picked_up(self._state.row[stop.request])

    def off_schedule(self, trip: Trip) -> None:
        self._state.touched.add(trip.row)
        self._state.changed_crowdshippers.add(trip.row)
        self._wake()

    def left(self, trip: Trip) -> None:
        del self._state.trips[trip.row]
        self._state.changed_crowdshippers.discard(trip.row)
        for step in trip.steps:
            if step.stop.kind == "pickup":
                self.events.append(Event(self._env.now, "stranded", trip.person.id, step.stop.request))
                self._customers.put_back(self._state.row[step.stop.request])
                self._wake()

    def _close_day(self) -> None:
        """Nothing more will happen, so those who have no deadline go home."""
        self._closed = True
        self._customers.close_day()
        for trip in self._state.trips.values():
            trip.dismissed = True
            trip.follow([], None)

    def _wake(self) -> None:
        time = max(self._free_at, self._state.rules.epoch_from(self._env.now))
        if time < self._next_decision:
            self._decide_at(time)

    def _decide_at(self, time: float) -> None:
        self._next_decision, self._alarm = time, At(self._env, time, Order.EPOCH)
