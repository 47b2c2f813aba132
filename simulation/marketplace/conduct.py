"""What people will really do. The dispatcher learns of it only as it happens."""

from dataclasses import dataclass
from math import exp, log1p, sqrt, tanh

from crowdship.problem import Crowdshipper, Problem, Request
from simulation.chance import Chance
from simulation.marketplace.rules import UserRule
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


@dataclass(frozen=True)
class Conduct:
    """Every draw is named after the person concerned, so that it is the same in every case of a study."""

    scenario: Scenario
    own: Problem
    chance: Chance

    def cancels_at(self, request: Request) -> float | None:
        if self.chance.uniform("cancels", request.id) >= self.scenario.disruption.cancel_share:
            return None
        release = request.release or 0.0
        span = min(request.pickup.closes, request.delivery.closes, release + DAY) - release
        return release + max(0.0, span) * self.chance.uniform("cancels at", request.id)

    def shows_up(self, crowdshipper: str) -> bool:
        is_van = crowdshipper not in self.own.crowdshipper_by_id
        return (
            is_van or self.chance.uniform("shows up", crowdshipper) >= self.scenario.disruption.no_show_share
        )

    def slowdown(self, crowdshipper: str, leg: int) -> float:
        """Actual over planned time on a person's nth leg: log-normal, with a mean of 1."""
        if not self.scenario.disruption.travel_noise:
            return 1.0
        variance = log1p(self.scenario.disruption.travel_noise**2)
        return exp(sqrt(variance) * self.chance.normal("slowdown", crowdshipper, leg) - variance / 2)

    def accepts(
        self, crowdshipper: str, requests: tuple[str, ...], pay: float, km: float, parcels: int
    ) -> bool:
        person, settings = self.own.crowdshipper_by_id[crowdshipper], self.scenario.offers
        offer = Offer(person, requests, pay, person.pay(km, parcels), km)
        if settings.rule != "expectation":
            rule = UserRule("offers.rule", settings.rule)
            probability = rule.number(rule(offer), 1)
        elif settings.softness:
            # The logistic curve, in a form that cannot overflow.
            probability = (1 + tanh((offer.pay - offer.expected) / settings.softness / 2)) / 2
        else:
            probability = offer.pay >= offer.expected - 1e-9
        return self.chance.uniform("accepts", crowdshipper, *sorted(requests)) < probability
