"""The market on the platform's terms: what it asks of customers, and what it pays for carrying."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf, isfinite, nan

from crowdship.problem import Crowdshipper, Problem, Request
from simulation.market import Market
from simulation.marketplace.backup import Courier, vans
from simulation.marketplace.rules import UserRule
from simulation.scenario import Scenario
from simulation.scenario.marketplace import PriceSettings


@dataclass(frozen=True)
class Terms:
    problem: Problem
    """Every request at the price asked; every crowdshipper at the pay offered, and the vans."""
    own: Problem
    """The same people at their own willingness to pay and their own rates. The dispatcher never sees it."""
    vans: frozenset[str]
    courier: Courier
    known_rates: Mapping[str, float]
    """Own rates that the platform knows and that lie above its pay for a km, by crowdshipper."""

    def declines(self, request: Request) -> bool:
        return request.price > self.own.request_by_id[request.id].price + 1e-9


def set_terms(scenario: Scenario, market: Market) -> Terms:
    own = market.problem
    known = _knows_rates(scenario)
    crowd = [at_platform_pay(scenario, person) for person in own.crowdshippers]
    fleet = vans(scenario, own)
    pairs = zip(own.crowdshippers, crowd, strict=True)
    return Terms(
        replace(own, requests=_priced(scenario.prices, own), crowdshippers=crowd + fleet),
        own,
        frozenset(van.id for van in fleet),
        Courier(scenario.backup, own.travel),
        {person.id: person.rate for person, paid in pairs if known and person.rate > paid.rate},
    )


def _priced(prices: PriceSettings, own: Problem) -> list[Request]:
    def price(request: Request) -> float:
        if prices.rule == "own":
            return prices.share * request.price
        km = own.travel.leg(request.pickup.place, request.delivery.place)[0]
        km = km if isfinite(km) else 0.0
        if prices.rule == "posted":
            return prices.base + prices.per_km * km
        rule = UserRule("prices.rule", prices.rule)
        return rule.number(rule(request, km), inf)

    return [replace(request, price=price(request)) for request in own.requests]


def _knows_rates(scenario: Scenario) -> bool:
    return scenario.offers.expectations_known or scenario.pay.rule == "own" or scenario.mode == "offline"


def at_platform_pay(scenario: Scenario, person: Crowdshipper) -> Crowdshipper:
    pay = scenario.pay
    if pay.rule == "own":
        return replace(
            person, rate=person.rate * (1 + pay.margin), minimum_pay=max(person.minimum_pay, pay.minimum)
        )
    amounts = {"per_km": pay.per_km, "per_parcel": pay.per_parcel, "minimum": pay.minimum}
    if pay.rule != "posted":
        rule = UserRule("pay.rule", pay.rule)
        given = rule(person if _knows_rates(scenario) else replace(person, rate=nan))
        if not isinstance(given, Mapping) or not given.keys() <= amounts.keys():
            raise rule.fault(f"must return a dict with keys among {', '.join(amounts)}, not {given!r}")
        amounts |= {key: rule.number(value, inf) for key, value in given.items()}
    minimum = max(amounts["minimum"], pay.minimum)
    return replace(
        person, rate=amounts["per_km"], parcel_pay=amounts["per_parcel"], minimum_pay=minimum, fixed_cost=0.0
    )
