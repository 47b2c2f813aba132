"""What goes into a solver, and what comes out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

from crowdship.model.plan import Plan
from crowdship.model.problem import Problem
from crowdship.solvers.settings import SolverSettings


class Budget:
    """The limits of a search. The first one reached ends it, and the clock runs from when it is made.

    Args:
        iterations: The most iterations, or None.
        seconds: The most seconds, or None. If both are None, the solver chooses.
        on_progress: Is told the share that is spent, whenever the solver asks for it.
    """

    def __init__(
        self,
        iterations: int | None = None,
        seconds: float | None = None,
        on_progress: Callable[[float], None] | None = None,
    ) -> None:
        self.iterations = iterations
        self.seconds = seconds
        self._on_progress = on_progress
        self._began = perf_counter()

    def default_to(self, iterations: int) -> None:
        """Use this many iterations if the user set no limit."""
        if self.iterations is None and self.seconds is None:
            self.iterations = iterations

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._began

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock while a library is imported or a kernel compiled, which is no part of a search."""
        began = perf_counter()
        yield
        self._began += perf_counter() - began

    def spent(self, iterations: int) -> float:
        """The share of the budget that is gone after so many iterations. Stop when it reaches 1."""
        share = 0.0
        if self.iterations is not None:
            share = iterations / self.iterations if self.iterations else 1.0
        if self.seconds is not None:
            share = max(share, self.elapsed / self.seconds if self.seconds else 1.0)
        if self._on_progress:
            self._on_progress(min(share, 1.0))
        return share


class TracePoint(NamedTuple):
    """The best profit found so far."""

    seconds: float
    iterations: int
    profit: float


class OperatorCount(NamedTuple):
    uses: int
    successes: int


@dataclass(frozen=True)
class Solution:
    """A plan, its profit, and how the search got there.

    Args:
        plan: The best plan found.
        profit: Its prices less its pay.
        iterations: How many the search made.
        seconds: How long it took.
        trace: The seconds, iterations and best profit so far, at each gain.
        operators: For each of the search's operators, its uses and successes.
        proven_optimal: Whether no plan earns more.
        upper_bound: No plan earns more than this. Only `exact` gives one.
    """

    plan: Plan
    profit: float
    iterations: int = 0
    seconds: float = 0.0
    trace: Sequence[TracePoint] = ()
    operators: Mapping[str, OperatorCount] = field(default_factory=dict)
    proven_optimal: bool = False
    upper_bound: float | None = None

    @property
    def optimality_gap(self) -> float | None:
        """The bound less the profit, as a share of whichever of the two is further from 0."""
        return None if self.upper_bound is None else gap(self.profit, self.upper_bound)


def gap(profit: float, bound: float) -> float:
    return (bound - profit) / (max(abs(bound), abs(profit)) or 1.0)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, during a search that has a solution worth keeping."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution


Search = Callable[[Problem, Plan, Budget, int, SolverSettings], Solution]
"""A built-in solver: problem, starting plan (perhaps empty), budget, seed and settings.

The starting plan breaks no rule, to within the checker's slack, but may leave required requests out.
The plan returned breaks none either, serves every required request that the start served, and as many
of the others as the search can place. `seconds` is filled in by the caller.
"""
