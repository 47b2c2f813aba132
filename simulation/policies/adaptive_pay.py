"""Adaptive pay: the platform posts no tariff, and prices each offer by what the answers so far have shown.

It stands between the engine and any policy. The policy is shown estimated rates, and so chooses whom to ask.
Each offer in its decision then gets the bonus with the highest expected profit.
"""

from dataclasses import replace
from math import floor, inf
from typing import Any

import numpy as np

from crowdship.alone import Floats
from crowdship.columns import Crowdshippers, NumberedRoutes, Requests, columns_of
from crowdship.plan import Route, best_schedule, detour_km, extra_seconds, schedule
from crowdship.problem import Crowdshipper, Visit
from crowdship.read_only import frozen
from simulation.day.decision import Decision, as_decision, changed_routes, is_number, plan_faults
from simulation.day.observation import Answer, History, Observation
from simulation.policies.expectations import Expectations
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
        self._people, self._past_days = list[Crowdshipper](), tuple[Any, ...]()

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
            self._shown_tariff, self._people = self._tariff, []
            self._past_days = tuple(
                replace(d, crowdshippers=rated(d.crowdshippers)) for d in history.past_days
            )
        self._people += rated(history.crowdshippers[len(self._people) :])
        return history._with_crowd(self._people, self._past_days)

    def price(self, seen: Observation, given: Any) -> Decision:
        """The decision on an observation from `estimate`, with a bonus for each offer that it may lead to."""
        decision, problem, changes = as_decision(given), seen.problem, seen.changes
        routes = changed_routes(problem, seen.plan, decision)
        if any(plan_faults(problem, seen.plan, routes)) or not all(map(is_number, decision.bonus.values())):
            return decision  # The engine will name the faults.
        in_force, numbers = NumberedRoutes.of(problem, seen.plan), columns_of(problem)[1].number
        for name in (*changes.due, *changes.crowdshippers, *decision.set_off, *decision.bonus):
            if name in numbers and name not in routes:
                routes[name] = in_force.route(numbers[name])
        routes = {name: route for name, route in routes.items() if route and name not in seen.rules.vans}
        bonus, costs = dict(decision.bonus), self._costs.estimate(seen)[0] if routes else np.zeros(0)
        for name, route in routes.items():
            if bonus.get(name, 0.0) >= 0:
                bonus[name] = bonus.get(name, 0.0) + self._bonus(seen, name, route, costs)
        return replace(decision, bonus=bonus)

    def _bonus(self, seen: Observation, name: str, route: Route, costs: Floats) -> float:
        """`costs` are what each request may yet earn with somebody else. They fall as deadlines near."""
        requests, people = columns_of(seen.problem)
        person, numbers = people[people.number[name]], [requests.number[stop.request] for stop in route]
        new = sorted({number for number in numbers if requests.rows["carrier"][number] < 0})
        if not (new and self._expectations):
            return 0.0
        visits = [getattr(requests[number], stop.kind) for number, stop in zip(numbers, route, strict=True)]
        if last := self._accepted.get(name):
            added = _added_effort(seen, person, visits, [number in new for number in numbers])
            effort, owed = np.array([last.detour_km, last.extra_seconds]) + added, last.pay
        else:
            effort, owed = _effort(seen, person, visits), person.minimum_pay
        self._least_time[name, frozenset(requests.ids[number] for number in new)] = effort[1]
        pay, enough = self._expectations.offers(self._expectations.of(name), *effort)
        pay = np.concatenate([[owed], pay[above := pay > owed]])
        enough = np.concatenate([[enough[~above].max(initial=0.0)], enough[above]])
        worth = seen.values[new].sum() + REQUIRED_WORTH * self._price * requests.rows["required"][new].sum()
        gains = worth - costs[new].sum() - (pay - owed * (last is not None))
        refusals = max(self._refused.get((requests.ids[number], name), 0) for number in new)
        tries = 1 + min(seen.rules.retries - refusals, _rounds_left(seen, person, visits))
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


def _effort(seen: Observation, person: Crowdshipper, visits: list[Visit]) -> Floats:
    """The detour in km and the extra seconds."""
    travel = seen.problem.travel
    calls = best_schedule(travel, person, visits)
    return np.array([detour_km(travel, person, calls), extra_seconds(travel, person, calls)])


def _added_effort(seen: Observation, person: Crowdshipper, visits: list[Visit], new: list[bool]) -> Floats:
    """What the `new` visits add to a route. If its way leads past them in any case, that is only time."""
    pairs = list(zip(visits, new, strict=True))
    without = _effort(seen, person, [visit for visit, is_new in pairs if not is_new])
    if not np.isfinite(without).all():
        without = _effort(
            seen, person, [Visit(visit.place, -inf) if is_new else visit for visit, is_new in pairs]
        )
    return _effort(seen, person, visits) - without


def _rounds_left(seen: Observation, person: Crowdshipper, visits: list[Visit]) -> int:
    """How many more decisions could still offer this route."""
    slack, waited = person.origin.closes - person.origin.opens, 0.0
    calls = schedule(seen.problem.travel, person, visits)
    for visit, call in zip([*visits, person.destination], calls[1:], strict=True):
        waited += call.start - call.arrive
        slack = min(slack, visit.closes - call.start + waited)
    rules = seen.rules
    gap = rules.epoch_from(seen.now + max(rules.delay, 1.0)) - seen.now
    return floor(max(0.0, slack) / gap + 1e-9) if slack < inf else rules.retries
