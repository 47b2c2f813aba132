"""The setup of a fork: the day's past, and a future drawn from what the platform knows.

Nothing here may read a row that is not yet released, or a term that the platform cannot see.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from crowdship.model.columns import ids_of
from crowdship.model.problem import Problem, Request
from simulation.day.engine import Engine
from simulation.day.setup import Setup
from simulation.market import Market
from simulation.market.random_streams import RandomStreams
from simulation.market.terms import declines
from simulation.policies.expectations import Expectations
from simulation.policies.forecast import like_the_day_so_far
from simulation.policies.observation import Answer

# With no past day to repeat, people go on coming for this many seconds, as in the futures of `consensus`.
HORIZON = 4 * 3600.0


class Member(NamedTuple):
    """A request or a crowdshipper of the fork."""

    shown: Any
    """On the platform's terms."""
    own: Any
    kind: str = ""


class Forks:
    """Makes the forks of one day, and keeps what the answers so far have shown of people's rates."""

    def __init__(self) -> None:
        self._expectations: Expectations | None = None
        self._learnt = 0

    def setup_for(self, engine: Engine, seed: int) -> Setup:
        state, setup = engine.state, engine.state.setup
        streams = RandomStreams(seed, forks=setup.streams.forks + 1)
        known_requests = setup.all_requests[: engine.arrivals.requests_released]
        known_people = setup.all_people[: engine.arrivals.people_released]
        requests = _members(known_requests, setup.terms.true_market, setup)
        people = _members(
            [c for c in known_people if c.id not in setup.terms.vans], setup.terms.true_market, setup
        )
        new_requests, new_people = _newcomers(engine, streams.stream("arrivals"))
        requests += _renamed(new_requests, taken={request.id for request in known_requests})
        people += _renamed(new_people, taken={*setup.terms.vans, *(person.id for person in known_people)})

        own_people = [person.own for person in people]
        own_pair_pay = setup.terms.true_market.pair_pay
        rates_are_hidden = setup.scenario.pay.rule != "own" and not setup.scenario.offers.expectations_known
        if rates_are_hidden:
            expectations = self._learn(state.asked, state.answers)
            shown = [person.shown for person in people]
            own_people = expectations.draw_terms(shown, state.answers, streams.stream("rates"))
            own_pair_pay = {}
        own_requests = [_as_far_as_known(request, rates_are_hidden) for request in requests]

        vans = [person for person in setup.terms.problem.crowdshippers if person.id in setup.terms.vans]
        request_ids = {request.id for request in known_requests}
        people_ids = {person.id for person in known_people}

        def is_known(pair: tuple[str, str]) -> bool:
            return pair[0] in request_ids and pair[1] in people_ids

        problem = Problem(
            requests=[request.shown for request in requests],
            crowdshippers=[*(person.shown for person in people), *vans],
            travel=setup.travel,
            forbidden=frozenset(filter(is_known, setup.terms.problem.forbidden)),
            pair_pay={pair: pay for pair, pay in setup.terms.problem.pair_pay.items() if is_known(pair)},
        )
        own = replace(
            problem,
            requests=own_requests,
            crowdshippers=own_people,
            pair_pay={pair: pay for pair, pay in own_pair_pay.items() if is_known(pair)},
        )
        note = (
            f"This day was forked at {state.clock.now:.0f} s with the seed {seed}. All that the platform did "
            "not know by then was drawn afresh, and there is no hindsight figure."
        )
        market = Market(
            own,
            kinds={person.shown.id: person.kind for person in people if person.kind},
            notes=[note],
            figures=setup.market.figures,
            zones=setup.market.zones,
        )
        no_hindsight = setup.scenario.hindsight.model_copy(update={"enabled": False})
        scenario = setup.scenario.model_copy(update={"hindsight": no_hindsight})
        terms = replace(setup.terms, problem=problem, true_market=own)
        return Setup(scenario, market, terms, streams, setup.past_days)

    def _learn(self, asked: Sequence[Request], answers: Sequence[Answer]) -> Expectations:
        """The first request's price sets the scale, so that it does not matter when a day is first forked."""
        if not asked:
            return Expectations(1.0)
        self._expectations = self._expectations or Expectations(asked[0].price or 1.0)
        for answer in answers[self._learnt :]:
            self._expectations.learn(answer)
        self._learnt = len(answers)
        return self._expectations


def _members(shown: Sequence[Any], own: Problem, setup: Setup | None = None) -> list[Member]:
    """`setup` is given for today's members, whose kinds are known."""
    kinds = setup.market.kinds if setup else {}
    return [
        Member(member, own.request_by_id[member.id])
        if isinstance(member, Request)
        else Member(member, own.crowdshipper_by_id[member.id], kinds.get(member.id, ""))
        for member in shown
    ]


def _newcomers(engine: Engine, rng: np.random.Generator) -> tuple[list[Member], list[Member]]:
    """The rest of one of the past days, or else arrivals like those of the day so far."""
    state, setup, now = engine.state, engine.state.setup, engine.state.clock.now
    if setup.past_days:
        day = setup.past_days[rng.integers(len(setup.past_days))]
        requests = [request for request in day.problem.requests if (request.release or 0.0) > now]
        people = [person for person in day.problem.crowdshippers if (person.release or 0.0) > now]
        return _members(requests, day.true_market), _members(people, day.true_market)

    def repeated(known: Sequence[Any], present: Sequence[Any]) -> list[Member]:
        times = np.nextafter(now, np.inf), now + HORIZON
        repeats = like_the_day_so_far(known, set(ids_of(present)), now, times, rng)
        originals = _members([repeat.original for repeat in repeats], setup.terms.true_market, setup)
        return [
            Member(repeat.of(original.shown), repeat.of(original.own), original.kind)
            for repeat, original in zip(repeats, originals, strict=True)
        ]

    problem = engine.snapshot.problem
    return repeated(state.asked, problem.requests), repeated(state.announced, problem.crowdshippers)


def _renamed(members: list[Member], taken: set[str]) -> Iterator[Member]:
    names = (name for name in map("drawn-{}".format, count(1)) if name not in taken)
    for member, name in zip(members, names, strict=False):
        yield Member(replace(member.shown, id=name), replace(member.own, id=name), member.kind)


def _as_far_as_known(request: Member, rates_are_hidden: bool) -> Request:
    """A customer has shown only whether they would pay the price that was asked."""
    shown: Request = request.shown
    price = 0.0 if declines(shown, request.own) else shown.price
    reward = 0.0 if rates_are_hidden else request.own.reward
    if (price, reward) == (shown.price, shown.reward):
        return shown
    return replace(shown, price=price, reward=reward)
