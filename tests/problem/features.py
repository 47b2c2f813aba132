"""Random problems with paid time, traffic, rewards and expectations, on top of every other feature."""

import random
from dataclasses import replace
from math import inf

from crowdship.model.plan import route_effort, route_totals
from crowdship.model.problem import Expectation, Handling
from tests.helpers import midway, random_problem


def with_terms(seed, requests=6, crowdshippers=3):
    problem, rng = random_problem(seed, requests, crowdshippers), random.Random(f"terms {seed}")
    profiles = [tuple(rng.uniform(0.4, 1.6) for _ in range(24)) for _ in range(2)]

    def sometimes(value, otherwise=0.0):
        return value if rng.random() < 0.4 else otherwise

    def expectation():
        return Expectation(rng.uniform(0.2, 1.1), sometimes(rng.uniform(0, 4)), sometimes(rng.uniform(-2, 2)))

    people = [
        replace(
            person,
            rate=sometimes(rng.choice([0.0, 0.2]), person.rate),
            parcel_pay=sometimes(2.0, person.parcel_pay),
            hourly_rate=sometimes(rng.uniform(0, 6)),
            max_extra_time=sometimes(rng.uniform(1000, 9000), inf),
            max_parcels=sometimes(rng.randint(0, 4), inf),
            speed_by_hour=sometimes(rng.choice(profiles), None),
            reward_share=sometimes(rng.choice([0.0, 0.5]), 1.0),
            expects=sometimes(expectation(), None),
        )
        for person in problem.crowdshippers
    ]
    parcels = [replace(r, price=r.price + 3, reward=sometimes(rng.uniform(0, 3))) for r in problem.requests]
    pair_pay = {(r.id, c.id): rng.uniform(0, 3) for r in parcels for c in people if rng.random() < 0.2}
    return replace(problem, requests=parcels, crowdshippers=people, pair_pay=pair_pay)


def with_handling(seed, requests=6, crowdshippers=3):
    """With stop times, services and limits on board, on a few places, so that many stops make one call."""
    rng = random.Random(f"handling {seed}")
    problem = (with_terms if rng.random() < 0.6 else random_problem)(seed, requests, crowdshippers)
    places = [visit.place for r in problem.requests[:2] for visit in (r.pickup, r.delivery)]

    def moved(visit):
        return visit._replace(place=rng.choice(places)) if rng.random() < 0.6 else visit

    def handling(chance):
        times = [rng.choice([0.0, rng.uniform(0, 600)]) for _ in range(4)] + [rng.uniform(1000, 9000)]
        stated = Handling(*(time if rng.random() < 0.6 else None for time in times))
        return stated if rng.random() < chance else None

    parcels = [
        replace(r, pickup=moved(r.pickup), delivery=moved(r.delivery), handling=handling(0.3))
        for r in problem.requests
    ]
    people = [replace(c, origin=moved(c.origin), handling=handling(0.8)) for c in problem.crowdshippers]
    return replace(problem, requests=parcels, crowdshippers=people)


def under_way(problem, plan, seed):
    """As `midway`, with each limit and expectation eased just enough for what is left of the route."""
    problem, plan = midway(problem, plan, seed)
    people = dict(problem.crowdshipper_by_id)
    for name, route in plan.routes.items():
        person = people[name]
        detour, extra = route_effort(problem.travel, person, [s.visit(problem.request_by_id) for s in route])
        if expects := person.expects:
            short = expects.pay(detour, extra) - route_totals(problem, person, route).pay
            expects = expects._replace(fixed=expects.fixed - max(0.0, short))
        people[name] = replace(person, max_extra_time=max(person.max_extra_time, extra), expects=expects)
    return replace(problem, crowdshippers=list(people.values())), plan
