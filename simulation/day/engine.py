"""The day from first release to last arrival. It stops at each decision, checks it and applies it."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from crowdship.model.columns import columns_of
from crowdship.read_only import Log
from simulation.day.arrivals import Arrivals
from simulation.day.customers import Customers
from simulation.day.kernels.records import NOBODY
from simulation.day.kernels.set_off import Commitments, commitments
from simulation.day.offers import Offers
from simulation.day.orders import Orders
from simulation.day.rivals import ask_rivals
from simulation.day.setup import Setup
from simulation.day.snapshot import Snapshot, take_snapshot
from simulation.day.solving import Solver
from simulation.day.state import State
from simulation.day.trips import Trips
from simulation.events import MOMENT, Epoch
from simulation.market.behaviour import DAY
from simulation.policies.decision import Decision, ImpossibleDecision, as_decision
from simulation.policies.observation import History, Observation, shown_problem

MOST_QUICK_WAKES = 100


class Engine:
    """Call `advance`, `observe` and `apply` in turn, until `advance` returns False."""

    def __init__(self, setup: Setup) -> None:
        self.state = state = State(setup)
        self.epochs = Log[Epoch]()
        self._customers = Customers(state)
        self._trips = Trips(state, self._customers)
        self._offers = Offers(state, self._customers, self._trips)
        self.arrivals = Arrivals(state, self._customers, self._trips, self._offers)
        self._solver = Solver(setup.scenario.solver, setup.streams)
        self._rng = setup.streams.stream("policy")
        self._snapshot: Snapshot | None = None
        self._closed = False
        self._quick_wakes = 0
        self.arrivals.start()

    def advance(self) -> bool:
        """Let time pass until the next decision, skipping the epochs in which there is nothing to decide."""
        state = self.state
        self._snapshot = None
        while not state.clock.run_to_decision():
            if self._closed:
                return False
            self._closed = True
            self._customers.close_day()
            self._trips.dismiss_all()
        state.earliest_decision = state.setup.rules.epoch_after(state.clock.now)
        self._solver.searches = Log()
        return True

    def observe(self, fork: Callable[[Observation, int], Any] | None = None) -> Observation:
        state, setup, snapshot = self.state, self.state.setup, self.snapshot
        return Observation(
            now=state.clock.now,
            problem=shown_problem(snapshot.problem),
            plan=snapshot.plan,
            values=snapshot.values,
            request_numbers=snapshot.request_rows,
            changes=snapshot.changes,
            history=History(state.asked, state.announced, state.answers, setup.shown_past_days),
            rules=setup.rules,
            rng=self._rng,
            _solve=self._solver,
            _fork=fork,
        )

    @property
    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            self._snapshot = take_snapshot(self.state, due=set(self._commitments().due.tolist()))
        return self._snapshot

    def apply(self, given: Any) -> None:
        """Carry out a decision on the last observation. An impossible one raises, and changes nothing."""
        state = self.state
        decision = as_decision(given)
        try:
            orders = Orders(state, self.snapshot, decision)
            self._count_quick_wakes(decision)
        except ImpossibleDecision as error:
            faults = (
                f"the decision at {state.clock.now:.0f} s is impossible: {fault}" for fault in error.args
            )
            raise ImpossibleDecision(*faults) from None
        state.clock.resume()
        moved = orders.give(self._trips, self._offers)
        for request in moved.dropped:
            self._customers.put_back(request)
        state.changed_requests.clear()
        state.changed_trips.clear()
        self._log_epoch(moved.reassigned)
        self._customers.answer(self._horizon)

        planned = self._commitments()
        if len(planned.to_ask):
            made = self._offers.make(sorted(set(planned.to_ask.tolist())))
            if state.setup.rules.ask > 1:
                ask_rivals(state, self.snapshot, orders.routes, self._offers, made)
            planned = self._commitments()
        self._plan_next_decision(min(planned.next_due, self._customers.next_answer_due), decision.wake_at)

    @property
    def _horizon(self) -> float:
        """What falls due before this must be settled at the present decision."""
        next_possible = self.state.earliest_decision
        return next_possible - MOMENT if self.state.setup.rules.epoch else next_possible + 3 * MOMENT

    def _commitments(self) -> Commitments:
        state = self.state
        rules = state.setup.timing_rules
        return commitments(state.released, state.progress.rows, rules, state.clock.now, self._horizon)

    def _plan_next_decision(self, due: float, wake_at: float | None) -> None:
        state, rules = self.state, self.state.setup.rules
        time = rules.epoch_by(due) if rules.epoch else due - 2 * MOMENT
        if wake_at is not None:
            # A policy that always asks to be woken must not keep a finished day going.
            goes_on = state.clock.peek() < inf or (state.trips and wake_at <= state.events[-1].time + DAY)
            if goes_on:
                time = min(time, rules.epoch_from(float(wake_at)))
        state.clock.decide_at(max(state.earliest_decision, time))

    def _count_quick_wakes(self, decision: Decision) -> None:
        """Without epochs, a policy that always wakes again in an instant would keep a day from ending."""
        state, wake_at = self.state, decision.wake_at
        if state.setup.rules.epoch or wake_at is None or wake_at >= state.clock.now + 1:
            self._quick_wakes = 0
        elif self._quick_wakes < MOST_QUICK_WAKES:
            self._quick_wakes += 1
        else:
            raise ImpossibleDecision(
                f"wake_at has been less than a second ahead {MOST_QUICK_WAKES} times in a row; times are "
                "seconds, and the policy is called anyway whenever something happens"
            )

    def _log_epoch(self, reassigned: int) -> None:
        state, snapshot = self.state, self.snapshot
        requests, people = columns_of(snapshot.problem)
        if not (requests and people):
            return
        has_carrier = state.statuses.rows["planned_for"][snapshot.request_rows] != NOBODY
        epoch = Epoch(
            time=state.clock.now,
            requests=len(requests),
            crowdshippers=len(people),
            planned=int(np.count_nonzero(has_carrier | requests.rows["on_board"])),
            reassigned=reassigned,
            searches=tuple(self._solver.searches),
        )
        self.epochs.append(epoch)

    def change_future(self, setup: Setup) -> None:
        """Have a fresh copy go on in another setup, which has the same rows so far."""
        state = self.state
        self.arrivals.forget_future()
        driving = self._trips.forget_delays()
        state.setup = setup
        state.statuses = state.statuses.continued(len(state.asked), len(setup.requests))
        state.progress = state.progress.continued(state.trips_begun, len(setup.people))
        self._solver = Solver(setup.scenario.solver, setup.streams)
        self._rng = setup.streams.stream("policy")
        self._snapshot = None
        self._closed = False
        state.clock.resume()
        for row in driving:
            self._trips.draw_delay(row)
        self.arrivals.start()
        state.clock.start_up()

    def __getstate__(self) -> dict[str, Any]:
        """A copy takes its own snapshot, which is quicker than copying this one."""
        return vars(self) | {"_snapshot": None}
