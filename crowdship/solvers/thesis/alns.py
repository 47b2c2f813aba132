"""Adaptive large neighbourhood search with and without a temperature, section 4.2.3 and Algorithm 7."""

from bisect import bisect
from collections import deque
from collections.abc import Callable
from itertools import accumulate

from crowdship.model.plan import Plan
from crowdship.model.problem import Problem
from crowdship.solvers.interface import Budget, Solution
from crowdship.solvers.settings import SolverSettings
from crowdship.solvers.thesis import operators
from crowdship.solvers.thesis.state import State

MOST_VISITED = 100_000
LEAST_WEIGHT = 1e-200
"""Weights shrink in every segment without a score. This keeps them from all rounding to zero."""


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    state = State(problem, start, budget, seed, settings)
    removals = Wheel(operators.shaw_removal, operators.worst_removal, operators.random_removal)
    insertions = Wheel(operators.random_insertion, operators.greedy_insertion, operators.regret_insertion)
    visited = Visited(state.current_value.signature)
    temperature, annealing = settings.temperature, settings.name != "alns-no-temp"
    while state.next_round():
        q = state.draw_q()
        removals.spin(state.random())(state, q)
        insertions.spin(state.random())(state)
        gain, score = state.gain(), 0.0
        if gain > 0 or (annealing and state.anneals(gain, temperature)):
            is_best = state.accept()
            is_new = visited.add(state.current_value.signature)
            if is_best:
                score = settings.score_best
            elif is_new:
                score = settings.score_better if gain > 0 else settings.score_worse
        else:
            state.reject()
        for wheel in (removals, insertions):
            wheel.reward(score)
            if state.iterations % settings.segment == 0:
                wheel.update_weights(settings.reaction)
        temperature *= settings.cooling
    return state.solution()


class Wheel:
    """Roulette-wheel selection among operators, with weights that follow their scores."""

    def __init__(self, *choices: Callable[..., None]) -> None:
        self.choices = choices
        self.weights = [1.0] * len(choices)
        self._chosen = 0
        self._begin_segment()

    def _begin_segment(self) -> None:
        self._scores, self._uses = [0.0] * len(self.choices), [0] * len(self.choices)
        *self._edges, self._total = accumulate(self.weights)

    def spin(self, y: float) -> Callable[..., None]:
        """For a uniform y in [0, 1), operator j with probability w_j over the sum of all weights."""
        self._chosen = bisect(self._edges, y * self._total)
        return self.choices[self._chosen]

    def reward(self, score: float) -> None:
        """Count one use of the operator last chosen."""
        self._scores[self._chosen] += score
        self._uses[self._chosen] += 1

    def update_weights(self, r: float) -> None:
        """w = w (1 - r) + r π / θ, for each operator that was used in this segment."""
        for i, (score, uses) in enumerate(zip(self._scores, self._uses, strict=True)):
            if uses:
                self.weights[i] = max(self.weights[i] * (1 - r) + r * score / uses, LEAST_WEIGHT)
        self._begin_segment()


class Visited:
    """The signatures of the plans accepted so far. Past MOST_VISITED, the oldest is forgotten."""

    def __init__(self, first: int) -> None:
        self._order, self._known = deque([first]), {first}

    def add(self, signature: int) -> bool:
        """Remember a plan, and return whether it is new."""
        if signature in self._known:
            return False
        self._known.add(signature)
        self._order.append(signature)
        if len(self._order) > MOST_VISITED:
            self._known.remove(self._order.popleft())
        return True
