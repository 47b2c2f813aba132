"""What a policy is shown. It holds nothing of the future, and no rate that the platform does not know."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crowdship.check import broken_rules
from crowdship.columns import columns_of, ids_of
from crowdship.errors import InputError
from crowdship.plan import Plan
from crowdship.problem import Crowdshipper, Problem, Request
from crowdship.solvers.interface import Solution
from simulation.day.rules import Rules

if TYPE_CHECKING:
    from crowdship.draft import Draft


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
        requests: list[Request],
        people: list[Crowdshipper],
        answers: list[Answer],
        past_days: Sequence[Problem],
    ) -> None:
        self._lists: list[tuple[list[Any], int]] = [(each, len(each)) for each in (requests, people, answers)]
        self.past_days = past_days

    def _with_crowd(self, people: list[Crowdshipper], past_days: Sequence[Problem]) -> "History":
        other = History([], people, [], past_days)
        other._lists[::2] = self._lists[::2]
        return other

    def _so_far(self, number: int) -> tuple[Any, ...]:
        members, count = self._lists[number]
        return tuple(members if count == len(members) else members[:count])

    requests = cached_property[tuple[Request, ...]](lambda self: self._so_far(0))
    """Every request whose customer accepted the price."""
    crowdshippers = cached_property[tuple[Crowdshipper, ...]](lambda self: self._so_far(1))
    """Every trip announced, at the platform's pay. Vans are not among them."""
    answers = cached_property[tuple[Answer, ...]](lambda self: self._so_far(2))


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

    def draft(self, plan: Plan | None = None) -> "Draft":
        """A plan to add requests to, one at a time: by default, a copy of the plan in force.

        It has `unplanned`, `gains(request)`, `insert(request, crowdshipper)` and `plan`.

        Args:
            plan: Another plan of the snapshot to start from.
        """
        from crowdship.draft import Draft

        if plan is not None and (faults := broken_rules(self.problem, plan)):
            raise InputError(*(f"the starting plan: {fault}" for fault in faults))
        return Draft(self.problem, self.plan if plan is None else plan, self.values)

    def __repr__(self) -> str:
        sizes = len(self.problem.requests), len(self.problem.crowdshippers), len(self.plan.routes)
        return "<Observation at {:.0f} s: {} requests, {} crowdshippers, {} routes>".format(self.now, *sizes)
