"""Adaptive pay: the platform posts no tariff, and prices each offer by what the answers so far have shown.

It stands between the engine and any policy. The policy is shown estimated rates, and so chooses whom to ask.
Each offer in its decision then gets the bonus with the highest expected profit.
"""

from dataclasses import replace
from math import floor, inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdship.kernels.model import Records
from crowdship.kernels.timetable.legs import measure_legs
from crowdship.kernels.timetable.plans import Timetable, time_one_route, timetable_of
from crowdship.model.columns import Crowdshippers, Floats, Numbers, Requests, columns_of
from crowdship.model.problem import Crowdshipper, Problem
from crowdship.read_only import Log, SharedTuple, frozen
from crowdship.travel import Travel
from simulation.policies.decision import Decision, ImpossibleDecision, as_decision, is_number, revise
from simulation.policies.expectations import Expectations
from simulation.policies.observation import Answer, History, Observation
from simulation.policies.opportunity_cost import OpportunityCosts

# Routes are planned at the rate that is enough with this probability. It is low, since asking costs little.
PLANNING_SHARE = 0.3
# Earlier arrivals are shown at new rates once the estimate has moved by this share.
NOTABLE_CHANGE = 0.1
# An offer for a required parcel may be as high as if the parcel were worth this many typical ones.
REQUIRED_WORTH = 100


class AdaptivePay:
    def __init__(self) -> None:
        self._expectations: Expectations | None = None
        self._costs, self._learnt, self._price = OpportunityCosts(), 0, 1.0
        self._tariff, self._shown_tariff = (0.0, 0.0), (0.0, 0.0)
        self._tariffs: dict[str, tuple[float, float]] = {}
        self._accepted: dict[str, Answer] = {}
        self._refused: dict[tuple[str, str], int] = {}
        self._least_time: dict[tuple[str, frozenset[str]], float] = {}
        self._people = Log[Crowdshipper]()
        self._past_days = SharedTuple[Problem]()

    def estimate(self, seen: Observation) -> Observation:
        """The observation, with what the platform expects to pay in place of each crowdshipper's rates."""
        self._learn(seen)
        requests, people = columns_of(seen.problem)
        rows = people.rows.copy()
        crowd = np.ones(len(rows), bool)
        crowd[[people.number[van] for van in seen.rules.vans if van in people.number]] = False
        rows["rate"][crowd], rows["hourly_rate"][crowd] = self._tariff
        for name in self._tariffs.keys() & people.ids:
            row, (rate, hourly_rate) = rows[people.number[name]], self._tariffs[name]
            row["rate"], row["hourly_rate"] = rate, hourly_rate
        people = Crowdshippers(people.ids, frozen(rows), people.speeds)
        problem = replace(
            seen.problem, requests=Requests(requests.ids, requests.rows, people), crowdshippers=people
        )
        return replace(seen, problem=problem, history=self._history(seen.history))

    def _learn(self, seen: Observation) -> None:
        if self._expectations is None and len(seen.requests):
            self._price = float(np.median(seen.requests["price"])) or 1.0
            self._expectations = Expectations(self._price)
        elif len(seen.history.answers) == self._learnt:
            return
        expectations, answers = self._expectations, seen.history.answers[self._learnt :]
        assert expectations
        self._learnt += len(answers)
        for answer in answers:
            # Whoever does not mind their time is left to wait on the way, which is no part of their effort.
            offer = answer.crowdshipper, frozenset(answer.requests)
            answer = answer._replace(extra_seconds=self._least_time.pop(offer, answer.extra_seconds))
            expectations.learn(answer)
            if answer.accepted:
                self._accepted[answer.crowdshipper] = answer
            for request in () if answer.accepted else answer.requests:
                pair = request, answer.crowdshipper
                self._refused[pair] = self._refused.get(pair, 0) + 1
        for name in {answer.crowdshipper for answer in answers}:
            self._tariffs[name] = expectations.tariff(expectations.of(name), PLANNING_SHARE)
        self._tariff = expectations.tariff(expectations.of(None), PLANNING_SHARE)

    def _history(self, history: History) -> History:
        def rated(people: Any) -> list[Crowdshipper]:
            return [replace(c, rate=self._tariff[0], hourly_rate=self._tariff[1]) for c in people]

        # Twenty km in an hour is as good a trip as any to compare tariffs on.
        now, shown = (20 * rate + hourly_rate for rate, hourly_rate in (self._tariff, self._shown_tariff))
        if abs(now - shown) >= NOTABLE_CHANGE * shown:
            self._shown_tariff = self._tariff
            self._people = Log()
            self._past_days = SharedTuple(
                replace(d, crowdshippers=rated(d.crowdshippers)) for d in history.past_days
            )
        self._people += rated(history.crowdshippers[len(self._people) :])
        return History(history.requests, self._people, history.answers, self._past_days)

    def price(self, seen: Observation, given: Any) -> Decision:
        """The decision on an observation from `estimate`, with a bonus for each offer that it may lead to."""
        decision = as_decision(given)
        try:
            routes, changed = revise(seen.problem, seen.plan, decision)
        except ImpossibleDecision:
            return decision  # The engine will name the faults.
        if not all(map(is_number, decision.bonus.values())):
            return decision
        people = columns_of(seen.problem)[1]
        named = (*seen.changes.due, *seen.changes.crowdshippers, *decision.set_off, *decision.bonus)
        numbers = dict.fromkeys([*changed, *(people.number[name] for name in named if name in people.number)])
        asked = [k for k in numbers if len(routes.stops_of(k)) and people.ids[k] not in seen.rules.vans]
        if not asked:
            return decision
        bonus = dict(decision.bonus)
        costs = self._costs.estimate(seen)[0]
        for number in asked:
            name = people.ids[number]
            if bonus.get(name, 0.0) >= 0:
                bonus[name] = bonus.get(name, 0.0) + self._bonus(seen, number, routes.stops_of(number), costs)
        return replace(decision, bonus=bonus)

    def _bonus(self, seen: Observation, carrier: int, stops: Numbers, costs: Floats) -> float:
        """`costs` are what each request may yet earn with somebody else. They fall as deadlines near."""
        requests, people = columns_of(seen.problem)
        name = people.ids[carrier]
        is_new = requests.rows["carrier"][stops >> 1] < 0
        new = sorted(set((stops[is_new] >> 1).tolist()))
        if not (new and self._expectations):
            return 0.0
        table = timetable_of(seen.problem, np.full(len(stops), carrier), stops)
        if last := self._accepted.get(name):
            added = _added_effort(seen.problem.travel, table, np.array([False, *is_new, False]))
            effort = np.array([last.detour_km, last.extra_seconds]) + added
            owed = last.pay
        else:
            effort = _effort(table, table.calls)
            owed = people.rows["minimum_pay"].item(carrier)
        self._least_time[name, frozenset(requests.ids[number] for number in new)] = effort[1]
        pay, enough = self._expectations.offers(self._expectations.of(name), *effort)
        pay = np.concatenate([[owed], pay[above := pay > owed]])
        enough = np.concatenate([[enough[~above].max(initial=0.0)], enough[above]])
        worth = seen.values[new].sum() + REQUIRED_WORTH * self._price * requests.rows["required"][new].sum()
        gains = worth - costs[new].sum() - (pay - owed * (last is not None))
        refusals = max(self._refused.get((requests.ids[number], name), 0) for number in new)
        tries = 1 + min(seen.rules.retries - refusals, _rounds_left(seen, table.calls))
        return float(pay[first_offer(gains, enough, tries)] - owed)


