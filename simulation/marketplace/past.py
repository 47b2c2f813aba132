"""The crowds of past days, on the platform's terms, for the look-ahead to learn from."""

from crowdship.errors import InputError
from crowdship.formats import read_instance
from crowdship.problem import Crowdshipper, Problem
from simulation.market.build import with_releases
from simulation.marketplace.terms import at_platform_pay
from simulation.scenario import Scenario


def past_crowds(scenario: Scenario, today: Problem) -> list[list[Crowdshipper]]:
    if not (scenario.dispatch.lookahead and scenario.dispatch.past_days):
        return []
    crowds, own_trips = [], _trips(today)
    for file in scenario.dispatch.past_days:
        past = with_releases(read_instance(file), scenario.market)
        if past.travel.geographic != today.travel.geographic:
            raise InputError(f"dispatch.past_days: {file} has another kind of coordinates than the market")
        if 2 * len(_trips(past) & own_trips) > len(today.crowdshippers):
            raise InputError(
                f"dispatch.past_days: {file} holds most of the day's own crowdshippers, "
                "which would show the dispatcher its future"
            )
        crowds.append([at_platform_pay(scenario, person) for person in past.crowdshippers])
    return crowds


def _trips(problem: Problem) -> set[tuple[object, ...]]:
    return {(c.origin.place[:2], c.destination.place[:2], c.origin.opens) for c in problem.crowdshippers}
