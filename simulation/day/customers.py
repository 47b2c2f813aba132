"""The platform's dealings with customers: promises, the courier, and expiry."""

from dataclasses import replace
from math import inf

import numpy as np

from crowdship.model.problem import Request, handling_of
from simulation.day.clock import Order, Waits
from simulation.day.kernels.records import NOBODY
from simulation.day.state import State
from simulation.events import Event, Kind


def deadline(request: Request) -> float:
    """After this, no pickup can be in time."""
    return min(request.pickup.closes, request.delivery.closes)


class Customers:
    """Requests go by their row."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._unanswered: dict[int, float] = {}
        """For each customer who is owed a yes or no, the last moment to start deciding."""
        self._before_last_call: set[int] = set()

    def receive(self, request: Request) -> int:
        """Take on the next request of the setup, and return its row."""
        state, setup = self._state, self._state.setup
        row = len(state.asked)
        state.asked.append(request)
        state.changed_requests.add(row)
        handling = handling_of(request, None)
        state.shortest_job = min(state.shortest_job, handling.pickup_service + handling.delivery_service)
        if request.id in setup.forbidden:
            state.refused[request.id] = tuple(setup.forbidden[request.id])
        status = state.statuses.row(row)
        status.waiting = True
        status.required = request.required
        status.stake = request.price
        status.courier_until = -inf
        state.unplan(row)
        if setup.terms.courier.exists:
            self._before_last_call.add(row)
            self._quote_courier(row)
        promises = setup.scenario.promises
        if promises.answer_within is not None:
            self._unanswered[row] = state.clock.now + promises.answer_within - setup.rules.decision_time
            if promises.accept == "all":
                self._promise(row)
        state.clock.start(self._watch, row)
        return row

    @property
    def next_answer_due(self) -> float:
        return next(iter(self._unanswered.values()), inf)

    def answer(self, next_decision: float) -> None:
        """Say yes or no to everybody who cannot wait for the next decision."""
        while self._unanswered and self.next_answer_due < next_decision:
            row = next(iter(self._unanswered))
            status = self._state.statuses.row(row)
            if status.planned_for != NOBODY or self._state.clock.now <= status.courier_until:
                self._promise(row)
            else:
                self.close(row, "rejected")

    def picked_up(self, row: int) -> None:
        if row in self._unanswered:
            self._promise(row)
        status = self._state.statuses.row(row)
        status.waiting = False
        status.picked_up = self._state.clock.now
        self._state.unplan(row)

    def close(self, row: int, kind: Kind) -> None:
        was_unanswered = self._unanswered.pop(row, None) is not None
        self._state.statuses.row(row).waiting = False
        self._state.unplan(row)
        self._log("rejected" if was_unanswered and kind == "expired" else kind, row)

    def put_back(self, row: int) -> None:
        """A request has lost its crowdshipper."""
        state = self._state
        state.unplan(row)
        state.changed_requests.add(row)
        if state.clock.now > deadline(state.asked[row]):
            self.close(row, "expired")

    def close_day(self) -> None:
        """Requests with no deadline wait until nothing else will happen."""
        for row in np.flatnonzero(self._state.released["waiting"]).tolist():
            if not self._call_courier(row):
                self.close(row, "expired")

    def _promise(self, row: int) -> None:
        setup = self._state.setup
        status = self._state.statuses.row(row)
        del self._unanswered[row]
        if setup.scenario.promises.binds:
            status.required = True
        else:
            status.stake += setup.scenario.promises.penalty
        if setup.terms.courier.exists:
            self._quote_courier(row)
        self._log("promised", row)

    def _quote_courier(self, row: int) -> None:
        courier = self._state.setup.terms.courier
        status = self._state.statuses.row(row)
        request = replace(self._state.asked[row], price=status.stake, required=status.required)
        fee = courier.fee(request)
        if fee is not None:
            status.courier_fee = fee
            status.courier_until = courier.last_call(request)

    def _watch(self, row: int) -> Waits:
        """A request that nobody is to fetch goes to the courier at their last call, or else expires."""
        state = self._state
        request = state.asked[row]
        if row in self._before_last_call:
            yield state.clock.at(state.setup.terms.courier.last_call(request), Order.EXPIRY)
            self._before_last_call.remove(row)
            if self._is_unplanned(row):
                self._call_courier(row)
        yield state.clock.at(deadline(request), Order.EXPIRY)
        if self._is_unplanned(row):
            self.close(row, "expired")

    def _is_unplanned(self, row: int) -> bool:
        status = self._state.statuses.row(row)
        return bool(status.waiting and status.planned_for == NOBODY)

    def _call_courier(self, row: int) -> bool:
        """Returns whether they take it."""
        state = self._state
        status = state.statuses.row(row)
        if state.clock.now - 1e-9 > status.courier_until:
            return False
        self.picked_up(row)
        state.events += state.setup.terms.courier.trip(state.asked[row], state.clock.now, status.courier_fee)
        return True

    def _log(self, kind: Kind, row: int) -> None:
        state = self._state
        state.events.append(Event(state.clock.now, kind, request=state.asked[row].id))