def first_offer(gains: Floats, enough: Floats, tries: int) -> int:
    """Which of some rising offers to begin with, for the most expected gain from `tries` offers.

    `gains` are what each would gain if accepted, and `enough` is the probability that it would be.
    """
    useful = np.flatnonzero((gains > 0) & (np.diff(enough, prepend=-1.0) > 1e-6))
    if not len(useful):
        return 0
    gains, enough = gains[useful], enough[useful]
    after_refusal = np.zeros(len(useful))
    for _ in range(tries - 1):
        next_offer = (enough - enough[:, None]) * gains + after_refusal
        after_refusal = np.triu(next_offer, 1).max(axis=1)
    return int(useful[np.argmax(enough * gains + after_refusal)])


def _effort(table: Timetable, calls: Records) -> Floats:
    """The detour in km and the extra seconds of the table's one crowdshipper."""
    return np.array(time_one_route(calls, table.people, table.speeds, table.carriers.item(0)))


def _added_effort(travel: Travel, table: Timetable, is_new: NDArray[np.bool_]) -> Floats:
    """What the new calls add to a route. If its way leads past them in any case, that is only time."""
    fewer = table.calls[~is_new]
    measure_legs(travel, fewer, np.array([0, len(fewer)]))
    without = _effort(table, fewer)
    if not np.isfinite(without).all():
        passing = table.calls.copy()
        passing["opens"][is_new] = -inf
        passing["closes"][is_new] = inf
        passing["service"][is_new] = 0.0
        passing["max_time_aboard"][is_new] = inf
        without = _effort(table, passing)
    return _effort(table, table.calls) - without


def _rounds_left(seen: Observation, calls: Records) -> int:
    """How many more decisions could still offer a route, whose calls have their earliest times."""
    origin, later = calls[0], calls[1:]
    waited = np.cumsum(later["start"] - later["arrive"])
    slack = min(origin.closes - origin.opens, (later["closes"] - later["start"] + waited).min())
    rules = seen.rules
    gap = rules.epoch_from(seen.now + max(rules.delay, 1.0)) - seen.now
    return floor(max(0.0, slack) / gap + 1e-9) if slack < inf else rules.retries
