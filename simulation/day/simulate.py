"""One day from first release to last arrival: the arrival processes, wired to the dispatcher."""

from collections.abc import Callable, Generator, Iterable
from functools import partial
from math import isfinite
from typing import Any, NamedTuple, TypeVar

import simpy

from crowdship.plan import Plan, final_leg
from crowdship.problem import Crowdshipper, Problem, Request
from crowdship.solvers.interface import Solution
from crowdship.solvers.run import search
from simulation.chance import Chance
from simulation.day.book import Book
from simulation.day.clock import At
from simulation.day.dispatcher import Dispatcher, Epoch
from simulation.day.forecast import Forecast
from simulation.day.lookahead import Lookahead
from simulation.day.policy import Policy
from simulation.day.traveller import Surroundings, Traveller
from simulation.events import Event
from simulation.marketplace.conduct import Conduct
from simulation.marketplace.past import past_crowds
from simulation.marketplace.terms import Terms
from simulation.scenario import Scenario
from simulation.scenario.marketplace import OfferSettings

Process = Generator[simpy.Event, Any, None]
Member = TypeVar("Member", Request, Crowdshipper)


class Day(NamedTuple):
    events: list[Event]
    epochs: list[Epoch]


def by_release(members: Iterable[Member]) -> list[Member]:
    return sorted(members, key=lambda member: (member.release or 0.0, member.id))


def makes_offers(scenario: Scenario) -> bool:
    """Without a delay or any chance of a refusal, nobody needs to be asked."""
    return (
        scenario.pay.rule != "own"
        or scenario.offers.model_copy(update={"expectations_known": None}) != OfferSettings()
    )


def simulate(
    scenario: Scenario,
    terms: Terms,
    chance: Chance,
    on_progress: Callable[[float], None] | None = None,
) -> Day:
    market, conduct, events = terms.problem, Conduct(scenario, terms.own, chance), list[Event]()
    releases = [
        member.release or 0.0 for members in (market.requests, market.crowdshippers) for member in members
    ]
    first, last = min(releases, default=0.0), max(releases, default=0.0)
    env = simpy.Environment(min(0.0, first))
    world = Surroundings(env, market.travel, Policy.of(scenario), events.append)
    book = Book(terms.courier, known_rates := dict[str, float]())
    forbidden: dict[str, set[str]] = {}
    for request, crowdshipper in market.forbidden:
        forbidden.setdefault(request, set()).add(crowdshipper)

    def solve(snapshot: Problem, start: Plan, now: float) -> Solution:
        if on_progress:
            on_progress(min(1.0, (now - first) / (last - first + 1)))
        return search(snapshot, start, chance.integer("solver", float(now)), scenario.solver)

    offers, forecast = makes_offers(scenario), Forecast(past_crowds(scenario, terms.own))
    # A promise is due long before the carriers that a request might be held back for.
    looks_ahead = scenario.dispatch.lookahead and scenario.promises.answer_within is None
    lookahead = Lookahead(market.travel, forecast) if looks_ahead else None
    dispatcher = Dispatcher(
        world,
        book,
        scenario,
        solve,
        lambda name: offers and name not in terms.vans,
        conduct.accepts,
        lookahead,
    )

    def customers() -> Process:
        for request in by_release(market.requests):
            yield At(env, request.release or 0.0)
            events.append(
                Event(env.now, "request", "", request.id, request.pickup.place, amount=request.price)
            )
            if terms.declines(request):
                events.append(Event(env.now, "declined", request=request.id))
                continue
            if request.id in forbidden:
                book.forbidden[request.id] = forbidden[request.id]
            dispatcher.receive(request)
            if (time := conduct.cancels_at(request)) is not None:
                env.process(cancellation(request.id, time))

    def cancellation(request: str, time: float) -> Process:
        yield At(env, time)
        dispatcher.cancel(request)

    def crowd() -> Process:
        for person in by_release(market.crowdshippers):
            yield At(env, person.release or 0.0)
            events.append(Event(env.now, "announce", person.id, place=person.origin.place))
            if env.now > person.origin.closes or not isfinite(
                final_leg(market.travel, person, person.origin.place)[0]
            ):
                events.append(Event(env.now, "finish", person.id, place=person.origin.place))
                continue
            if person.id in terms.known_rates:
                known_rates[person.id] = terms.known_rates[person.id]
            if person.id not in terms.vans:
                forecast.note(person)
            slowdown = partial(conduct.slowdown, person.id)
            dispatcher.welcome(Traveller(world, person, dispatcher, conduct.shows_up(person.id), slowdown))

    env.process(customers())
    env.process(crowd())
    env.run()
    dispatcher.customers.close_day()
    # The courier's deliveries are logged when the courier is called.
    return Day(sorted(events, key=lambda event: event.time), dispatcher.epochs)
