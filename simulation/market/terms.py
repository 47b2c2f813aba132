"""The market on the platform's terms: what it asks of customers, and what it pays for carrying."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite, nan
from numbers import Real
from typing import Any, TypeVar

from crowdship.errors import InputError, suggestion
from crowdship.model.problem import Crowdshipper, Expectation, Problem, Request, Visit
from crowdship.travel import Place
from crowdship.user_code import call_guarded, find_function
from simulation.market import Market
from simulation.market.amounts import carriers_handling
from simulation.market.courier import Courier
from simulation.market.fleets import Van, vans_of
from simulation.scenario import Scenario
from simulation.scenario.marketplace import Fleet

Member = TypeVar("Member", Request, Crowdshipper)


@dataclass(frozen=True)
class UserRule:
    """The function that a scenario's `key` names as `package.module:function`."""

    key: str
    name: str

    def __call__(self, *arguments: Any) -> Any:
        function = find_function(f"{self.key}:", self.name)
        return call_guarded(f"{self.key}: {self.name}", function, *arguments)

    def number(self, value: Any, most: float) -> float:
        if not (isinstance(value, Real) and isfinite(value) and 0 <= float(value) <= most):
            raise self.fault(f"must give a finite number from 0 to {most:g}, not {value!r}")
        return float(value)

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.key}: {self.name} {cause}")


@dataclass(frozen=True)
class Terms:
    problem: Problem
    """Every request at the price asked; every crowdshipper at the pay offered, and the vans."""
    true_market: Problem
    """The same people at their own willingness to pay and their own rates. No policy ever sees it."""
    vans: Mapping[str, Van]
    fleets: tuple[Fleet, ...]
    """All that the scenario prices, even with no van rostered."""
    courier: Courier
    missed_penalty: float | None
    """For a required request that is not delivered. None stands for the cost of a trip for it alone."""

    def idle_cost(self, name: str) -> float:
        """What somebody costs whether or not they are used."""
        return self.vans[name].idle_cost if name in self.vans else 0.0

    @property
    def idle_costs(self) -> float:
        return sum(van.idle_cost for van in self.vans.values())

    def cost_of_missing(self, request: Request) -> float:
        if not request.required:
            return 0.0
        if self.missed_penalty is not None:
            return self.missed_penalty
        way = self.problem.travel.leg(request.pickup.place, request.delivery.place)
        km, seconds = way if isfinite(sum(way)) else (0.0, 0.0)
        return max(request.price, self._dearest.pay(2 * km, 1, 2 * seconds))

    @cached_property
    def _dearest(self) -> Crowdshipper:
        """Somebody who has the highest of each term of pay."""
        nowhere = Visit(Place(0.0, 0.0))
        people = list(self.true_market.crowdshippers)
        people += [
            Crowdshipper(
                "", nowhere, nowhere, rate=each.per_km, hourly_rate=each.per_hour, fixed_cost=each.fixed_cost
            )
            for each in self.fleets
        ]
        terms = ("rate", "hourly_rate", "fixed_cost", "parcel_pay", "minimum_pay")
        highest: dict[str, Any] = {
            term: max((getattr(each, term) for each in people), default=0.0) for term in terms
        }
        return Crowdshipper("", nowhere, nowhere, **highest)

    def declines(self, request: Request) -> bool:
        return declines(request, self.true_market.request_by_id[request.id])


def declines(asked: Request, own: Request) -> bool:
    """Whether the price asked is more than the customer is willing to pay."""
    return asked.price > own.price + 1e-9


def set_terms(scenario: Scenario, market: Market) -> Terms:
    _check_emission_kinds(scenario, market)
    own, problem = market.problem, on_platform_terms(scenario, market.problem)
    vans = vans_of(scenario, market)
    travel, backup, missed_penalty = scenario.travel, scenario.backup, scenario.market.missed_penalty
    return Terms(
        problem=replace(
            problem, crowdshippers=[*problem.crowdshippers, *(van.shift for van in vans.values())]
        ),
        true_market=own,
        vans=vans,
        fleets=(*scenario.fleets.values(), *[backup.fleet] * bool(backup.vans or backup.van_fixed_cost)),
        courier=Courier(backup, own.travel, travel.speed_by_hour, carriers_handling(travel)),
        missed_penalty=missed_penalty if scenario.market.required else missed_penalty or 0.0,
    )


def by_release(members: Iterable[Member]) -> list[Member]:
    return sorted(members, key=lambda member: (member.release or 0.0, member.id))


def on_platform_terms(scenario: Scenario, own: Problem) -> Problem:
    return replace(
        own,
        requests=[_at_platform_price(scenario, own, request) for request in own.requests],
        crowdshippers=[_at_platform_pay(scenario, person) for person in own.crowdshippers],
        pair_pay=own.pair_pay if scenario.pay.rule == "own" else {},
    )


