"""General variable neighbourhood search, section 4.2.4. An iteration is one use of an operator."""

from math import inf

from crowdship.plan import Plan
from crowdship.problem import Problem
from crowdship.solvers.interface import Budget, Solution
from crowdship.solvers.settings import SolverSettings
from crowdship.solvers.thesis import operators
from crowdship.solvers.thesis.state import State


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    """Algorithm 8. Its S is the best plan, which `accept` keeps up to date; shaking moves the current one.

    Its counter h is left out: at h_max the outer loop only starts the inner one again, from the same plan.
    """
    state = State(problem, start, budget, seed, settings)
    while state.has_time:
        shake(state)
        descend(state, settings.h_max)
        state.return_to_best()
    return state.solution()


def shake(state: State) -> None:
    """Two different random operators, whatever they cost."""
    choices = list(SHAKING)
    for _ in range(2):
        if state.next_iteration():
            choices.pop(int(state.random() * len(choices)))(state)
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


SHAKING = (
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
