"""What people will really do. The dispatcher learns of it only as it happens."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, inf, log1p, sqrt, tanh

from crowdship.model.check import PAY_SLACK
from crowdship.model.problem import Crowdshipper, Problem, Request
from simulation.events import MOMENT
from simulation.market.random_streams import RandomStreams
from simulation.market.terms import UserRule
from simulation.scenario import Scenario

DAY = 86400.0


@dataclass(frozen=True)
class Offer:
    """What an acceptance rule is given. The figures are for the whole trip, earlier jobs included."""

    crowdshipper: Crowdshipper
    requests: tuple[str, ...]
    pay: float
    expected: float
    detour_km: float
    extra_seconds: float = 0.0


@dataclass(frozen=True)
class Behaviour:
    """Every draw is named after the person concerned, so that it is the same in every case of a study."""

    scenario: Scenario
    true_market: Problem
    streams: RandomStreams

    def cancels_at(self, request: Request, now: float = -inf) -> float | None:
        """When a customer cancels who has not done so by `now`, or None if they never do."""
        share = self.scenario.disruption.cancel_share
        if not share:
            return None
        release = request.release or 0.0
        end = max(release, min(request.pickup.closes, request.delivery.closes, release + DAY))
        since = release
        if now > release + MOMENT:
            if now >= end:
                return None
            passed = (now - release) / (end - release)
            share = share * (1 - passed) / (1 - share * passed)
            since = now
        if self.streams.uniform("cancels", request.id) >= share:
            return None
        return since + (end - since) * self.streams.uniform("cancels at", request.id)

    def shows_up(self, crowdshipper: str) -> bool:
        share, is_van = (
            self.scenario.disruption.no_show_share,
            crowdshipper not in self.true_market.crowdshipper_by_id,
        )
        return not share or is_van or self.streams.uniform("shows up", crowdshipper) >= share

    def minds_time(self, crowdshipper: str) -> bool:
        person = self.true_market.crowdshipper_by_id.get(crowdshipper)
        return person is not None and person.minds_time

    def slowdown(self, crowdshipper: str, leg: int) -> float:
        """Actual over planned time on a person's nth leg: log-normal, with a mean of 1."""
        if not self.scenario.disruption.travel_noise:
            return 1.0
        variance = log1p(self.scenario.disruption.travel_noise**2)
        return exp(sqrt(variance) * self.streams.normal("slowdown", crowdshipper, leg) - variance / 2)

    def accepts(
        self,
        crowdshipper: str,
        requests: tuple[str, ...],
        pay: float,
        km: float,
        parcels: Sequence[str],
        extra_seconds: float = 0.0,
    ) -> bool:
        """Whether they take on `requests`. The rest is for the whole trip, with all its `parcels`."""
        person, settings = self.true_market.crowdshipper_by_id[crowdshipper], self.scenario.offers
        rewards = sum(
            self.true_market.reward(self.true_market.request_by_id[name], person) for name in parcels
        )
        expected = person.pay(km, len(parcels), extra_seconds, rewards)
        if person.expects:
            expected = max(expected, person.expects.pay(km, extra_seconds))
        offer = Offer(person, requests, pay, expected, km, extra_seconds)
        if settings.rule != "expectation":
            rule = UserRule("offers.rule", settings.rule)
            probability = rule.number(rule(offer), 1)
        elif settings.softness:
            # The logistic curve, in a form that cannot overflow.
            probability = (1 + tanh((offer.pay - offer.expected) / settings.softness / 2)) / 2
        else:
            probability = offer.pay >= offer.expected - PAY_SLACK
        return self.streams.uniform("accepts", crowdshipper, *sorted(requests)) < probability
