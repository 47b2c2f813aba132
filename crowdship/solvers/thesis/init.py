"""Init, section 4.2: one greedy insertion of all requests, from which every other algorithm starts."""

from crowdship.model.plan import Plan
from crowdship.model.problem import Problem
from crowdship.solvers.interface import Budget, Solution
from crowdship.solvers.settings import SolverSettings
from crowdship.solvers.thesis.state import State


def search(problem: Problem, start: Plan, budget: Budget, seed: int, settings: SolverSettings) -> Solution:
    return State(problem, start, budget, seed, settings).solution()
