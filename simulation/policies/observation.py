"""What a policy is shown. It holds nothing of the future, and no rate that the platform does not know."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crowdship.errors import InputError
from crowdship.model.check import broken_rules
from crowdship.model.columns import columns_of, ids_of
from crowdship.model.plan import Plan
from crowdship.model.problem import Crowdshipper, Problem, Request
from crowdship.read_only import read_only_view, shared
from crowdship.solvers.draft import Draft
from crowdship.solvers.interface import Solution
from crowdship.travel import Matrix
from simulation.policies.rules import Rules


@shared
class Answer(NamedTuple):
    """An offer and its answer. `pay` and what follows it are for the whole trip, earlier jobs included."""

    time: float
    crowdshipper: str
    requests: tuple[str, ...]
    pay: float
    detour_km: float
    extra_seconds: float
    parcels: int
    accepted: bool


class Changes(NamedTuple):
    """Ids in the snapshot, in order of arrival, that have changed since the last decision."""

    requests: tuple[str, ...]
    """New, or back from a crowdshipper who refused, fell behind or never came."""
    crowdshippers: tuple[str, ...]
    """New, off schedule, or with a route that has lost a parcel."""
    due: tuple[str, ...]
    """Crowdshippers who set off for a pickup, or get their offer, before the next decision."""


class History:
    """The day so far, in order of time, and `past_days`: the scenario's, on the platform's terms."""

    def __init__(
        self,
        requests: Sequence[Request],
        people: Sequence[Crowdshipper],
        answers: Sequence[Answer],
        past_days: Sequence[Problem],
    ) -> None:
        # The lists go on growing with the day, so their lengths are noted.
        self._requests, self._request_count = requests, len(requests)
        self._people, self._people_count = people, len(people)
        self._answers, self._answer_count = answers, len(answers)
        self.past_days = past_days

    @cached_property
    def requests(self) -> tuple[Request, ...]:
        """Every request whose customer accepted the price."""
        return tuple(self._requests[: self._request_count])

    @cached_property
    def crowdshippers(self) -> tuple[Crowdshipper, ...]:
        """Every trip announced, at the platform's pay. Vans are not among them."""
        return tuple(self._people[: self._people_count])

    @cached_property
    def answers(self) -> tuple[Answer, ...]:
        return tuple(self._answers[: self._answer_count])


def shown_problem(problem: Problem) -> Problem:
    """A problem as a policy is given it. A matrix is the one kind of travel with tables to change."""
    if not isinstance(problem.travel, Matrix):
        return problem
    travel = copy(problem.travel)
    travel.km = read_only_view(travel.km)
    travel.seconds = read_only_view(travel.seconds)
    return replace(problem, travel=travel)


@dataclass(frozen=True, repr=False, eq=False)
class Observation:
    """What the platform knows at one decision. It is read-only.

    Attributes:
        now: The clock, in seconds of the day.
        problem: The snapshot, at true prices. Each crowdshipper starts where and when they are next free.
        plan: The plan in force, which is feasible in `problem`.
        values: For each request, what carrying it gains: its price and any penalty for a broken promise,
            or just the courier's fee if the courier would otherwise take it.
        request_numbers: For each request, its place in `history.requests`.
        changes: The `requests` and `crowdshippers` that are new or upset, and who is `due` to commit.
        history: The `requests`, `crowdshippers` and `answers` so far, and the scenario's `past_days`.
        rules: The platform's own settings, such as `epoch`, `delay` and `vans`.
        rng: A NumPy generator, seeded by the scenario's seed and the replication.
    """

    now: float
    problem: Problem
    plan: Plan
    values: NDArray[np.float64]
    request_numbers: NDArray[np.int64]
    changes: Changes
    history: History
    rules: Rules
    rng: np.random.Generator
    _solve: Callable[..., Solution] = field(kw_only=True)
    _fork: Callable[["Observation", int], Any] | None = field(kw_only=True, default=None)

    @property
    def requests(self) -> NDArray[Any]:
        """The snapshot's requests as records: `seen.requests["pickup"]["closes"]` is an array."""
        return columns_of(self.problem)[0].rows

    @property
    def crowdshippers(self) -> NDArray[Any]:
        """The snapshot's crowdshippers as records: `seen.crowdshippers["rate"]` is an array."""
        return columns_of(self.problem)[1].rows

    @cached_property
    def request_ids(self) -> Sequence[str]:
        """The id of each row of `requests`, in a list that is the policy's own."""
        return list(ids_of(self.problem.requests))

    @cached_property
    def crowdshipper_ids(self) -> Sequence[str]:
        """The id of each row of `crowdshippers`, in a list that is the policy's own."""
        return list(ids_of(self.problem.crowdshippers))

    def solve(
        self,
        problem: Problem | None = None,
        start: Plan | None = None,
        *,
        values: ArrayLike | None = None,
        **settings: Any,
    ) -> Solution:
        """Run the scenario's solver, with a seed of the day's. A required request may be left unserved.

        Args:
            problem: Any problem. By default, the snapshot with `seen.values` in place of its prices.
            start: The plan to start from. By default, the routes in force that are feasible in the problem.
            values: What each of the problem's requests is worth to the solver, in place of its price.
            **settings: Keys of `[solver]` to change for this search, such as `iterations=500`.
        """
        if problem is None:
            problem, values = self.problem, self.values if values is None else values
        return self._solve(self, problem, start, values, settings)

    def draft(self, plan: Plan | None = None) -> Draft:
        """A plan to add requests to, one at a time: by default, a copy of the plan in force.

        It has `unplanned`, `gains(request)`, `insert(request, crowdshipper)` and `plan`.

        Args:
            plan: Another plan of the snapshot to start from.
        """
        if plan is not None and (faults := broken_rules(self.problem, plan)):
            raise InputError(*(f"the starting plan: {fault}" for fault in faults))
        return Draft(self.problem, self.plan if plan is None else plan, self.values)

    def fork(self, seed: int) -> Any:
        """A `Day` from this decision on, in which all that the platform cannot know is drawn afresh.

        That is who is yet to come, what people expect to be paid, and their cancellations, no-shows and
        delays. Playing it changes nothing in the real day, and tells nothing of that day's future.

        Args:
            seed: A whole number. The same seed gives the same fork.
        """
        if self._fork is None:
            raise InputError("a copy of an observation cannot be forked; fork the observation itself")
        return self._fork(self, seed)

    def __getstate__(self) -> dict[str, Any]:
        """A copy must not take the day along, with its future."""
        return vars(self) | {"_fork": None}

    def __repr__(self) -> str:
        sizes = len(self.problem.requests), len(self.problem.crowdshippers), len(self.plan.routes)
        return "<Observation at {:.0f} s: {} requests, {} crowdshippers, {} routes>".format(self.now, *sizes)
