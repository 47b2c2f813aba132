"""What the thesis's searches share: three plans, the budget and the record of progress."""

import random
from collections import Counter
from collections.abc import Callable
from math import exp, inf
from typing import Any, NamedTuple

import numpy as np

from crowdship.kernels.model import pack
from crowdship.kernels.random_numbers import new_rng
from crowdship.kernels.routes import plan_of, routes_of
from crowdship.kernels.thesis.choice import new_scratch
from crowdship.kernels.thesis.insertion import Rules, insert_in_order
from crowdship.kernels.thesis.plans import copy_plan, judge
from crowdship.model.plan import Plan
from crowdship.model.problem import Problem
from crowdship.solvers.interface import Budget, OperatorCount, Solution, TracePoint
from crowdship.solvers.settings import SolverSettings

FEWEST_REMOVALS = 4
SCANS_AT_ONCE = 200_000
"""Pairs of request and crowdshipper that one compiled call tries: some 20 ms, so limits and Ctrl-C work."""


class Value(NamedTuple):
    """How good a plan is. `standing` counts required requests, and crowdshippers if the fewest come first."""

    standing: float
    profit: float
    tie: float
    """The weight of its km, which decides between equal profits. It is 0 if every km is paid for."""
    signature: int


class State:
    """Operators change the `trial` plan. `accept` makes it the `current` one, and `reject` undoes it."""

    def __init__(
        self, problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings
    ) -> None:
        """Begin with the thesis's Init: the starting plan plus a greedy insertion of all other requests."""
        self.problem, self.budget, self.settings = problem, budget, settings
        self.model = pack(problem)
        self.trial = routes_of(problem, self.model, start)
        self.scratch = new_scratch(self.model, new_rng(seed))
        self._compiled: dict[Any, Callable[..., Any]] = {}
        self.random = random.Random(f"{seed} thesis").random
        self._seconds = inf if budget.seconds is None else budget.seconds
        self._batch = max(1, SCANS_AT_ONCE // max(1, len(problem.crowdshippers)))
        driving = self.model.crowdshippers["direct_km"] * self.model.crowdshippers["rate"]
        money = self.model.requests["price"].sum() + driving.sum() + self.trial.totals["pay"].sum()
        self._tolerance = 1e-12 * float(money)
        rules = Rules(
            settings.greediness, settings.passes, self._tolerance, self._batch, problem.fewest_first
        )
        self._construct(rules._replace(p=settings.init_greediness, passes=1))
        self.greedy_rules = rules._replace(least_gain=-inf, waiting=0) if settings.as_published else rules
        self.random_rules = self.greedy_rules._replace(p=1.0)
        self.banked = 0

        self.current, self.best = self.trial.copy(), self.trial.copy()
        self.trial_value = self.current_value = self.best_value = self._judge()
        self._budget_in_rounds = settings.rounds is not None and budget.iterations is None
        self.iterations, self._most_iterations = 0, self._iteration_limit()
        self.rounds, self._most_rounds = 0, inf if settings.rounds is None else settings.rounds
        self.trace = [TracePoint(budget.elapsed, 0, self.best_value.profit)]
        self._applied: list[str] = []
        """The operators that have made the trial plan from the current one."""
        self._uses: Counter[str] = Counter()
        self._successes: Counter[str] = Counter()

    def _construct(self, rules: Rules) -> None:
        requests, carriers = self.model.requests, self.trial.stops["route"][1::2]
        order = np.lexsort((~requests["required"], ~requests["on_board"]))
        unserved = order[carriers[order] < 0]
        for _ in range(self.settings.passes):
            for first in range(0, len(unserved), self._batch):
                batch = unserved[first : first + self._batch]
                if first and self.budget.elapsed > self._seconds and not requests["required"][batch[0]]:
                    return
                self.scratch.bank[: len(batch)] = batch
                insert_in_order(self.model, self.trial, self.scratch, len(batch), rules)
            if (carriers[unserved] < 0).all():
                return
            unserved = unserved[carriers[unserved] < 0]

    def _iteration_limit(self) -> float:
        n, m, news = len(self.problem.requests), len(self.problem.crowdshippers), self.problem.news
        if self.settings.rounds is not None:
            self.budget.default_to(self.settings.rounds)  # So that it can report progress.
        elif news is None:
            self.budget.default_to(min(max(200 * n, 2_000), 20_000))
        else:
            # 1,000 iterations let the default temperature fall to nothing.
            self.budget.default_to(1_000 if news.requests or news.crowdshippers else 0)
        if not self.current.totals["parcels"].any():
            return 0  # No request pays alone, and no operator has anything to move.
        if self._budget_in_rounds:
            return inf
        # A tiny problem has few plans, and need not wait for the end of a budget in seconds.
        return 100 * n**3 * m if self.budget.iterations is None else self.budget.iterations

    def next_round(self) -> bool:
        """Count another pass of the outer loop and its first iteration, if the budget allows them."""
        if self.rounds >= self._most_rounds or not self.next_iteration():
            return False
        self.rounds += 1
        return True

    def next_iteration(self) -> bool:
        """Count another iteration, if the budget allows one."""
        if self.iterations >= self._most_iterations or self.budget.elapsed >= self._seconds:
            return False
        if self.iterations % 64 == 0:
            self.budget.spent(self.rounds if self._budget_in_rounds else self.iterations)  # Reports progress.
        self.iterations += 1
        return True

    def draw_q(self) -> int:
        """A whole number from 4 to max(5, ξn)."""
        most = max(FEWEST_REMOVALS + 1, int(self.settings.removal_share * len(self.problem.requests)))
        return FEWEST_REMOVALS + int(self.random() * (most - FEWEST_REMOVALS + 1))

    def apply(self, name: str, kernel: Any, *arguments: Any) -> Any:
        """Run an operator's kernel on the trial plan."""
        self._applied.append(name)
        return self._call(kernel, self.trial, self.scratch, *arguments)

    def _call(self, kernel: Any, *arguments: Any) -> Any:
        """Numba takes 8 µs a call to work out the arguments' types. They never change, so do it once."""
        if compiled := self._compiled.get(kernel):
            return compiled(self.model, *arguments)
        result = kernel(self.model, *arguments)
        if len(signatures := getattr(kernel, "signatures", [])) == 1:
            self._compiled[kernel] = kernel.get_overload(signatures[0])
        return result

    def _judge(self) -> Value:
        required, used, profit, tie, signature = self._call(judge, self.trial, self.current, self.scratch)
        standing = required * (len(self.trial.totals) + 1) - used * self.problem.fewest_first
        return Value(standing if profit > -inf else -inf, profit, tie, signature)

    def advantage(self, a: Value, b: Value) -> float:
        """obj(a) - obj(b): zero if it is mere rounding, and infinite if their standings differ."""
        if a.standing != b.standing:
            return inf if a.standing > b.standing else -inf
        gain = a.profit - b.profit
        if abs(gain) <= self._tolerance:
            gain = b.tie - a.tie
        return gain if abs(gain) > self._tolerance else 0.0

    def gain(self) -> float:
        """How much the trial plan beats the current one. Call this before `accept` or `reject`."""
        self.trial_value = self._judge()
        return self.advantage(self.trial_value, self.current_value)

    def anneals(self, gain: float, temperature: float) -> bool:
        """True with probability exp(gain / temperature), for a gain of zero or less."""
        return gain == 0 or (temperature > 0 and self.random() < exp(gain / temperature))

    def accept(self) -> bool:
        """Make the trial plan the current one, and return whether it is the best so far."""
        if self.advantage(self.trial_value, self.current_value) > 0:
            self._successes.update(self._applied)
        self._settle()
        self._call(copy_plan, self.trial, self.current, self.scratch)
        self.current_value = self.trial_value
        if self.advantage(self.current_value, self.best_value) <= 0:
            return False
        self._call(copy_plan, self.current, self.best, self.scratch)
        self.best_value = self.current_value
        self.trace.append(TracePoint(self.budget.elapsed, self.iterations, self.best_value.profit))
        return True

    def reject(self) -> None:
        self._settle()
        if self.trial_value.signature != self.current_value.signature:
            self._call(copy_plan, self.current, self.trial, self.scratch)

    def return_to_best(self) -> None:
        for routes in (self.trial, self.current):
            self._call(copy_plan, self.best, routes, self.scratch)
        self.trial_value = self.current_value = self.best_value

    def _settle(self) -> None:
        for name in self._applied:
            self._uses[name] += 1
        self._applied.clear()

    def solution(self, last: bool = False) -> Solution:
        """The best plan, or the `last` one accepted. A tie goes to the best, which was found first."""
        routes, value = self.best, self.best_value
        if last and self.advantage(self.current_value, value):
            routes, value = self.current, self.current_value
        trace = self.trace
        if trace[-1].iterations < self.iterations:
            trace = [*trace, TracePoint(self.budget.elapsed, self.iterations, self.best_value.profit)]
        counts = {
            name: OperatorCount(uses, self._successes[name]) for name, uses in sorted(self._uses.items())
        }
        return Solution(plan_of(self.problem, routes), value.profit, self.iterations, 0.0, trace, counts)
