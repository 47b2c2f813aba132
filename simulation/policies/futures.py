"""Sampled futures: who may yet turn up, and a plan for them together with everybody who is known."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from math import inf
from typing import Any

import numpy as np

from crowdship.model.columns import (
    Crowdshippers,
    NumberedRoutes,
    Numbers,
    Requests,
    Rows,
    columns_of,
    ids_of,
    join_rows,
)
from crowdship.model.plan import Plan
from crowdship.model.problem import News, Problem
from crowdship.solvers.draft import feasible_part
from simulation.policies.forecast import like_the_day_so_far
from simulation.policies.observation import Observation

_NOBODY = Crowdshippers.of([])


class Future:
    """One sample, which is kept from epoch to epoch. Whoever was to have come by now is dropped from it.

    It repeats the arrivals of `past_day`, or else draws from the day so far, up to `horizon` seconds ahead.
    """

    def __init__(self, past_day: Problem | None, horizon: float) -> None:
        self._past, self._horizon = past_day and columns_of(past_day), horizon
        self._requests, self._people = Requests.of([], _NOBODY), _NOBODY
        self._until, self._names, self._plan = -inf, count(), Plan()

    def carriers(self, seen: Observation, **settings: Any) -> Numbers:
        """Who carries each of the snapshot's requests in this future: a row of the snapshot, or else -1."""
        added = self._move_on(seen)
        problem = self._with_snapshot(seen)
        start = feasible_part(problem, self._plan)
        upset = {name: route for name, route in self._plan.routes.items() if route != start.routes.get(name)}
        freed = (stop.request for route in upset.values() for stop in route)
        news = News(
            frozenset({*seen.changes.requests, *added, *freed}),
            frozenset({*seen.changes.crowdshippers, *seen.changes.due, *added, *upset}),
        )
        self._plan = seen.solve(replace(problem, news=news), start, **settings).plan
        holders = NumberedRoutes.of(problem, self._plan).holders[: len(seen.requests)]
        return np.where(holders < len(seen.crowdshippers), holders, -1)

    def _move_on(self, seen: Observation) -> list[str]:
        """Drop who has not come, and add who may come by the new horizon. Returns the ids of those."""
        since, self._until = max(seen.now, self._until), seen.now + self._horizon
        requests, people = self._past or columns_of(_like_the_day_so_far(seen, since, self._until))
        new_requests, new_people = self._due(requests, since), self._due(people, since)
        new_requests[1]["carrier"], new_requests[1]["on_board"] = -1, False
        (ids, rows), kept = _yet_to_come(self._requests, seen.now), _yet_to_come(self._people, seen.now)
        self._requests = Requests(ids + new_requests[0], join_rows(rows, new_requests[1]), _NOBODY)
        self._people = Crowdshippers(*kept, self._people.speeds).joined(
            Crowdshippers(*new_people, people.speeds)
        )
        return new_requests[0] + new_people[0]

    def _due(self, members: Requests | Crowdshippers, since: float) -> tuple[list[str], Rows]:
        """Those who come from then until the horizon, under ids that no file can hold."""
        release = members.rows["release"]
        rows = members.rows.take(np.flatnonzero((since < release) & (release <= self._until)))
        start = rows["pickup" if isinstance(members, Requests) else "origin"]
        start["opens"] = np.clip(rows["release"], start["opens"], start["closes"])
        return [f"\0{next(self._names)}" for _ in range(len(rows))], rows

    def _with_snapshot(self, seen: Observation) -> Problem:
        requests, people = columns_of(seen.problem)
        everybody, rows = people.joined(self._people), join_rows(requests.rows, self._requests.rows)
        rows["price"][: len(requests)] = seen.values
        parcels = Requests([*requests.ids, *self._requests.ids], rows, everybody)
        return replace(seen.problem, requests=parcels, crowdshippers=everybody)


def _yet_to_come(members: Requests | Crowdshippers, now: float) -> tuple[list[str], Rows]:
    kept = np.flatnonzero(members.rows["release"] > now)
    return [members.ids[row] for row in kept.tolist()], members.rows.take(kept)


def _like_the_day_so_far(seen: Observation, since: float, until: float) -> Problem:
    def drawn(known: Sequence[Any], present: Sequence[Any]) -> list[Any]:
        repeats = like_the_day_so_far(known, ids_of(present), seen.now, (since, until), seen.rng)
        return [repeat.of(repeat.original) for repeat in repeats]

    requests = drawn(seen.history.requests, seen.problem.requests)
    return Problem(requests, drawn(seen.history.crowdshippers, seen.problem.crowdshippers))
