"""Local search, section 4.2.1."""

from crowdship.model.plan import Plan
from crowdship.model.problem import Problem
from crowdship.solvers.interface import Budget, Solution
from crowdship.solvers.settings import SolverSettings
from crowdship.solvers.thesis import operators
from crowdship.solvers.thesis.state import State


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    state = State(problem, start, budget, seed, settings)
    q = settings.first_removals
    while state.next_round():
        operators.worst_removal(state, q)
        operators.greedy_insertion(state)
        if state.gain() > 0:
            state.accept()
        else:
            state.reject()
        q = state.draw_q()
    return state.solution()
