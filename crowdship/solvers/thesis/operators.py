"""The 14 operators of section 4.1. Each changes the trial plan; a removal is followed by an insertion."""

from crowdship.kernels.thesis import insertion, removal
from crowdship.kernels.thesis.moves import exchange, relocate
from crowdship.solvers.thesis.state import State

RANDOM = 1.0
"""The p at which the y**p rule favours no entry of a list."""
INTRA, INTER = False, True


def shaw_removal(state: State, q: int) -> None:
    settings = state.settings
    weights = settings.shaw_distance, settings.shaw_time, settings.shaw_load
    state.banked = state.apply("shaw removal", removal.shaw_removal, q, settings.greediness, weights)


def worst_removal(state: State, q: int) -> None:
    state.banked = state.apply("worst removal", removal.worst_removal, q, state.settings.greediness)


def random_removal(state: State, q: int) -> None:
    state.banked = state.apply("random removal", removal.worst_removal, q, RANDOM)


def random_insertion(state: State) -> None:
    state.apply("random insertion", insertion.greedy_insertion, state.banked, state.random_rules)


def greedy_insertion(state: State) -> None:
    state.apply("greedy insertion", insertion.greedy_insertion, state.banked, state.greedy_rules)


def regret_insertion(state: State) -> None:
    state.apply(
        "regret insertion",
        insertion.regret_insertion,
        state.banked,
        state.greedy_rules,
        state.settings.regret,
    )


def random_intra_exchange(state: State) -> None:
    state.apply("random intra-exchange", exchange, INTRA, RANDOM)


def greedy_intra_exchange(state: State) -> None:
    state.apply("greedy intra-exchange", exchange, INTRA, state.settings.greediness)


def random_inter_exchange(state: State) -> None:
    state.apply("random inter-exchange", exchange, INTER, RANDOM)


def greedy_inter_exchange(state: State) -> None:
    state.apply("greedy inter-exchange", exchange, INTER, state.settings.greediness)


def random_intra_relocate(state: State) -> None:
    state.apply("random intra-relocate", relocate, INTRA, RANDOM)


def greedy_intra_relocate(state: State) -> None:
    state.apply("greedy intra-relocate", relocate, INTRA, state.settings.greediness)


def random_inter_relocate(state: State) -> None:
    state.apply("random inter-relocate", relocate, INTER, RANDOM)


def greedy_inter_relocate(state: State) -> None:
    state.apply("greedy inter-relocate", relocate, INTER, state.settings.greediness)
