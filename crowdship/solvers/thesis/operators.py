"""The 14 operators of section 4.1. Each changes the trial plan; a removal is followed by an insertion."""

from crowdship.kernels.thesis import insertion, removal
from crowdship.kernels.thesis.exchange import exchange
from crowdship.kernels.thesis.relocate import relocate
from crowdship.solvers.thesis.state import State

RANDOM = 1.0
"""The p at which the y**p rule favours no entry of a list."""
INTRA, INTER = False, True


def shaw_removal(state: State, q: int) -> None:
    state.applied.append("shaw removal")
    settings = state.settings
    weights = settings.shaw_distance, settings.shaw_time, settings.shaw_load
    state.banked = removal.shaw_removal(*state.arrays, q, settings.greediness, weights)


def worst_removal(state: State, q: int) -> None:
    state.applied.append("worst removal")
    state.banked = removal.worst_removal(*state.arrays, q, state.settings.greediness)


def random_removal(state: State, q: int) -> None:
    state.applied.append("random removal")
    state.banked = removal.worst_removal(*state.arrays, q, RANDOM)


def random_insertion(state: State) -> None:
    state.applied.append("random insertion")
    insertion.greedy_insertion(*state.arrays, state.banked, state.random_rules)


def greedy_insertion(state: State) -> None:
    state.applied.append("greedy insertion")
    insertion.greedy_insertion(*state.arrays, state.banked, state.greedy_rules)


def regret_insertion(state: State) -> None:
    state.applied.append("regret insertion")
    insertion.regret_insertion(*state.arrays, state.banked, state.greedy_rules, state.settings.regret)


def random_intra_exchange(state: State) -> None:
    state.applied.append("random intra-exchange")
    exchange(*state.arrays, INTRA, RANDOM)


def greedy_intra_exchange(state: State) -> None:
    state.applied.append("greedy intra-exchange")
    exchange(*state.arrays, INTRA, state.settings.greediness)


def random_inter_exchange(state: State) -> None:
    state.applied.append("random inter-exchange")
    exchange(*state.arrays, INTER, RANDOM)


def greedy_inter_exchange(state: State) -> None:
    state.applied.append("greedy inter-exchange")
    exchange(*state.arrays, INTER, state.settings.greediness)


def random_intra_relocate(state: State) -> None:
    state.applied.append("random intra-relocate")
    relocate(*state.arrays, INTRA, RANDOM)


def greedy_intra_relocate(state: State) -> None:
    state.applied.append("greedy intra-relocate")
    relocate(*state.arrays, INTRA, state.settings.greediness)


def random_inter_relocate(state: State) -> None:
    state.applied.append("random inter-relocate")
    relocate(*state.arrays, INTER, RANDOM)


def greedy_inter_relocate(state: State) -> None:
    state.applied.append("greedy inter-relocate")
    relocate(*state.arrays, INTER, state.settings.greediness)
