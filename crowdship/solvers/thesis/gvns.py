"""General variable neighbourhood search, section 4.2.4.

An iteration is one use of an operator, and a round is a shake and the whole descent after it.
"""

from collections.abc import Callable
from math import inf

from crowdship.model.plan import Plan
from crowdship.model.problem import Problem
from crowdship.solvers.interface import Budget, Solution
from crowdship.solvers.settings import SolverSettings
from crowdship.solvers.thesis import operators
from crowdship.solvers.thesis.state import State


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    """Algorithm 8. Its S is the best plan, which `accept` keeps up to date; shaking moves the current one.

    Its counter h is left out: at h_max the outer loop only starts the inner one again, from the same plan.
    """
    state = State(problem, start, budget, seed, settings)
    while state.next_round():
        shake_and_descend(state)
    return state.solution()


def shake_and_descend(state: State) -> None:
    shake(state)
    descend(state, state.settings.h_max)
    state.return_to_best()


def shake(state: State) -> None:
    """Two different random operators, whatever they cost. The round has counted the first already."""
    unused = list(SHAKING)
    _perturb(state, unused)
    if state.next_iteration():
        _perturb(state, unused)


def _perturb(state: State, unused: list[Callable[[State], None]]) -> None:
    unused.pop(int(state.random() * len(unused)))(state)
    if state.gain() > -inf:
        state.accept()
    else:
        state.reject()


def descend(state: State, h_max: int) -> None:
    """Variable neighbourhood descent: random greedy operators, until h_max in a row bring no gain."""
    h = 0
    while h < h_max and state.next_iteration():
        DESCENT[int(state.random() * len(DESCENT))](state)
        if state.gain() > 0:
            state.accept()
            h = 0
        else:
            state.reject()
            h += 1


def _random_reinsertion(state: State) -> None:
    operators.random_removal(state, state.draw_q())
    operators.random_insertion(state)


def _greedy_reinsertion(state: State) -> None:
    operators.worst_removal(state, state.draw_q())
    operators.greedy_insertion(state)


SHAKING: tuple[Callable[[State], None], ...] = (
    operators.random_intra_exchange,
    operators.random_intra_relocate,
    operators.random_inter_relocate,
    operators.random_inter_exchange,
    _random_reinsertion,
)
DESCENT = (
    operators.greedy_intra_exchange,
    operators.greedy_intra_relocate,
    operators.greedy_inter_relocate,
    operators.greedy_inter_exchange,
    _greedy_reinsertion,
)
