"""Simulated annealing, section 4.2.2 and Algorithm 6."""

from crowdship.model.plan import Plan
from crowdship.model.problem import Problem
from crowdship.solvers.interface import Budget, Solution
from crowdship.solvers.settings import SolverSettings
from crowdship.solvers.thesis import operators
from crowdship.solvers.thesis.state import State


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    state = State(problem, start, budget, seed, settings)
    temperature = settings.temperature
    while state.next_round():
        q = state.draw_q()
        operators.random_removal(state, q)
        operators.random_insertion(state)
        gain = state.gain()
        if gain > 0 or state.anneals(gain, temperature):
            state.accept()
        else:
            state.reject()
        temperature *= settings.cooling
    return state.solution(last=settings.sa_returns == "last")
