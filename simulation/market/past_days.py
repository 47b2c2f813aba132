"""Past days, on the platform's terms, for a policy to learn from."""

from dataclasses import replace
from math import ceil
from typing import NamedTuple

from crowdship.errors import InputError
from crowdship.formats import read_instance
from crowdship.model.problem import Problem
from simulation.market.build import build_market, with_defaults
from simulation.market.random_streams import RandomStreams
from simulation.market.terms import Member, by_release, on_platform_terms
from simulation.scenario import Scenario

# A day that is sampled is drawn from this many times at most, so that little of what it tells is lost.
MOST_SAMPLES = 20


class PastDay(NamedTuple):
    problem: Problem
    """On the platform's terms."""
    true_market: Problem
    """Has the same people, and maybe more, on their own terms."""


def past_days(scenario: Scenario, today: Problem, streams: RandomStreams) -> tuple[PastDay, ...]:
    """They are sampled as today's market is, and hold only the customers who would accept their price."""
    market, days = scenario.market, list[PastDay]()
    own_trips = _trips(today) if scenario.dispatch.past_days else set()

    def sample(members: list[Member], kept: float) -> list[Member]:
        draws = streams.stream("past day", len(days), kept).random(len(members))
        return [member for member, draw in zip(by_release(members), draws, strict=True) if draw < kept]

    for file in scenario.dispatch.past_days:
        own = with_defaults(read_instance(file), scenario, streams)
        if own.travel.geographic != today.travel.geographic:
            raise InputError(f"dispatch.past_days: {file} has another kind of coordinates than the market")
        if 2 * len(_trips(own) & own_trips) > len(today.crowdshippers):
            raise InputError(
                f"dispatch.past_days: {file} holds most of the day's own crowdshippers, "
                "which would show the dispatcher its future"
            )
        past = _accepted(scenario, own)
        shares = (
            _share_to_take(market.request_sample, len(own.requests), len(today.requests)),
            _share_to_take(market.crowdshipper_sample, len(own.crowdshippers), len(today.crowdshippers)),
        )
        for _ in range(ceil(1 / max(min(shares), 1 / MOST_SAMPLES))):
            requests = sample(list(past.requests), shares[0])
            people = sample(list(past.crowdshippers), shares[1])
            days.append(PastDay(replace(past, requests=requests, crowdshippers=people), own))
    for number in range(1, scenario.dispatch.drawn_days + 1):
        # No day that is played has a replication below 1.
        own = build_market(scenario, -number).problem
        days.append(PastDay(_accepted(scenario, own), own))
    return tuple(days)


def _share_to_take(share: float, size: int, today: int) -> float:
    """A file that is plainly nearer in size to today's sample than to the whole is a sample already."""
    return 1.0 if share <= 0.5 and size * share**0.5 < today else share


def _accepted(scenario: Scenario, own: Problem) -> Problem:
    past = on_platform_terms(scenario, own)
    requests = [r for r, asked in zip(past.requests, own.requests, strict=True) if r.price <= asked.price]
    return replace(past, requests=requests)


def _trips(problem: Problem) -> set[tuple[object, ...]]:
    return {(c.origin.place[:2], c.destination.place[:2], c.origin.opens) for c in problem.crowdshippers}