def knowing_expectations(scenario: Scenario, terms: Terms) -> Problem:
    """The market as a platform would see it that knew what everybody expects, so that nobody refuses."""
    own = terms.true_market.crowdshipper_by_id
    people = [_knowing(scenario, own[c.id], c) if c.id in own else c for c in terms.problem.crowdshippers]
    return replace(terms.problem, crowdshippers=people)


def paying_expectations(scenario: Scenario, terms: Terms) -> Problem:
    """The market of a platform that pays everybody just what they expect, or its minimum pay if more."""
    own = terms.true_market
    rewarded = bool(own.pair_pay) or any(request.reward for request in own.requests)
    people = {c.id: _at_expected_pay(c, scenario.pay.minimum, rewarded) for c in own.crowdshippers}
    return replace(
        terms.problem,
        requests=[replace(r, reward=own.request_by_id[r.id].reward) for r in terms.problem.requests],
        crowdshippers=[people.get(person.id, person) for person in terms.problem.crowdshippers],
        pair_pay=own.pair_pay,
    )


def _at_expected_pay(person: Crowdshipper, minimum: float, rewarded: bool) -> Crowdshipper:
    """Somebody with `expects` wants the greater of that and their own terms.

    One tariff cannot pay the greater of two, so `expects` is paid only if it is no lower in any term.
    Otherwise it stays a condition on their routes.
    """
    person = replace(person, minimum_pay=max(person.minimum_pay, minimum))
    if (expects := person.expects) is None or person.parcel_pay or rewarded:
        return person
    if (
        expects.rate < person.rate
        or expects.hourly_rate < person.hourly_rate
        or expects.fixed < person.fixed_cost
    ):
        return person
    return replace(
        person, rate=expects.rate, hourly_rate=expects.hourly_rate, fixed_cost=expects.fixed, expects=None
    )


def _knowing(scenario: Scenario, own: Crowdshipper, paid: Crowdshipper) -> Crowdshipper:
    if scenario.pay.rule == "adaptive":
        return replace(own, minimum_pay=max(own.minimum_pay, paid.minimum_pay), reward_share=0.0)
    if paid.rate < own.rate or paid.hourly_rate < own.hourly_rate or paid.fixed_cost < own.fixed_cost:
        return replace(paid, expects=Expectation(own.rate, own.hourly_rate, own.fixed_cost))
    return paid


def _at_platform_price(scenario: Scenario, own: Problem, request: Request) -> Request:
    prices, pay, km = scenario.prices, scenario.pay, 0.0
    if prices.rule != "own" or pay.per_parcel_km:
        km = own.travel.leg(request.pickup.place, request.delivery.place)[0]
        km = km if isfinite(km) else 0.0  # Nobody can carry it, but it still gets a quote.
    if prices.rule == "own":
        price = prices.share * request.price
    elif prices.rule == "posted":
        price = prices.base + prices.per_km * km
    else:
        rule = UserRule("prices.rule", prices.rule)
        price = rule.number(rule(request, km), inf)
    reward = request.reward if pay.rule == "own" else pay.per_parcel_km * km
    return (
        request
        if (price, reward) == (request.price, request.reward)
        else replace(request, price=price, reward=reward)
    )


def _at_platform_pay(scenario: Scenario, person: Crowdshipper) -> Crowdshipper:
    pay, more = scenario.pay, 1 + scenario.pay.margin
    if pay.rule == "own" and not (pay.margin or pay.minimum):
        return person
    if pay.rule == "own":
        minimum = max(person.minimum_pay, pay.minimum)
        return replace(
            person, rate=person.rate * more, hourly_rate=person.hourly_rate * more, minimum_pay=minimum
        )
    known = scenario.offers.expectations_known or scenario.mode == "offline"
    amounts = {key: getattr(pay, key) for key in ("per_km", "per_parcel", "per_hour", "minimum")}
    if pay.rule not in ("posted", "adaptive"):
        rule = UserRule("pay.rule", pay.rule)
        given = rule(person if known else replace(person, rate=nan, hourly_rate=nan))
        if not isinstance(given, Mapping) or not given.keys() <= amounts.keys():
            raise rule.fault(f"must return a dict with keys among {', '.join(amounts)}, not {given!r}")
        amounts |= {key: rule.number(value, inf) for key, value in given.items()}
    paid = replace(
        person,
        rate=amounts["per_km"],
        parcel_pay=amounts["per_parcel"],
        hourly_rate=amounts["per_hour"],
        minimum_pay=max(amounts["minimum"], pay.minimum),
        fixed_cost=0.0,
        expects=None if pay.rule == "adaptive" else person.expects,
    )
    return _knowing(scenario, person, paid) if known else paid


def _check_emission_kinds(scenario: Scenario, market: Market) -> None:
    known = sorted({"van", *scenario.market.kinds, *market.kinds.values(), *market.kinds_left_out})
    for name in scenario.emissions.kinds:
        if name not in known:
            advice = suggestion(name, known) or f"; the kinds are {', '.join(known)}"
            raise InputError(f"emissions.kinds: no crowdshipper is of the kind {name!r}{advice}")
