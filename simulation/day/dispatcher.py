"""The platform's process: snapshot, solve, commit."""

from collections.abc import Callable, Collection, Generator
from dataclasses import replace
from itertools import pairwise
from math import inf, isfinite
from typing import Any, NamedTuple

import simpy

from crowdship.plan import Plan, final_leg
from crowdship.problem import Problem, Request
from crowdship.solvers.interface import Solution
from simulation.day.book import Book
from simulation.day.clock import At, Order
from simulation.day.customers import CustomerDesk
from simulation.day.lookahead import Lookahead
from simulation.day.offers import Ask, OfferDesk
from simulation.day.policy import MOMENT
from simulation.day.snapshot import Snapshot, take_snapshot
from simulation.day.timetable import set_off_times
from simulation.day.traveller import Step, Surroundings, Traveller
from simulation.events import Event
from simulation.scenario import Scenario


class Epoch(NamedTuple):
    """One decision: the snapshot's size, how many requests changed hands, and the search less its plan."""

    time: float
    requests: int
    crowdshippers: int
    planned: int
    reassigned: int
    solution: Solution


class Dispatcher:
    """It is told of each arrival as it happens, and holds no reference to the market."""

    def __init__(
        self,
        world: Surroundings,
        book: Book,
        scenario: Scenario,
        solve: Callable[[Problem, Plan, float], Solution],
        asks: Callable[[str], bool],
        ask: Ask,
        lookahead: Lookahead | None,
    ) -> None:
        self.epochs: list[Epoch] = []
        self.customers = CustomerDesk(world, book, scenario.promises)
        self._offers = OfferDesk(world, book, scenario.offers.lead_time, asks, ask, self._take_back)
        self._world, self._book, self._solve, self._lookahead = world, book, solve, lookahead
        self._free_at, self._next_decision = world.env.now, inf
        self._process = world.env.process(self._work())

    def _work(self) -> Generator[simpy.Event, Any, None]:
        """Sleep through the epochs that have no news, and in which nothing falls due."""
        env, policy = self._world.env, self._world.policy
        while True:
            try:
                yield At(env, self._next_decision, Order.EPOCH)
            except simpy.Interrupt:
                continue
            self._free_at = policy.epoch_after(env.now)
            # What falls due before this must be settled now.
            horizon = self._free_at - MOMENT if policy.epoch else self._free_at + 3 * MOMENT
            self._decide(horizon)
            self.customers.answer(horizon)
            busy = [traveller for traveller in self._book.travellers.values() if traveller.steps]
            for traveller in busy:
                if self._offers.due(traveller) < horizon:
                    self._offers.make(traveller)
            due = min(
                [self.customers.next_answer_due, *(self._due(traveller, horizon) for traveller in busy)]
            )
            self._next_decision = max(
                self._free_at,
                min(policy.epoch_by(due) if policy.epoch else due - 2 * MOMENT, self._next_review()),
            )

    def _next_review(self) -> float:
        book, now = self._book, self._world.env.now
        if not (self._lookahead and book.travellers):
            return inf
        due = self._lookahead.next_review([name for name in book.waiting if name not in book.planned], now)
        return self._world.policy.epoch_from(due)

    def _due(self, traveller: Traveller, since: float) -> float:
        """The last moment to think again about their next pickup, or to make their next offer."""
        delay = self._world.policy.delay
        pickups = (step.set_off - delay for step in traveller.steps if step.stop.kind == "pickup")
        return min(self._offers.due(traveller), next((time for time in pickups if time >= since), inf))

    def _decide(self, horizon: float) -> None:
        world, book, now = self._world, self._book, self._world.env.now
        disturbed = set(book.new_crowdshippers)
        for name, traveller in book.travellers.items():
            if traveller.steps and self._due(traveller, now - MOMENT) < horizon:
                book.new_crowdshippers.add(name)
        if book.travellers and (book.waiting or any(book.travellers[name].steps for name in disturbed)):
            snapshot = take_snapshot(book, world.travel, world.policy, self._lookahead, now)
            problem = snapshot.problem
            if problem.requests and problem.crowdshippers:
                solution = self._solve(problem, snapshot.start, now)
                reassigned = self._commit(snapshot, solution.plan, disturbed)
                sizes = len(problem.requests), len(problem.crowdshippers), len(solution.plan.served)
                self.epochs.append(Epoch(now, *sizes, reassigned, replace(solution, plan=Plan())))
        book.new_requests.clear()
        book.new_crowdshippers.clear()

    def _commit(self, snapshot: Snapshot, plan: Plan, disturbed: set[str]) -> int:
        """Give new orders to those whose route has changed. Returns how many requests changed hands."""
        world, book, problem = self._world, self._book, snapshot.problem
        in_force = world.env.now + world.policy.delay
        before: dict[str, str] = {}
        after: dict[str, str] = {}
        for name, ahead in snapshot.outlooks.items():
            traveller, route = book.travellers[name], plan.routes.get(name, ())
            if not (route or traveller.steps):
                continue
            old = tuple(step.stop for step in traveller.steps[ahead.fixed :])
            if route == old and name not in disturbed:
                continue
            before |= {stop.request: name for stop in old if stop.kind == "pickup"}
            after |= {stop.request: name for stop in route if stop.kind == "pickup"}
            visits = [stop.visit(problem.request_by_id) for stop in route]
            times = set_off_times(world.travel, world.policy, problem.crowdshipper_by_id[name], visits)
            steps = [Step(s, s.visit(book.requests), t, in_force) for s, t in zip(route, times, strict=True)]
            traveller.follow(traveller.steps[: ahead.fixed] + steps, ahead.turn)
        book.planned |= after
        for request in before:
            if request not in after:
                self.customers.put_back(request)
        return sum(after.get(request, name) != name for request, name in before.items())

    def receive(self, request: Request) -> None:
        self.customers.receive(request)
        self._wake()

    def welcome(self, traveller: Traveller) -> None:
        self._book.travellers[traveller.person.id] = traveller
        self.off_schedule(traveller)

    def cancel(self, request: str) -> None:
        """It is too late once the parcel is picked up, or if its crowdshipper has no other way to go."""
        book = self._book
        if request not in book.waiting:
            return
        traveller = book.travellers[book.planned[request]] if request in book.planned else None
        if traveller and not self._has_way(traveller, traveller.without({request})):
            return
        self.customers.close(request, "cancelled")
        if traveller:
            self._take_back(traveller, {request})

    def picked_up(self, request: str) -> None:
        self.customers.picked_up(request)

    def off_schedule(self, traveller: Traveller) -> None:
        self._book.new_crowdshippers.add(traveller.person.id)
        self._wake()

    def left(self, traveller: Traveller) -> None:
        name = traveller.person.id
        del self._book.travellers[name]
        self._book.new_crowdshippers.discard(name)
        for step in traveller.steps:
            if step.stop.kind == "pickup":
                self._world.log(Event(self._world.env.now, "stranded", name, step.stop.request))
                self.customers.put_back(step.stop.request)
                self._wake()

    def _take_back(self, traveller: Traveller, requests: Collection[str]) -> None:
        """Remove requests from their orders, with any that they have not been asked about."""
        dropped = dict.fromkeys(
            [*requests, *(step.stop.request for step in self._offers.unoffered(traveller))]
        )
        traveller.follow(traveller.without(dropped), traveller.turning_point(traveller.driven))
        for request in dropped:
            if request in self._book.waiting:
                self.customers.put_back(request)
        self.off_schedule(traveller)

    def _has_way(self, traveller: Traveller, steps: list[Step]) -> bool:
        travel = self._world.travel
        places = [
            traveller.leg.end if traveller.leg else traveller.place,
            *(step.visit.place for step in steps),
        ]
        legs = [travel.leg(a, b) for a, b in pairwise(places)]
        return all(isfinite(km) for km, _ in [*legs, final_leg(travel, traveller.person, places[-1])])

    def _wake(self) -> None:
        time = max(self._free_at, self._world.policy.epoch_from(self._world.env.now))
        if time < self._next_decision:
            self._next_decision = time
            self._process.interrupt()
