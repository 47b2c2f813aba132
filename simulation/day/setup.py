"""All of a day that never changes while it runs."""

from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np

from crowdship.kernels.model import for_kernels, pack_speeds
from crowdship.model.columns import columns_of
from crowdship.model.plan import final_leg
from crowdship.model.problem import Crowdshipper
from crowdship.read_only import SharedTuple, shared
from simulation.day.kernels.records import TimingRules
from simulation.market import Market
from simulation.market.behaviour import Behaviour
from simulation.market.past_days import PastDay
from simulation.market.random_streams import RandomStreams
from simulation.market.terms import Terms, by_release
from simulation.policies.observation import shown_problem
from simulation.policies.rules import Rules
from simulation.scenario import Scenario


@shared
class Setup:
    """Copies of a day share it. It holds the day's future, so a fork gets another.

    Whoever takes part has a row, in order of release. So those released so far always have the first rows.
    """

    def __init__(
        self,
        scenario: Scenario,
        market: Market,
        terms: Terms,
        streams: RandomStreams,
        past_days: tuple[PastDay, ...],
    ) -> None:
        self.scenario = scenario
        self.market = market
        self.terms = terms
        self.streams = streams
        self.past_days = past_days
        self.shown_past_days = SharedTuple(shown_problem(day.problem) for day in past_days)
        self.travel = terms.problem.travel
        self.behaviour = Behaviour(scenario, terms.true_market, streams)
        self.rules = rules = Rules.of(scenario, terms.vans)
        self.timing_rules = TimingRules(
            epoch=float(rules.epoch),
            delay=float(rules.delay),
            lead_time=float(rules.lead_time),
            stretch=float(rules.stretch),
            patience=float(rules.patience),
            en_route=rules.en_route,
            limits_wait=rules.max_wait is not None,
            commits_late=rules.commit == "late",
        )

        self.all_requests = by_release(terms.problem.requests)
        self.all_people = by_release(terms.problem.crowdshippers)
        releases = [member.release or 0.0 for side in (self.all_requests, self.all_people) for member in side]
        self.first_release = min(releases, default=0.0)
        self.last_release = max(releases, default=0.0)

        self.requests = [request for request in self.all_requests if not terms.declines(request)]
        self.left_out = {person.id for person in self.all_people if not self._can_take_part(person)}
        self.people = [person for person in self.all_people if person.id not in self.left_out]
        self.visits = [visit for request in self.requests for visit in (request.pickup, request.delivery)]
        """By the number of the stop."""
        requests, people = columns_of(
            replace(terms.problem, requests=self.requests, crowdshippers=self.people)
        )
        self.request_rows = for_kernels(requests.rows)
        self.people_rows = for_kernels(people.rows)
        self.request_ids = np.array(requests.ids, dtype=object)
        self.people_ids = np.array(people.ids, dtype=object)
        self.profiles = people.speeds
        self.speeds = pack_speeds(people.speeds)
        self.forbidden: dict[str, list[str]] = {}
        """For each request, the crowdshippers who may not serve it."""
        for request, person in terms.problem.forbidden:
            self.forbidden.setdefault(request, []).append(person)

    def _can_take_part(self, person: Crowdshipper) -> bool:
        in_time = (person.release or 0.0) <= person.origin.closes
        return in_time and isfinite(final_leg(self.travel, person, person.origin.place)[0])

    def share_released(self, now: float) -> float:
        """How far a time is from the first release to the last."""
        return min(1.0, max(0.0, now - self.first_release) / (self.last_release - self.first_release + 1))

    def __reduce__(self) -> tuple[Any, ...]:
        return Setup, (self.scenario, self.market, self.terms, self.streams, self.past_days)
